// Package seed proposes atoms from the waveforms that recur among windows of signal.
package seed

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Window is a stretch of signal around a peak of energy: an atom's length, and a margin on both sides
// within which it can be aligned with others. Of several channels it keeps the strongest combination.
type Window struct {
	// Samples are scaled so that the middle has unit norm; Norm is what it had.
	Samples []float32
	Norm    float64
	// Pattern, of unit norm, is that combination.
	Pattern []float64
	// Chance is the squared Norm that noise alone would give, where Norm is in standard deviations of that noise.
	Chance float64
	// Missed says that no event lay in it.
	Missed bool
	// Rank counts the clearer windows of its trial.
	Rank int
}

// purity estimates the share of a window's energy that is waveform, not noise.
func (w Window) purity() float64 { return max(1-w.Chance/(w.Norm*w.Norm), 0) }

// Score estimates what a window's waveform would score on an atom of its own.
func (w Window) Score() float64 { return w.Norm * math.Sqrt(w.purity()) }

// Holds reports whether a window holds the waveform of an atom that it has a similarity to.
func (w Window) Holds(similarity float64) bool {
	return similarity >= sameWaveform*math.Sqrt(w.purity())
}

// Middle returns the window without its margins, on all channels.
func (w Window) Middle() []float64 {
	length := (len(w.Samples) + 1) / 2
	course, middle := make([]float64, length), make([]float64, len(w.Pattern)*length)
	kernel.Widen(course, 1, w.Samples[margin(length):][:length])
	shape.Factor{Pattern: w.Pattern, Waveform: course}.AddTo(middle, 1)
	return middle
}

// KeptWindows bounds the windows that are compared in the search for a new atom, at a cost that grows as its square.
const KeptWindows = 40

// Clearer puts each trial's best window first, so that a noisy stretch cannot supply them all.
func Clearer(a, b Window) int { return cmp.Or(a.Rank-b.Rank, cmp.Compare(b.Norm, a.Norm)) }

// Size is the number of samples in a window for atoms of the given length.
func Size(length int) int { return length + 2*margin(length) }

func margin(length int) int { return length / 2 }

// Cut sets w, in its own memory, to the window of x around centre, with zeros beyond x. It reports false if that is flat.
func (f *Finder) Cut(w *Window, x []float64, channels, centre, length int) bool {
	samples := len(x) / channels
	w.Pattern = append(w.Pattern[:0], 1)
	if channels > 1 {
		var middle []float64
		reach := 2 * length / shape.Slices // the peak alone, without its neighbours
		for c := range channels {
			middle = append(middle, shape.Row(x, channels, c)[max(centre-reach, 0):min(centre+reach+1, samples)]...)
		}
		factors := shape.Factors(middle, channels, 1)
		if len(factors) == 0 {
			return false
		}
		w.Pattern = factors[0].Pattern
		shape.Normalise(w.Pattern)
	}
	f.course = buffer.Zeroed(f.course, Size(length))
	course, first := f.course, centre-length/2-margin(length)
	shape.Project(course[max(-first, 0):min(len(course), samples-first)], x, w.Pattern, max(first, 0))
	w.Norm = shape.Norm(course[margin(length):][:length])
	if !(w.Norm > 0) {
		return false
	}
	w.Samples = buffer.Resized(w.Samples, len(course))
	for i, v := range course {
		w.Samples[i] = float32(min(max(v/w.Norm, -1e3), 1e3)) // so that sums of squares stay within a float32
	}
	return true
}

// The background of a peak is taken over room for nearbyPeaks on each side, so that the peak itself is no median.
const nearbyPeaks = 4

// Peak is a local maximum of a signal's energy.
type Peak struct {
	Centre int
	// Energy is a sum of squares over about Samples values. Usual is its median over the whole signal, and
	// Background that nearby, if it is larger.
	Energy, Usual, Background, Samples float64
}

// Finder finds peaks of energy, by smoothing sums of squares over short blocks. It needs no atoms, and costs about one
// multiplication a sample. The zero value is ready.
type Finder struct {
	blocks, window, smooth, course []float64
	sample                         robust.Sample
	peaks                          []Peak
}

// Peaks returns the peaks of x's energy over width samples that lie between start and stop, in order and over
// half an atom's length apart. They last until the next call.
func (f *Finder) Peaks(x []float64, channels, start, stop, length, width int) []Peak {
	block, samples := max(length/shape.Slices, 1), len(x)/channels
	reach, count := max(width/block/2, 1), (samples+block-1)/block
	f.blocks = buffer.Zeroed(f.blocks, count+2*reach)
	for c := range channels {
		row := shape.Row(x, channels, c)
		for i := range count {
			f.blocks[reach+i] += energy(row[i*block : min((i+1)*block, samples)])
		}
	}
	f.window = f.window[:0]
	for i := -reach; i <= reach; i++ {
		f.window = append(f.window, 1-float64(i*i)/float64((reach+1)*(reach+1)))
	}
	f.smooth = buffer.Resized(f.smooth, count)
	kernel.Correlate64(f.smooth, f.blocks, f.window)
	usual, apart := f.median(0, count, reach), max(length/block/2, 1)
	f.peaks = f.peaks[:0]
	for i, energy := range f.smooth {
		centre := min(i*block+block/2, samples-1)
		if centre >= start && centre < stop && energy > 0 && energy >= usual && highest(f.smooth, i, apart) {
			nearby := f.median(max(i-nearbyPeaks*apart, 0), min(i+nearbyPeaks*apart+1, count), reach)
			f.peaks = append(f.peaks, Peak{centre, energy, usual, max(usual, nearby), floats.Sum(f.window) * float64(block*channels)})
		}
	}
	return f.peaks
}

func energy(x []float64) (sum float64) {
	if len(x) > 8 {
		return kernel.Dot(x, x)
	}
	for _, v := range x {
		sum += v * v
	}
	return sum
}

func (f *Finder) median(start, stop, stride int) float64 {
	f.sample.Reset()
	for i := start; i < stop; i += stride {
		f.sample.Add(f.smooth[i])
	}
	return f.sample.Quantile(0.5)
}

// highest reports whether v[i] is the first of the largest values within reach of i.
func highest(v []float64, i, reach int) bool {
	for step := 1; step <= reach; step++ {
		if i >= step && v[i-step] >= v[i] || i+step < len(v) && v[i+step] > v[i] {
			return false
		}
	}
	return true
}
