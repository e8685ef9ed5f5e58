package dsp

import (
	"math"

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
	fft, window := newTransform(segment), hann(segment)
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
