package segmenter

import (
	"context"
	"maps"
	"slices"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

const pageChannels = 250 // fit one message, whatever their names and units

// checkpoint is a recording's cursors, stored in pages. They need not be saved together: a group goes on from its earliest.
type checkpoint struct {
	bus       Bus
	recording string
	cursors   map[string]segment.Cursor
	pages     []*sent.CursorPage
	pageOf    map[string]*sent.CursorPage
	changed   map[*sent.CursorPage]bool
}

func loadCheckpoint(ctx context.Context, b Bus, recording string) (c *checkpoint, err error) {
	c = &checkpoint{
		bus: b, recording: recording,
		cursors: map[string]segment.Cursor{}, pageOf: map[string]*sent.CursorPage{}, changed: map[*sent.CursorPage]bool{},
	}
	if c.pages, err = sent.ReadCursors(ctx, b, recording); err != nil {
		return nil, err
	}
	for _, page := range c.pages {
		for name, stored := range page.Cursors {
			cursor := segment.Cursor{Rate: stored.Rate, Unit: stored.Unit, Membership: stored.Membership}
			cursor.Progress = segment.Progress{Open: stored.Open, Paused: stored.Paused, Floor: stored.Floor, Told: stored.Told, Next: stored.Next}
			if err := cursor.Level.UnmarshalBinary(stored.Level); err != nil {
				return nil, err
			}
			c.cursors[name], c.pageOf[name] = cursor, page
		}
	}
	return c, nil
}

// move notes the cursors of trials that were published in a frame.
func (c *checkpoint) move(cursors map[string]segment.Cursor, frame *schemas.Frame) {
	for _, name := range slices.Sorted(maps.Keys(cursors)) {
		if c.pageOf[name] == nil {
			if len(c.pages) == 0 || len(c.pages[len(c.pages)-1].Cursors) >= pageChannels {
				c.pages = append(c.pages, sent.NewCursorPage())
			}
			c.pageOf[name] = c.pages[len(c.pages)-1]
		}
		cursor, page := cursors[name], c.pageOf[name]
		level, _ := cursor.Level.MarshalBinary() // it cannot fail
		c.cursors[name], c.changed[page] = cursor, true
		page.Cursors[name] = sent.Cursor{
			Rate: cursor.Rate, Unit: cursor.Unit, Open: cursor.Open, Paused: cursor.Paused, Floor: cursor.Floor, Next: cursor.Next, Told: cursor.Told,
			Level: level, Membership: cursor.Membership, Up: frame.Up, Down: frame.Down,
		}
	}
}

// save returns bus.ErrConflict if another segmenter has saved since.
func (c *checkpoint) save(ctx context.Context) error {
	for i, page := range c.pages {
		if !c.changed[page] {
			continue
		}
		revision, err := c.bus.SwapJSON(ctx, sent.CursorKey(c.recording, i), page, page.Revision)
		if err != nil {
			return err
		}
		page.Revision, c.changed[page] = revision, false
	}
	return nil
}

// remove also forgets what was uncoded of the recording. The tables keep that.
func (c *checkpoint) remove(ctx context.Context) error {
	for i, page := range slices.Backward(c.pages) {
		if err := c.bus.Forget(ctx, sent.CursorKey(c.recording, i), page.Revision); err != nil {
			return err
		}
	}
	_, revision, err := sent.ReadUncoded(ctx, c.bus, c.recording)
	if err != nil || revision == 0 {
		return err
	}
	return c.bus.Forget(ctx, sent.UncodedKey(c.recording), revision)
}
