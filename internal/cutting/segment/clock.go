package segment

import (
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/schemas"
)

// clockStep is the least change of a clock that gives a trial another anchor.
const clockStep = 100 * time.Microsecond

// Counted returns how long after sample 0 a sample comes at the nominal rate.
func Counted(sample int64, rate float64) time.Duration {
	return time.Duration(min(math.Round(float64(sample)/rate*1e9), 1<<62))
}

// Lateness returns how much later a chunk was stamped than counting from its start time says.
func Lateness(chunk *schemas.Chunk) time.Duration {
	if chunk.FirstTime.IsZero() || chunk.StartTime.IsZero() {
		return 0
	}
	return chunk.FirstTime.Sub(chunk.StartTime.Add(Counted(chunk.FirstSample, chunk.RateHz)))
}

// clock is the anchors of the samples that a channel holds. Every chunk states its own time, so none need be saved.
type clock []anchor

type anchor struct {
	sample int64
	late   time.Duration // from that sample on
}

func (c *clock) note(sample int64, late time.Duration) {
	if n := len(*c); n == 0 || (*c)[n-1].late != late {
		*c = append(*c, anchor{sample, late})
	}
}

// at returns the index of the anchor that holds for a sample.
func (c clock) at(sample int64) (i int) {
	for i+1 < len(c) && c[i+1].sample <= sample {
		i++
	}
	return i
}

func (c *clock) forget(before int64) { *c = slices.Delete(*c, 0, c.at(before)) }

// between returns the anchors of some samples, as a trial carries them.
func (c clock) between(start, stop int64) (anchors []int64) {
	var late time.Duration
	for i, a := range c[c.at(start):] {
		if i == 0 {
			anchors, late = []int64{start, int64(a.late)}, a.late
		} else if a.sample < stop && (a.late-late).Abs() >= clockStep {
			anchors, late = append(anchors, a.sample, int64(a.late)), a.late
		}
	}
	if len(anchors) == 2 && late == 0 {
		return nil
	}
	return anchors
}
