// Package shape compares, shifts and centres waveforms, and splits those of several channels into factors.
package shape

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// Norm is the Euclidean norm.
func Norm(d []float64) float64 { return math.Sqrt(kernel.Dot(d, d)) }

// Normalise scales d to unit norm, and reports whether it could.
func Normalise(d []float64) bool {
	norm := Norm(d)
	if !(norm > 0) || math.IsInf(norm, 0) {
		return false
	}
	for i := range d {
		d[i] /= norm
	}
	return true
}

// Peak returns the first index at which d is largest in magnitude.
func Peak(d []float64) int {
	peak := 0
	for i, v := range d {
		if math.Abs(v) > math.Abs(d[peak]) {
			peak = i
		}
	}
	return peak
}

// Crest returns the local maximum of |d| that lies uphill of the given index.
func Crest(d []float64, i int) int {
	for i > 0 && math.Abs(d[i-1]) > math.Abs(d[i]) {
		i--
	}
	for i+1 < len(d) && math.Abs(d[i+1]) > math.Abs(d[i]) {
		i++
	}
	return i
}

// TwinSimilarity is that of two atoms which would split one waveform's events between them.
const TwinSimilarity = 0.9

// HalfSimilarity is that of an atom which explains half of another's energy.
const HalfSimilarity = math.Sqrt2 / 2

// Slices is the number of parts of an atom within which its energy is taken as even.
const Slices = 16

// Align returns the largest normalised cross-correlation of two atoms of one size, at any shift,
// and the whole lag at which a[l+lag] matches b[l].
func Align(a, b []float64, channels int) (similarity float64, lag int) {
	length, norms := len(a)/channels, Norm(a)*Norm(b)
	if !(norms > 0) {
		return 0, 0
	}
	padded, part, products := make([]float64, 3*length-2), make([]float64, 2*length-1), make([]float64, 2*length-1)
	for _, f := range Factors(b, channels, channels) {
		Project(padded[length-1:][:length], a, f.Pattern, 0)
		kernel.Correlate64(part, padded, f.Waveform)
		kernel.Axpy(products, 1, part)
	}
	best := length - 1
	for i, v := range products {
		if v > products[best] {
			best = i
		}
	}
	top := products[best]
	if best > 0 && best < len(products)-1 {
		_, top = Top(products[best-1], top, products[best+1]) // one sharp spike can be sampled at two phases
	}
	return min(top/norms, 1), best - (length - 1)
}

// Top returns the top of the parabola through three successive values: its distance from the middle one, within ±0.5, and its height.
func Top(before, here, after float64) (offset, height float64) {
	bend := 2*here - before - after
	if !(bend > 0) {
		return 0, here
	}
	offset = min(max((after-before)/(2*bend), -0.5), 0.5)
	return offset, here + offset*((after-before)-bend*offset)/2
}

// Shift moves d later by the given number of samples, or earlier, and fills in zeros.
func Shift(d []float64, by int) {
	if by >= 0 {
		copy(d[by:], d)
		clear(d[:by])
		return
	}
	copy(d, d[-by:])
	clear(d[len(d)+by:])
}

const (
	// An atom is cut off if a sixteenth at one end holds crowdedEdge of its energy, and lopsided times
	// as much as the eighth at the other end, which a shift would partly lose.
	crowdedEdge = 0.004
	lopsided    = 4
)

// Recentring returns the Shift that gives room to a waveform that runs off one end, or 0 if it needs none.
// It looks at the ends, not at the centre of energy, which would cut the tail off a spike and wave.
func Recentring(d []float64) int {
	step := len(d) / Slices
	if step == 0 {
		return 0
	}
	energy := func(part []float64) float64 { return kernel.Dot(part, part) }
	least := crowdedEdge * energy(d)
	switch {
	case energy(d[:step]) > max(least, lopsided*energy(d[len(d)-2*step:])):
		return step
	case energy(d[len(d)-step:]) > max(least, lopsided*energy(d[:2*step])):
		return -step
	}
	return 0
}

