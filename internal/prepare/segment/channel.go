package segment

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Cursor is how far a channel has been cut. With the chunks from KeepFrom on, it gives the same trials again.
// A stretch is signal that is cut as one: it ends at a boundary, or at a gap longer than a core.
type Cursor struct {
	Rate   float64
	Unit   *string // nil before the first sample
	Open   bool    // a stretch is under way
	Paused bool    // the signal goes on unbroken across Floor
	Floor  int64   // in source samples: where the stretch began, or else where the last one ended
	Told   int64   // where the gap after the last stretch stops, as far as a trial has reported it
	Next   int64   // at the fitting rate: where the last core stopped
	Level  acsc.LevelTracker
}

// KeepFrom returns the first source sample that a future trial may need.
func (c *Cursor) KeepFrom(g *settings.Geometry) int64 {
	if !c.Open {
		return c.Floor
	}
	return max(c.contextFrom(g), c.Floor)
}

func (c *Cursor) contextFrom(g *settings.Geometry) int64 {
	from, _ := g.Plan.Needs(c.Next-tailContext*g.AtomLength, c.Next+1)
	return from
}

// channel cuts one signal.
type channel struct {
	Cursor
	name     string
	geometry *settings.Geometry

	raw   []float64 // from source sample first on
	first int64
	core  Window // of the next trial, while Open
	after int64  // where the previous stretch's last core stopped, until this one has a trial
	gap   []int64
	clock clock
	tail  tail // of the last stretch, while not Open
}

func newChannel(name string, g *settings.Geometry, cursor Cursor) *channel {
	c := &channel{Cursor: cursor, name: name, geometry: g, first: cursor.KeepFrom(g), after: cursor.Next}
	c.core = Around(g, c.Next, c.Next+g.Core)
	return c
}

func (c *channel) end() int64 { return c.first + int64(len(c.raw)) }

// breaksAt reports whether a sample lies so far ahead that the stretch ends before it.
func (c *channel) breaksAt(first int64) bool {
	return c.Open && first-c.end() > c.geometry.SourceSample(c.geometry.Core)
}

// add takes the samples that are new, from the channel at a position in a chunk.
func (c *channel) add(chunk *schemas.Chunk, position int) {
	samples, first := chunk.Channels[position].Samples, chunk.FirstSample
	if skip := min(c.end()-first, int64(len(samples))); skip > 0 {
		if !c.Open && c.Paused {
			c.tail.restore(samples[:skip], first, c.contextFrom(c.geometry))
		}
		samples, first = samples[skip:], first+skip
	}
	if len(samples) == 0 {
		return
	}
	if c.Unit == nil {
		unit := chunk.Channels[position].Unit
		c.Unit = &unit
	}
	if !c.Open {
		c.open(first, position)
	}
	for range first - c.end() {
		c.raw = append(c.raw, math.NaN())
	}
	c.raw = append(c.raw, samples...)
	c.clock.note(first, Lateness(chunk))
}

func (c *channel) open(first int64, position int) {
	g := c.geometry
	c.gap = nil
	if told := max(c.Floor, c.Told); c.Floor > 0 && first > told {
		c.gap = []int64{told, first, int64(schemas.GapMissing)}
	}
	c.Paused = c.Paused && first == c.Floor
	c.Open, c.Floor, c.first, c.after = true, first, first, c.Next
	if c.Paused && c.tail.end() == first {
		c.raw, c.first = c.tail.samples, c.tail.first
	}
	c.tail = tail{}
	// Seams lie on a fixed grid. Beyond the first few channels each has its own, so that their trials do not all fall due at once.
	phase := int64(0)
	if position >= 4 {
		_, turn := math.Modf(float64(position) * math.Phi)
		phase = int64(turn * float64(g.Core))
	}
	start := g.FitSample(first)
	least := start + (g.Core+1)/2
	c.core = Around(g, start, least+((phase-least)%g.Core+g.Core)%g.Core)
}

// due returns the source position that the next trial waits for.
func (c *channel) due() int64 {
	_, to := c.geometry.Plan.Needs(c.core.Start, c.core.Stop)
	return to
}

func (c *channel) ready() bool { return c.Open && c.due() <= c.end() }

func (c *channel) cut() Piece {
	g := c.geometry
	t := Prepare(g, c.core, c.raw, c.first)
	t.Channel, t.Unit, t.After, t.Gaps = c.name, *c.Unit, c.after, append(c.gap, t.Gaps...)
	t.Clock = c.clock.between(g.SourceSample(t.CoreStart), g.SourceSample(t.CoreStop))
	if c.Paused && t.CoreStart == g.FitSample(c.Floor) {
		t.Pauses = []int64{t.CoreStart}
	}
	Measure(t, &c.Level)
	c.Next, c.after, c.gap = t.CoreStop, t.CoreStop, nil
	c.core = Around(g, c.Next, c.Next+g.Core)
	return Piece{Trial: t, Channel: c.name, Cursor: c.Cursor}
}

// trim frees the samples that no trial needs any more.
func (c *channel) trim() {
	if drop := min(c.contextFrom(c.geometry), c.end()) - c.first; drop > 0 {
		c.raw, c.first = slices.Delete(c.raw, 0, int(drop)), c.first+drop
	}
	c.clock.forget(c.first)
}

// close cuts what is left of the stretch. The last piece has no trial if nothing was left at the fitting rate.
// Samples up to statedEnd that never came are a gap.
func (c *channel) close(paused bool, statedEnd int64) (pieces []Piece) {
	g := c.geometry
	stop := g.FitSample(c.end())
	for stop-c.core.CoreStart > g.Core*3/2 && c.core.CoreStop < stop {
		pieces = append(pieces, c.cut())
	}
	last := Piece{Channel: c.name}
	if c.core.CoreStart < stop {
		c.core = Around(g, c.core.CoreStart, stop)
		if stop-c.core.CoreStart < tailContext*g.AtomLength {
			c.core.Start = max(c.core.CoreStart-tailContext*g.AtomLength, g.FitSample(c.Floor)-margin*g.AtomLength)
		}
		last = c.cut()
		if paused {
			last.Trial.Pauses = append(last.Trial.Pauses, stop)
		}
		if statedEnd > c.end() {
			last.Trial.Gaps, c.Told = append(last.Trial.Gaps, c.end(), statedEnd, int64(schemas.GapMissing)), statedEnd
		}
	}
	c.trim()
	c.tail = tail{c.first, slices.Clone(c.raw)}
	c.Open, c.Paused, c.Floor = false, paused, c.end()
	c.first, c.raw, c.clock = c.Floor, nil, nil
	last.Cursor = c.Cursor
	return append(pieces, last)
}
