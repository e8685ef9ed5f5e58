package background

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/buffer"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

const (
	// Each estimate is the median of noiseBlocks blocks, so an event that fills a few of them does not count.
	noiseBlocks = 9
	// The long estimate spans longTimes correlation times, which leaves it an error of about 5%.
	longTimes = 400
	// The short estimate is rough, and counts for shortShare, lest its own error hide events.
	shortShare = 0.8
)

// Noise follows the standard deviation of a correlation along a trial, in blocks of about a quarter of an atom.
// A long estimate is precise, and a short one follows bursts. The zero value is ready.
type Noise struct {
	long, seen []float64
	sample     robust.Sample
}

// Measure sets levels[i] for the block of row that starts at i·step. Only blocks that seen accepts count. The atom
// behind the row lasts for duration samples.
// On a residual, the larger estimate is the safe one. On a signal that still holds its events it is the smaller,
// or they would hide themselves.
func (n *Noise) Measure(levels []float64, row []float32, step, duration int, correlationTime float64, seen func(block int) bool, residual bool) {
	n.seen = n.seen[:0]
	stride := max(min(int(correlationTime/2), step/2), 1)
	for i := range levels {
		levels[i] = float64(len(n.seen)) // for now, its place among the blocks that count
		if seen(i) {
			n.seen = append(n.seen, meanSquare(row[i*step:min((i+1)*step, len(row))], stride))
		}
	}
	if len(n.seen) == 0 {
		buffer.Fill(levels, math.MaxFloat32)
		return
	}
	independent := float64(len(n.seen)*step) / correlationTime
	n.setLong(min(max(int(independent*noiseBlocks/longTimes), noiseBlocks), len(n.seen)))
	freedom := min(max(independent, longTimes/10), longTimes)
	// Student's t at five: an estimate from few independent values must be raised, or chance passes it too often.
	doubt := 1 + (5*5+1)/(4*freedom)
	// Where events are dense, no block is free of them. Half the level lets them in, and the residual then decides;
	// but a signal of few independent values could be explained away whole.
	lenience := min(max(longTimes/8/freedom, 0.5), 1)
	longAt, long := -1, 0.0
	for i, place := range levels {
		at := min(int(place), len(n.seen)-1)
		if j := at * len(n.long) / len(n.seen); j != longAt {
			longAt, long = j, clippedMeanAround(n.long, j)
		}
		short := medianAround(n.seen, at)
		if !residual {
			levels[i] = lenience * math.Sqrt(min(long, short))
			continue
		}
		// What is left of a long waveform is no burst, which would go on to one side of it or the other.
		if away := duration/step + 1; short > long && away > 2 {
			side := noiseBlocks/2 + 1
			before, after := n.seen[max(at-away-side+1, 0):max(at-away+1, 0)], n.seen[min(at+away, len(n.seen)):min(at+away+side, len(n.seen))]
			short = min(short, max(medianAround(before, 0), medianAround(after, 0)))
		}
		levels[i] = max(doubt*math.Sqrt(long), shortShare*math.Sqrt(short))
	}
}

// setLong joins the short blocks into the given number of long ones.
func (n *Noise) setLong(count int) {
	n.long = buffer.Resized(n.long, count)
	for j := range n.long {
		part := n.seen[j*len(n.seen)/count : (j+1)*len(n.seen)/count]
		n.long[j] = floats.Sum(part) / float64(len(part))
	}
}

// clippedMeanAround returns the mean of the noiseBlocks values nearest to index i, none counting for more than twice
// their median. It is as robust as that median, and in steady noise as precise as the mean.
func clippedMeanAround(values []float64, i int) float64 {
	limit, sum, near := 2*medianAround(values, i), 0.0, nearest(values, i)
	for _, v := range near {
		sum += min(v, limit)
	}
	return sum / float64(len(near))
}

func nearest(values []float64, i int) []float64 {
	first := max(min(i-noiseBlocks/2, len(values)-noiseBlocks), 0)
	return values[first:min(first+noiseBlocks, len(values))]
}

// Bursts replaces ratios[i], the energy that events may leave in block i of a whitened residual, with the power beyond
// that around the block, over the usual.
// Unlike one atom's correlation, that has many degrees of freedom, and taking events off hardly lowers it.
func (n *Noise) Bursts(ratios, residual []float64, channels, step int, seen func(block int) bool) {
	samples := len(residual) / channels
	n.seen = n.seen[:0]
	n.sample.Reset()
	for i := range ratios {
		if seen(i) {
			energy := Energy(residual, channels, i*step, min((i+1)*step, samples))
			n.seen = append(n.seen, max(energy-ratios[i], 0))
			n.sample.Add(energy)
		}
		ratios[i] = 0
	}
	usual, at := n.sample.Quantile(0.5), 0
	for i := 0; i < len(ratios) && usual > 0; i++ {
		ratios[i] = shortShare * shortShare * medianAround(n.seen, at) / usual
		if seen(i) {
			at++
		}
	}
}

func meanSquare(x []float32, stride int) float64 {
	var sum float32
	for i := 0; i < len(x); i += stride {
		sum += x[i] * x[i]
	}
	return float64(sum) / float64((len(x)+stride-1)/stride)
}

// medianAround returns the median of the noiseBlocks values nearest to index i. They are not negative.
func medianAround(values []float64, i int) float64 {
	values = nearest(values, i)
	if len(values) == 0 {
		return 0
	}
	// The bits of such floats order as they do, and compare without a branch.
	var v [noiseBlocks]uint64
	for j := range v {
		if j < len(values) {
			v[j] = math.Float64bits(values[j])
		} else if j%2 == 0 {
			v[j] = math.MaxUint64
		}
	}
	var low, middle, high [3]uint64
	for j := range 3 {
		a, b, c := v[3*j], v[3*j+1], v[3*j+2]
		low[j], middle[j], high[j] = min(a, b, c), median3(a, b, c), max(a, b, c)
	}
	return math.Float64frombits(median3(max(low[0], low[1], low[2]), median3(middle[0], middle[1], middle[2]), min(high[0], high[1], high[2])))
}

func median3(a, b, c uint64) uint64 { return max(min(a, b), min(max(a, b), c)) }
