// Package segment cuts a recording's chunks into filtered, tapered, overlapping trials, and gathers those into batches.
// It knows no transport, and gives the same trials in the same order whatever the size of the chunks.
package segment

import (
	"container/heap"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Limits on one recording, which bound a segmenter's memory.
const (
	maxChannels = 1 << 14
	maxRates    = 64
	// MaxHeld counts the source samples that all its channels may have to keep.
	MaxHeld = 1 << 28
)

// Piece is a channel's next trial, and its cursor once that trial is safe.
type Piece struct {
	Trial   *schemas.Trial // nil if only the cursor moved
	Channel string
	Cursor  Cursor
}

// Cutter cuts all the channels of one recording.
type Cutter struct {
	settings   *settings.Settings
	geometries map[float64]*settings.Geometry
	channels   map[string]*channel
	open       map[float64]int32 // channels with a stretch under way, by rate
	held       int64
}

// NewCutter goes on from the cursors of an earlier one, by channel.
func NewCutter(s *settings.Settings, cursors map[string]Cursor) (*Cutter, error) {
	c := &Cutter{settings: s, geometries: map[float64]*settings.Geometry{}, channels: map[string]*channel{}, open: map[float64]int32{}}
	for name, cursor := range cursors {
		g, err := c.Geometry(cursor.Rate)
		if err != nil {
			return nil, err
		}
		if c.channels[name] = newChannel(name, g, cursor); cursor.Open {
			c.open[cursor.Rate]++
			c.held += Held(g)
		}
	}
	return c, nil
}

// Geometry returns how signal of a rate is cut.
func (c *Cutter) Geometry(rate float64) (*settings.Geometry, error) {
	if g := c.geometries[rate]; g != nil {
		return g, nil
	}
	if len(c.geometries) == maxRates {
		return nil, fmt.Errorf("the recording has more than %d rates: state one rate for each channel, and keep to it", maxRates)
	}
	g, err := c.settings.Geometry(rate)
	if err == nil {
		c.geometries[rate] = g
	}
	return g, err
}

// End returns the number of the sample after a channel's last so far, and whether some of it still waits for a trial.
func (c *Cutter) End(name string) (end int64, waiting bool) {
	if ch := c.channels[name]; ch != nil {
		return ch.end(), len(ch.raw) > 0
	}
	return 0, false
}

// Push takes a chunk, and returns the pieces that it completes. After an error nothing has changed.
func (c *Cutter) Push(chunk *schemas.Chunk) ([]Piece, error) {
	channels, err := c.admit(chunk)
	if err != nil {
		return nil, err
	}
	var pieces []Piece
	for i, ch := range channels {
		if len(chunk.Channels[i].Samples) > 0 && ch.breaksAt(chunk.FirstSample) {
			pieces = append(pieces, c.close(ch, false, 0)...)
		}
		wasOpen := ch.Open
		ch.add(chunk, i)
		if ch.Open && !wasOpen {
			c.open[ch.Rate]++
			c.held += Held(ch.geometry)
		}
	}
	peers := max(c.open[chunk.RateHz], 1)
	pieces = append(pieces, cutReady(channels)...)
	for _, ch := range channels {
		if ch.closesAt(chunk) {
			pieces = append(pieces, c.close(ch, chunk.Boundary == schemas.BoundaryPause, chunk.Stop())...)
		}
	}
	for _, p := range pieces {
		if p.Trial != nil {
			p.Trial.Peers = peers
		}
	}
	return pieces, nil
}

// closesAt reports whether a chunk's boundary applies. One that comes again finds the channel further on, or holding nothing.
func (c *channel) closesAt(chunk *schemas.Chunk) bool {
	return chunk.Boundary != schemas.BoundaryNone && len(c.raw) > 0 && c.end() <= chunk.Stop()
}

func (c *Cutter) close(ch *channel, paused bool, statedEnd int64) []Piece {
	c.open[ch.Rate]--
	c.held -= Held(ch.geometry)
	return ch.close(paused, statedEnd)
}

// Suits returns an error if one of a chunk's channels has had another rate or unit.
func (c *Cutter) Suits(chunk *schemas.Chunk) error {
	for _, part := range chunk.Channels {
		switch ch := c.channels[part.Name]; {
		case ch == nil:
		case ch.Rate != chunk.RateHz:
			return fmt.Errorf("channel %q was at %g Hz and is now at %g Hz", part.Name, ch.Rate, chunk.RateHz)
		case ch.Unit != nil && len(part.Samples) > 0 && *ch.Unit != part.Unit:
			return fmt.Errorf("channel %q was in %q and is now in %q", part.Name, *ch.Unit, part.Unit)
		}
	}
	return nil
}

// admit checks a chunk against the recording so far, and returns its channels.
func (c *Cutter) admit(chunk *schemas.Chunk) ([]*channel, error) {
	g, err := c.Geometry(chunk.RateHz)
	if err != nil {
		return nil, err
	}
	if up, down := g.Plan.Ratio(); float64(chunk.Stop())*float64(max(up, down)) > 1<<61 || g.FitSample(chunk.Stop()) > 1<<46 {
		return nil, fmt.Errorf("sample number %d is too large to resample: count from the recording's start", chunk.Stop())
	}
	if err := c.Suits(chunk); err != nil {
		return nil, err
	}
	channels, count, held := make([]*channel, len(chunk.Channels)), len(c.channels), c.held
	for i, part := range chunk.Channels {
		ch := c.channels[part.Name]
		if ch == nil {
			ch, count = newChannel(part.Name, g, Cursor{Rate: chunk.RateHz}), count+1
		}
		channels[i] = ch
		if !ch.Open && len(part.Samples) > 0 {
			held += Held(g)
		}
	}
	if count > maxChannels || held > MaxHeld {
		return nil, fmt.Errorf("%d channels that keep %d samples between them pass the limits of %d and %d: split the recording by --channels, or shorten --atom-length",
			count, held, maxChannels, MaxHeld)
	}
	for _, ch := range channels {
		c.channels[ch.name] = ch
	}
	return channels, nil
}

// cutReady cuts in the order in which trials would fall due if samples came one by one.
func cutReady(channels []*channel) (pieces []Piece) {
	var queue dueQueue
	for i, ch := range channels {
		if ch.ready() {
			queue = append(queue, dueChannel{ch, ch.due(), i})
		}
	}
	touched := slices.Clone(queue)
	for heap.Init(&queue); len(queue) > 0; {
		next := &queue[0]
		if pieces = append(pieces, next.cut()); next.ready() {
			next.at = next.due()
			heap.Fix(&queue, 0)
		} else {
			heap.Pop(&queue)
		}
	}
	for _, ch := range touched {
		ch.trim()
	}
	return pieces
}

type dueChannel struct {
	*channel
	at       int64
	position int
}

type dueQueue []dueChannel

func (q dueQueue) Len() int      { return len(q) }
func (q dueQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *dueQueue) Push(x any)   { *q = append(*q, x.(dueChannel)) }

func (q dueQueue) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].position < q[j].position
}

func (q *dueQueue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