// ForTail returns the Shift that shares out the empty slices at the ends of d, if far more lie before the waveform than after
// it, or else 0. A whitened fit tapers a tail that is cut off, so that Recentring cannot see it.
func ForTail(d []float64) int {
	const emptyShare, hysteresis = 0.03, Slices / 4
	step := len(d) / Slices
	var energies [Slices]float64
	for i := range energies {
		part := d[i*len(d)/Slices:][:step]
		energies[i] = kernel.Dot(part, part)
	}
	least := emptyShare * slices.Max(energies[:])
	filled := func(energy float64) bool { return energy > least }
	before := slices.IndexFunc(energies[:], filled)
	slices.Reverse(energies[:])
	if after := slices.IndexFunc(energies[:], filled); after < hysteresis && before-after >= hysteresis {
		return -step * (before - after) / 2
	}
	return 0
}

// Crop returns the part of x, of the given length, that holds most energy. Among parts that hold about
// the same, it prefers the one that has it in the middle.
func Crop(x []float64, length int) []float64 {
	squares, window := make([]float64, len(x)), make([]float64, length)
	kernel.Mul(squares, x, x)
	for l := range window {
		u := 2*(float64(l)+0.5)/float64(length) - 1
		window[l] = 1 - u*u*u*u/2
	}
	held := make([]float64, len(x)-length+1)
	kernel.Correlate64(held, squares, window)
	return x[Peak(held):][:length:length]
}

// Lobe returns the middle and the width, less the smoothing's, of the span around the highest point of d's energy,
// smoothed over a window, in which that stays above a share of it.
func Lobe(d []float64, window int, share float64) (middle, width int) {
	energy := make([]float64, max(len(d)-window, 0)+1)
	for l := range energy {
		part := d[l:min(l+window, len(d))]
		energy[l] = kernel.Dot(part, part)
	}
	top := Peak(energy)
	first, last := top, top
	for first > 0 && energy[first-1] >= share*energy[top] {
		first--
	}
	for last+1 < len(energy) && energy[last+1] >= share*energy[top] {
		last++
	}
	return (first + last + window) / 2, max(last-first+1-window, 1)
}

// AsPair returns the shares of d's norm that one shifted atom and the sum of two explain, chosen by orthogonal matching
// pursuit, and the number of samples between their shifts.
func AsPair(d []float64, atoms [][]float64, channels int) (one, both float64, apart int) {
	rest, first := slices.Clone(d), make([]float64, len(d))
	var lags [2]int
	for term := range lags {
		best, most := make([]float64, len(d)), 0.0
		for _, atom := range atoms {
			if similarity, lag := Align(rest, atom, channels); similarity > most {
				most, lags[term] = similarity, lag
				copy(best, atom)
			}
		}
		for row := range slices.Chunk(best, len(best)/channels) {
			Shift(row, lags[term])
		}
		kernel.Axpy(best, -kernel.Dot(best, first), first)
		Normalise(best)
		kernel.Axpy(rest, -kernel.Dot(rest, best), best)
		first, one, both = best, both, math.Sqrt(max(1-kernel.Dot(rest, rest)/kernel.Dot(d, d), 0))
	}
	return one, both, max(lags[0]-lags[1], lags[1]-lags[0])
}

// UnitRows returns copies of unit norm.
func UnitRows(rows [][]float64) [][]float64 {
	unit := make([][]float64, len(rows))
	for k, row := range rows {
		unit[k] = slices.Clone(row)
		Normalise(unit[k])
	}
	return unit
}

// Repeats reports that an atom holds two or more cycles of a period: it is like itself that many samples later.
func Repeats(d []float64, channels int, period float64) bool {
	length, lag := len(d)/channels, int(math.Round(period))
	if lag < 1 || 2*lag > length {
		return false
	}
	product := 0.0
	for row := range slices.Chunk(d, length) {
		product += kernel.Dot(row[:length-lag], row[lag:])
	}
	return product > kernel.Dot(d, d)/4
}
