package dsp

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// hann is the periodic Hann window.
func hann(n int) []float64 {
	window := make([]float64, n)
	for i := range window {
		window[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/float64(n))
	}
	return window
}

// Welch returns the one-sided power density, in unit²/Hz, at multiples of rate/segment. It averages Hann-windowed
// segments that overlap by half, each without its mean, and skips those with missing values. It is nil if none is left.
func Welch(x []float64, rate float64, segment int) []float64 {
	if segment < 2 || segment > len(x) {
		return nil
	}
	fft, window := fourier.NewFFT(segment), hann(segment)
	samples, spectrum, power := make([]float64, segment), make([]complex128, segment/2+1), make([]float64, segment/2+1)
	count := 0.0
	for start := 0; start+segment <= len(x); start += segment - segment/2 {
		copy(samples, x[start:])
		mean := floats.Sum(samples) / float64(segment)
		if !usable(mean) {
			continue
		}
		floats.AddConst(-mean, samples)
		floats.Mul(samples, window)
		for i, c := range fft.Coefficients(spectrum, samples) {
			power[i] += real(c)*real(c) + imag(c)*imag(c)
		}
		count++
	}
	if count == 0 {
		return nil
	}
	floats.Scale(1/(count*rate*floats.Dot(window, window)), power)
	floats.Scale(2, power[1:(segment+1)/2])
	return power
}

// MainsHum returns 50 or 60 Hz, whichever is stronger, and the share of the power above 1 Hz that it and its harmonics
// add to the background around them. Both are 0 if no line stands out, or if raw is shorter than about half a second.
func MainsHum(raw []float64, rate float64) (hz, share float64) {
	if !(rate >= 100) || float64(len(raw)) < rate/2 {
		return 0, 0
	}
	segment := 1 << (bits.Len(uint(min(4*rate, float64(len(raw))))) - 1)
	power, binHz := Welch(raw, rate, segment), rate/float64(segment)
	if power == nil {
		return 0, 0
	}
	total := floats.Sum(power[int(math.Ceil(1/binHz)):])
	for _, mains := range []float64{50, 60} {
		excess := 0.0
		for h, frequency := range harmonics(mains, rate) {
			wander := 0.1 * float64(h+1) / binHz
			excess += lineExcess(power, int(math.Round(frequency*float64(segment))), 2+int(wander))
		}
		if excess > share*total {
			hz, share = mains, excess/total
		}
	}
	return hz, min(share, 1)
}

// lineExcess is the power within width bins of a line that lies above its flanks' level, or 0 if the line is not clear.
func lineExcess(power []float64, bin, width int) float64 {
	within := func(from, to int) []float64 { return power[min(max(from, 0), len(power)):min(max(to, 0), len(power))] }
	line := within(bin-width, bin+width+1)
	background := median(slices.Concat(within(bin-3*width, bin-width), within(bin+width+1, bin+3*width+1)))
	if excess := floats.Sum(line) - background*float64(len(line)); excess > 2*background*float64(len(line)) {
		return excess
	}
	return 0
}
