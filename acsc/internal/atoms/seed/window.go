// Package seed proposes atoms from the waveforms that recur among windows of signal.
package seed

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// Window is a stretch of signal around a peak of energy: an atom's length, and a margin on both sides
// within which it can be aligned with others.
type Window struct {
	// Samples are scaled so that the middle has unit norm; Norm is what it had.
	Samples []float32
	Norm    float64
}

// Size is the number of samples in a window for atoms of the given length.
func Size(length int) int { return length + 2*margin(length) }

func margin(length int) int { return length / 2 }

// Cut returns the window of x around centre, with zeros beyond x. It reports false if that is flat.
func Cut(x []float64, centre, length int) (Window, bool) {
	return CutInto(make([]float32, Size(length)), x, centre, length)
}

// CutInto is Cut into the Size(length) values of samples.
func CutInto(samples []float32, x []float64, centre, length int) (Window, bool) {
	first := centre - length/2
	middle := x[min(max(first, 0), len(x)):max(min(first+length, len(x)), 0)]
	norm := math.Sqrt(kernel.Dot(middle, middle))
	if !(norm > 0) {
		return Window{}, false
	}
	w := Window{Samples: samples, Norm: norm}
	clear(samples)
	first -= margin(length)
	for i := max(-first, 0); i < min(len(w.Samples), len(x)-first); i++ {
		w.Samples[i] = float32(min(max(x[first+i]/norm, -loudestMargin), loudestMargin))
	}
	return w, true
}

// loudestMargin clips what lies beside a window, so that sums of squares stay within a float32.
const loudestMargin = 4

// Peak is a local maximum of a signal's energy.
type Peak struct {
	Centre int
	// Energy is the sum of squares over an atom's length, with less weight towards the ends.
	Energy float64
}

// Finder finds peaks of energy. The zero value is ready.
type Finder struct {
	blocks, window, smooth []float64
	peaks                  []Peak
}

// Peaks returns the peaks of x between start and stop, in order and over half an atom apart.
// They last until the next call.
func (f *Finder) Peaks(x []float64, start, stop, length int) []Peak {
	block := max(length/16, 1)
	reach := max(length/block/2, 1)
	f.blocks, f.peaks = appendZeros(f.blocks[:0], reach), f.peaks[:0]
	for i := 0; i < len(x); i += block {
		part := x[i:min(i+block, len(x))]
		f.blocks = append(f.blocks, kernel.Dot(part, part))
	}
	f.window = f.window[:0]
	for i := -reach; i <= reach; i++ {
		f.window = append(f.window, 1-float64(i*i)/float64((reach+1)*(reach+1)))
	}
	f.smooth = append(f.smooth[:0], f.blocks[reach:]...)
	f.blocks = appendZeros(f.blocks, reach)
	kernel.Correlate64(f.smooth, f.blocks, f.window)
	for i, energy := range f.smooth {
		centre := min(i*block+block/2, len(x)-1)
		if centre >= start && centre < stop && energy > 0 && highest(f.smooth, i, reach) {
			f.peaks = append(f.peaks, Peak{centre, energy})
		}
	}
	return f.peaks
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

// appendZeros allocates only to grow, also in builds that do not optimise an append of make.
func appendZeros(x []float64, n int) []float64 {
	x = slices.Grow(x, n)[:len(x)+n]
	clear(x[len(x)-n:])
	return x
}
