package segment

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Progress is how far a group has been cut.
// A stretch is signal that is cut as one: it ends at a boundary, or at a gap longer than a core.
type Progress struct {
	Open   bool  // a stretch is under way
	Paused bool  // the signal goes on unbroken across Floor
	Floor  int64 // in source samples: where the stretch began, or else where the last one ended
	Told   int64 // where the gap after the last stretch stops, as far as a trial has reported it
	Next   int64 // at the fitting rate: where the last core stopped
}

// Cursor is how far a channel has been cut. With the chunks from KeepFrom on, it gives the same trials again.
type Cursor struct {
	Progress
	schemas.Membership
	Rate  float64
	Unit  *string // nil before the first sample
	Level acsc.LevelTracker
}

// KeepFrom returns the first source sample that a future trial may need.
func (p *Progress) KeepFrom(g *settings.Geometry) int64 {
	if !p.Open {
		return p.Floor
	}
	return max(g.ContextFrom(p.Next), p.Floor)
}

// channel holds one signal for its cohort.
type channel struct {
	name   string
	cohort *cohort
	unit   *string
	level  acsc.LevelTracker

	raw     []float64 // from source sample first on
	first   int64
	tail    tail  // of the last stretch, while none is open
	heardTo int64 // where its own samples stop; raw may be padded further
	ended   bool  // a boundary came after them
}

func (c *channel) end() int64 { return c.first + int64(len(c.raw)) }

// unheard drops the samples that the channel has had, and returns the others and the number of their first.
func (c *channel) unheard(samples []float64, first int64) ([]float64, int64) {
	skip := min(c.end()-first, int64(len(samples)))
	if skip <= 0 {
		return samples, first
	}
	if co := c.cohort; !co.Open && co.Paused {
		c.tail.restore(samples[:skip], first, co.geometry.ContextFrom(co.Next))
	}
	return samples[skip:], first + skip
}

// begin starts a stretch, which may go on from the last.
func (c *channel) begin(first int64, unbroken bool) {
	c.first, c.ended = first, false
	if unbroken && c.tail.end() == first {
		c.raw, c.first = c.tail.samples, c.tail.first
	}
	c.tail = tail{}
}

// padTo takes the samples before a number for missing, unless they have come.
func (c *channel) padTo(end int64) {
	for range end - c.end() {
		c.raw = append(c.raw, math.NaN())
	}
}

func (c *channel) dropBefore(sample int64) {
	if drop := min(sample, c.end()) - c.first; drop > 0 {
		c.raw, c.first = slices.Delete(c.raw, 0, int(drop)), c.first+drop
	}
}
