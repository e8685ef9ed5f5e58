package segmenter

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	checkpointFormat = 1
	pageChannels     = 250 // fit one message, whatever their names and units
)

// checkpoint is a recording's cursors, stored in pages. They need not be saved together: a group goes on from its earliest.
type checkpoint struct {
	bus       Bus
	recording string
	cursors   map[string]segment.Cursor
	pages     []*checkpointPage
	pageOf    map[string]*checkpointPage
}

type checkpointPage struct {
	Format  int
	Cursors map[string]storedCursor

	revision uint64
	changed  bool
}

type storedCursor struct {
	Rate         float64
	Unit         *string `json:",omitempty"`
	Open, Paused bool    `json:",omitempty"`
	Floor, Next  int64
	Told         int64 `json:",omitempty"`
	Level        []byte
	Membership   schemas.Membership `json:",omitzero"`
}

func loadCheckpoint(ctx context.Context, b Bus, recording string) (c *checkpoint, err error) {
	c = &checkpoint{bus: b, recording: recording, cursors: map[string]segment.Cursor{}, pageOf: map[string]*checkpointPage{}}
	for {
		page := new(checkpointPage)
		if page.revision, err = b.GetJSON(ctx, c.key(len(c.pages)), checkpointFormat, page); err != nil || page.revision == 0 {
			return c, err
		}
		c.pages = append(c.pages, page)
		for name, stored := range page.Cursors {
			cursor := segment.Cursor{Rate: stored.Rate, Unit: stored.Unit, Membership: stored.Membership}
			cursor.Progress = segment.Progress{Open: stored.Open, Paused: stored.Paused, Floor: stored.Floor, Told: stored.Told, Next: stored.Next}
			if err := cursor.Level.UnmarshalBinary(stored.Level); err != nil {
				return nil, err
			}
			c.cursors[name], c.pageOf[name] = cursor, page
		}
	}
}

func (c *checkpoint) key(page int) string { return bus.Key("cursors", c.recording, strconv.Itoa(page)) }

// move notes the cursors of trials that were published.
func (c *checkpoint) move(cursors map[string]segment.Cursor) {
	for _, name := range slices.Sorted(maps.Keys(cursors)) {
		if c.pageOf[name] == nil {
			if len(c.pages) == 0 || len(c.pages[len(c.pages)-1].Cursors) >= pageChannels {
				c.pages = append(c.pages, &checkpointPage{Format: checkpointFormat, Cursors: map[string]storedCursor{}})
			}
			c.pageOf[name] = c.pages[len(c.pages)-1]
		}
		cursor, page := cursors[name], c.pageOf[name]
		level, _ := cursor.Level.MarshalBinary() // it cannot fail
		c.cursors[name], page.changed = cursor, true
		page.Cursors[name] = storedCursor{cursor.Rate, cursor.Unit, cursor.Open, cursor.Paused, cursor.Floor, cursor.Next, cursor.Told, level, cursor.Membership}
	}
}

// save returns bus.ErrConflict if another segmenter has saved since.
func (c *checkpoint) save(ctx context.Context) error {
	for i, page := range c.pages {
		if !page.changed {
			continue
		}
		revision, err := c.bus.SwapJSON(ctx, c.key(i), page, page.revision)
		if err != nil {
			return err
		}
		page.revision, page.changed = revision, false
	}
	return nil
}

func (c *checkpoint) remove(ctx context.Context) error {
	for i, page := range slices.Backward(c.pages) {
		if err := c.bus.Forget(ctx, c.key(i), page.revision); err != nil {
			return err
		}
	}
	return nil
}
