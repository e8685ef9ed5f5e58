package traces

import (
	"math"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

// Fitted returns n samples of a channel as the atoms saw it, counted at their rate from first on, with NaN in its holes.
func (s *Sources) Fitted(c *Channel, first int64, n int) []float64 {
	return s.FittedEach([]*Channel{c}, first, n)[0]
}

// FittedEach is Fitted for channels of one recording that are Alike.
func (s *Sources) FittedEach(channels []*Channel, first int64, n int) [][]float64 {
	plan, err := channels[0].plan()
	if err != nil {
		s.problems[channels[0].Recording.Recording] = err
		return make([][]float64, len(channels))
	}
	return s.Prepared(channels, plan, first, n)
}

// Prepared returns n of a plan's outputs from first on, for channels of one recording and rate.
// Each epoch is filtered by itself, as it was for the fit.
func (s *Sources) Prepared(channels []*Channel, plan *dsp.Plan, first int64, n int) [][]float64 {
	if n <= 0 {
		return make([][]float64, len(channels))
	}
	from, to := plan.Needs(first, first+int64(n))
	rows := s.RawEach(channels, from, int(to-from))
	up, down := plan.Ratio()
	epochs, filtered := epochsWithin(s.Spans(channels[0]), from, to), make([]float32, n)
	for i, raw := range rows {
		if raw == nil {
			continue
		}
		rows[i] = missing(n)
		for _, epoch := range epochs {
			start, stop := max(firstOutput(epoch.Start, up, down), first), min(firstOutput(epoch.Stop, up, down), first+int64(n))
			if start >= stop {
				continue
			}
			needsFrom, needsTo := plan.Needs(start, stop)
			needsFrom, needsTo = max(needsFrom, epoch.Start), min(needsTo, epoch.Stop)
			holes := plan.Apply(filtered[:stop-start], start, raw[needsFrom-from:needsTo-from], needsFrom)
			for t, v := range filtered[:stop-start] {
				rows[i][start-first+int64(t)] = float64(v)
			}
			for _, hole := range holes {
				for t := hole.Start; t < hole.Stop; t++ {
					rows[i][t-first] = math.NaN()
				}
			}
		}
	}
	return rows
}

// firstOutput is the output at or after a source sample.
func firstOutput(sample, up, down int64) int64 {
	output := sample * up / down // rounds towards zero
	if output*down < sample*up {
		output++
	}
	return output
}

// epochsWithin cuts [from, to) wherever two spans touch. A gap between spans needs no cut, since it reads as NaN.
func epochsWithin(spans []recording.Span, from, to int64) (epochs []recording.Span) {
	for i := 1; i < len(spans); i++ {
		if seam := spans[i].Start; seam == spans[i-1].Stop && from < seam && seam < to {
			epochs, from = append(epochs, recording.Span{Start: from, Stop: seam}), seam
		}
	}
	return append(epochs, recording.Span{Start: from, Stop: to})
}
