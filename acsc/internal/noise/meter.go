package noise

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// Each estimate is the median of noiseBlocks blocks, so an event that fills a few of them does not count.
	noiseBlocks = 9
	// The long estimate spans longTimes correlation times, which leaves it an error of about 5%.
	longTimes = 400
	// The short estimate is rough, and counts for shortShare, lest its own error hide events.
	shortShare = 0.8
	// The long estimate is raised for its error at usualThreshold, as if it rested on at least leastFreedom independent
	// values: the expansion of Student's t that does so fails for fewer.
	usualThreshold = 5
	leastFreedom   = 40
	// Where events are dense, no block is free of them. denseShare of the level lets them in, and the residual then decides.
	// But a signal of only fewFreedom independent values could be explained away whole, and keeps its full level.
	denseShare = 0.5
	fewFreedom = 50
	// The mean power of a long block of steady noise stays below clipping times the median.
	clipping = 2
)

// Meter follows the standard deviation of a correlation along a trial, by running medians of the power in blocks of
// about a quarter of an atom. A long estimate is precise, and a short one follows bursts. It costs less than a
// multiplication a sample. Choose it over one level for the trial wherever the noise may change. The zero value is ready.
type Meter struct {
	// long and short hold the powers of the blocks that count, and places the index in short of every block.
	long, short []float64
	places      []int
	sample      robust.Sample
}

// Measure sets levels[i] for the block of row that starts at i·step. Only blocks that seen accepts count. The atom
// behind the row lasts for duration samples.
// On a residual, the larger estimate is the safe one. On a signal that still holds its events it is the smaller,
// or they would hide themselves.
func (n *Meter) Measure(levels []float64, row []float32, step, duration int, correlationTime float64, seen func(block int) bool, residual bool) {
	n.short = n.short[:0]
	stride := max(min(int(correlationTime/2), step/2), 1)
	n.places = buffer.Resized(n.places, len(levels))
	for i := range levels {
		n.places[i] = len(n.short)
		if seen(i) {
			n.short = append(n.short, meanSquare(row[i*step:min((i+1)*step, len(row))], stride))
		}
	}
	if len(n.short) == 0 {
		buffer.Fill(levels, math.MaxFloat32)
		return
	}
	independent := float64(len(n.short)*step) / correlationTime
	n.setLong(min(max(int(independent*noiseBlocks/longTimes), noiseBlocks), len(n.short)))
	freedom := min(max(independent, leastFreedom), longTimes)
	// Student's t over the normal quantile: an estimate from few independent values must be raised, or chance passes it too often.
	student := 1 + (usualThreshold*usualThreshold+1)/(4*freedom)
	discount := min(max(fewFreedom/freedom, denseShare), 1)
	longAt, long := -1, 0.0
	for i, place := range n.places {
		at := min(place, len(n.short)-1)
		if j := at * len(n.long) / len(n.short); j != longAt {
			longAt, long = j, clippedMeanAround(n.long, j)
		}
		short := medianAround(n.short, at)
		if !residual {
			levels[i] = discount * math.Sqrt(min(long, short))
			continue
		}
		// What is left of a long waveform is no burst, which would go on to one side of it or the other.
		if away := duration/step + 1; short > long && away > 2 {
			side := noiseBlocks/2 + 1
			before, after := n.short[max(at-away-side+1, 0):max(at-away+1, 0)], n.short[min(at+away, len(n.short)):min(at+away+side, len(n.short))]
			short = min(short, max(medianAround(before, 0), medianAround(after, 0)))
		}
		levels[i] = max(student*math.Sqrt(long), shortShare*math.Sqrt(short))
	}
}

// setLong joins the short blocks into the given number of long ones.
func (n *Meter) setLong(count int) {
	n.long = buffer.Resized(n.long, count)
	for j := range n.long {
		part := n.short[j*len(n.short)/count : (j+1)*len(n.short)/count]
		n.long[j] = floats.Sum(part) / float64(len(part))
	}
}

// Bursts sets ratios[i] to the power around block i of a whitened residual, over the usual. It leaves out misfits,
// the energy that events may leave in each block.
// Unlike one atom's correlation, that has many degrees of freedom, and taking events off hardly lowers it.
func (n *Meter) Bursts(ratios, misfits, residual []float64, channels, step int, seen func(block int) bool) {
	samples := len(residual) / channels
	n.short = n.short[:0]
	n.sample.Reset()
	for i := range ratios {
		if seen(i) {
			energy := background.Energy(residual, channels, i*step, min((i+1)*step, samples))
			n.short = append(n.short, max(energy-misfits[i], 0))
			n.sample.Add(energy)
		}
		ratios[i] = 0
	}
	usual, at := n.sample.Quantile(0.5), 0
	for i := 0; i < len(ratios) && usual > 0; i++ {
		ratios[i] = shortShare * shortShare * medianAround(n.short, at) / usual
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
