package stamps

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const (
	anchorKnots = 9    // their median passes over a wild stamp
	anchorSteps = 64   // at most, from one median to the next
	leastAnchor = 1e-3 // seconds
)

// reading is how much later than counted a sample was stamped, in seconds.
type reading struct {
	number int64
	span   int
	late   float64
}

// anchorer follows the stamps that have come since it last looked.
type anchorer struct {
	recent  knots
	last    reading
	anchors []recording.Anchor
	late    float64 // of the last anchor
}

// Anchors returns where the stamps depart from the time line at a rate, by more than their own precision explains. Call Place first.
func (c *Clock) Anchors(scale Scale, rate float64) []recording.Anchor {
	a := &c.anchorer
	kept := a.recent.kept
	if scale.Step == 0 || len(kept) < anchorKnots || float64(kept[len(kept)-1].sample-kept[0].sample) < rate {
		return a.anchors
	}
	precision := max(leastAnchor, 2*(c.jitter+c.grain.coarsest)/scale.Step/rate, 1/rate)
	var readings []reading
	spans, span, before, resets, shifted := c.line.Spans, 0, int64(0), c.resets, 0.0
	for _, k := range kept {
		for span < len(spans) && k.sample-before >= spans[span].Stop-spans[span].Start {
			before += spans[span].Stop - spans[span].Start
			span++
		}
		for len(resets) > 0 && resets[0].sample <= k.sample {
			shifted, resets = resets[0].shifted, resets[1:]
		}
		if span < len(spans) {
			number := spans[span].Start + k.sample - before
			stamped := float64(scale.Start+c.first.sample) + shifted + (scale.corrected(k.stamp).time-scale.corrected(c.first).time)/scale.Step
			readings = append(readings, reading{number, span, (stamped - float64(number)) / rate})
		}
	}
	for end := len(readings)%anchorKnots + anchorKnots; end <= len(readings); end += anchorKnots {
		group := readings[end-anchorKnots : end]
		slices.SortFunc(group, func(a, b reading) int { return cmp.Compare(a.late, b.late) })
		median := group[anchorKnots/2]
		a.approach(median, spans[median.span].Start, precision)
	}
	a.recent = knots{kept: kept[:0]}
	return a.anchors
}

// approach adds the anchors that lead to a reading: along a line from the last one, or at once after a gap.
func (a *anchorer) approach(to reading, spanStart int64, precision float64) {
	from := a.last
	if to.span != from.span {
		from = reading{spanStart, to.span, to.late}
	}
	steps := min(math.Ceil(2*math.Abs(to.late-from.late)/precision), anchorSteps)
	for step := 0.0; step <= steps; step++ {
		share := step / max(steps, 1)
		if late := from.late + share*(to.late-from.late); math.Abs(late-a.late) >= precision {
			sample := from.number + int64(share*float64(to.number-from.number))
			a.anchors, a.late = append(a.anchors, recording.Anchor{Sample: sample, Late: time.Duration(late * 1e9)}), late
		}
	}
	a.last = to
}
