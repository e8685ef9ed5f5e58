package inspect

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

const (
	heldValues   = 4 << 20 // in memory at once
	glanceValues = 8 << 20 // read of a group without --stats
	mostChannels = 1024    // read at once
	longestRead  = 1 << 16 // samples
	largestValue = 1e30    // beyond it lie placeholders for "no value"
)

// tally is what has been seen of one channel.
type tally struct {
	seen                 int64
	holes                map[string]int64 // samples, by reason
	count, mean, squares float64          // of the values that are present; squares are about the mean
	low, high            float64
}

func (t *tally) share(reason string) float64 {
	holes := t.holes[reason]
	if reason == dsp.Flat && t.count > 1 && t.low == t.high { // however short the recording
		holes = t.seen - t.holes[dsp.Missing] - t.holes[dsp.Clipped]
	}
	return float64(holes) / float64(max(t.seen, 1))
}

// add merges a window's moments, which keeps the variance exact under a large offset.
func (t *tally) add(x []float64) {
	t.seen += int64(len(x))
	var n, sum, squares, origin float64
	for _, v := range x {
		if !(math.Abs(v) <= largestValue) {
			continue
		}
		if n == 0 {
			origin = v
		}
		if v < t.low {
			t.low = v
		}
		if v > t.high {
			t.high = v
		}
		n, sum, squares = n+1, sum+(v-origin), squares+(v-origin)*(v-origin)
	}
	if n == 0 {
		return
	}
	shift, total := origin+sum/n-t.mean, t.count+n
	t.squares += max(squares-sum*sum/n, 0) + shift*shift*t.count*n/total
	t.mean += shift * (n / total)
	t.count = total
}

// survey reads a group, whole or in windows spread over it, and finds faults as the pipeline will.
func survey(ctx context.Context, source recording.Source, group int, whole bool) ([]tally, error) {
	g := &source.Info().Groups[group]
	plan, err := dsp.NewPlan(dsp.Settings{}, g.Rate)
	if err != nil {
		return nil, err
	}
	tallies, numbers := make([]tally, len(g.Channels)), make([]int, len(g.Channels))
	for i := range tallies {
		tallies[i], numbers[i] = tally{holes: map[string]int64{}, low: math.Inf(1), high: math.Inf(-1)}, i
	}
	together := min(len(numbers), mostChannels)
	size := max(1, min(int64(heldValues/together), longestRead, g.Samples()))
	every := int64(1)
	if !whole {
		size = min(size, longestRead/4)
		every += g.Samples() / max(glanceValues/int64(len(numbers)), 4*size)
	}
	values, dst, prepared := make([]float64, int64(together)*size), make([][]float64, together), make([]float32, size)
	for w := range windows(g.Spans, size, every) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for batch := range slices.Chunk(numbers, together) {
			for i := range batch {
				dst[i] = values[int64(i)*size:][:w.Stop-w.Start]
			}
			if err := source.Read(group, batch, w.Start, dst[:len(batch)]); err != nil {
				return nil, err
			}
			for i, c := range batch {
				tallies[c].add(dst[i])
				for _, h := range plan.Apply(prepared[:len(dst[i])], w.Start, dst[i], w.Start) {
					tallies[c].holes[h.Reason] += h.Stop - h.Start
				}
			}
		}
	}
	return tallies, nil
}

// windows cuts each span into equal parts of at most size samples, and yields one in every so many.
func windows(spans []recording.Span, size, every int64) func(func(recording.Span) bool) {
	return func(yield func(recording.Span) bool) {
		var part int64
		for _, s := range spans {
			length := s.Stop - s.Start
			parts := (length + size - 1) / size
			edge := func(i int64) int64 { return s.Start + i*(length/parts) + min(i, length%parts) }
			for ; part < parts; part += every {
				if !yield(recording.Span{Start: edge(part), Stop: edge(part + 1)}) {
					return
				}
			}
			part -= parts
		}
	}
}

// mainsHum returns the loudest hum of the signals, each in its longest span.
func mainsHum(source recording.Source) (loudest dsp.Hum, err error) {
	for group, g := range source.Info().Groups {
		if len(g.Spans) == 0 {
			continue
		}
		var signals []int
		for c, channel := range g.Channels {
			if !channel.Aux {
				signals = append(signals, c)
			}
		}
		span := slices.MaxFunc(g.Spans, func(a, b recording.Span) int { return cmp.Compare(a.Stop-a.Start, b.Stop-b.Start) })
		read := func(c int, first int64, dst []float64) error {
			return source.Read(group, signals[c:c+1], first, [][]float64{dst})
		}
		hum, _, err := dsp.HumProbe{Rate: g.Rate, Channels: len(signals), Start: span.Start, Stop: span.Stop, Read: read}.Loudest()
		if err != nil {
			return loudest, err
		}
		if hum.Share > loudest.Share {
			loudest = hum
		}
	}
	return loudest, nil
}
