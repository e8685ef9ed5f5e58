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
	Rate  float64
	Open  bool  // a stretch is under way
	Floor int64 // in source samples: where it began, or else where the last one ended
	Next  int64 // at the fitting rate: where the last core stopped
	Level acsc.LevelTracker
}

// KeepFrom returns the first source sample that a future trial may need.
func (c *Cursor) KeepFrom(g *settings.Geometry) int64 {
	if !c.Open {
		return c.Floor
	}
	from, _ := g.Plan.Needs(c.Next-tailContext*g.AtomLength, c.Next+1)
	return max(from, c.Floor)
}

// channel cuts one signal.
type channel struct {
	Cursor
	name, unit string
	geometry   *settings.Geometry

	raw   []float64 // from source sample first on
	first int64
	core  Window // of the next trial, while Open
	after int64  // where the previous stretch's last core stopped, until this one has a trial
	gap   []int64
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

// add takes the samples that are new. position is the channel's in its chunk.
func (c *channel) add(samples []float64, first int64, position int) {
	if skip := c.end() - first; skip > 0 {
		samples, first = samples[min(skip, int64(len(samples))):], c.end()
	}
	if len(samples) == 0 {
		return
	}
	if !c.Open {
		c.open(first, position)
	}
	for range first - c.end() {
		c.raw = append(c.raw, math.NaN())
	}
	c.raw = append(c.raw, samples...)
}

func (c *channel) open(first int64, position int) {
	g := c.geometry
	if c.gap = nil; c.Floor > 0 && first > c.Floor {
		c.gap = []int64{c.Floor, first, int64(schemas.GapMissing)}
	}
	c.Open, c.Floor, c.first, c.after = true, first, first, c.Next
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
	t := Prepare(c.geometry, c.core, c.raw, c.first)
	t.Channel, t.Unit, t.After, t.Gaps = c.name, c.unit, c.after, append(c.gap, t.Gaps...)
	Measure(t, &c.Level)
	c.Next, c.after, c.gap = t.CoreStop, t.CoreStop, nil
	c.core = Around(c.geometry, c.Next, c.Next+c.geometry.Core)
	return Piece{Trial: t, Channel: c.name, Cursor: c.Cursor}
}

// trim frees the samples that no trial needs any more.
func (c *channel) trim() {
	if drop := c.KeepFrom(c.geometry) - c.first; drop > 0 {
		c.raw, c.first = slices.Delete(c.raw, 0, int(drop)), c.first+drop
	}
}

// close cuts what is left of the stretch. The last piece has no trial if nothing was left at the fitting rate.
func (c *channel) close() (pieces []Piece) {
	g := c.geometry
	stop := g.FitSample(c.end())
	for stop-c.core.CoreStart > g.Core*3/2 && c.core.CoreStop < stop {
		pieces = append(pieces, c.cut())
	}
	last := Piece{Channel: c.name}
	if c.core.CoreStart < stop {
		if c.core = Around(g, c.core.CoreStart, stop); stop-c.core.CoreStart < tailContext*g.AtomLength {
			c.core.Start = max(c.core.CoreStart-tailContext*g.AtomLength, g.FitSample(c.Floor)-margin*g.AtomLength)
		}
		last = c.cut()
	}
	c.Open, c.Floor, c.first, c.raw = false, c.end(), c.end(), nil
	last.Cursor = c.Cursor
	return append(pieces, last)
}
