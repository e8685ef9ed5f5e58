package shape

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// An atom or a signal of several channels is one slice: a row for each channel, end to end.

// Row returns one of the rows of equal length that flat holds.
func Row[T any](flat []T, rows, i int) []T {
	length := len(flat) / rows
	return flat[i*length:][:length:length]
}

// Factor is a spatial pattern times a waveform of unit norm.
type Factor struct{ Pattern, Waveform []float64 }

// Factors returns up to rank factors whose sum is nearest to d, the largest first, by power iteration and
// deflation. A d of that rank or less is reproduced to within rounding. It costs O(rank × len(d)).
func Factors(d []float64, channels, rank int) []Factor {
	const steps = 12 // deflation takes up in the next factor what these leave
	const rounding = 1e-9
	rest, least := slices.Clone(d), rounding*Norm(d)
	var factors []Factor
	for len(factors) < min(rank, channels) && Norm(rest) > least {
		f := Factor{make([]float64, channels), slices.Clone(Row(rest, channels, Peak(rest)/(len(d)/channels)))}
		Normalise(f.Waveform)
		for step := 0; ; step++ {
			for c := range f.Pattern {
				f.Pattern[c] = kernel.Dot(f.Waveform, Row(rest, channels, c))
			}
			if step == steps || channels == 1 {
				break
			}
			Project(f.Waveform, rest, f.Pattern, 0)
			Normalise(f.Waveform)
		}
		f.AddTo(rest, -1)
		factors = append(factors, f)
	}
	return factors
}

// AddTo adds gain times the factor to an atom.
func (f Factor) AddTo(d []float64, gain float64) {
	for c, weight := range f.Pattern {
		kernel.Axpy(Row(d, len(f.Pattern), c), gain*weight, f.Waveform)
	}
}

// Project sets dst to the sum of x's rows from sample start on, each times its entry in pattern.
func Project(dst, x, pattern []float64, start int) {
	clear(dst)
	for c, weight := range pattern {
		if weight != 0 {
			kernel.Axpy(dst, weight, Row(x, len(pattern), c)[start:][:len(dst)])
		}
	}
}

// Mix sets dst to the product of a square matrix, by rows, with x. A nil matrix is the identity.
func Mix(dst, matrix, x []float64) {
	if matrix == nil {
		copy(dst, x)
		return
	}
	const run = 256 // samples of all channels that stay in the cache
	channels := int(math.Round(math.Sqrt(float64(len(matrix)))))
	samples := len(x) / channels
	for start := 0; start < samples; start += run {
		for c := range channels {
			Project(Row(dst, channels, c)[start:min(start+run, samples)], x, Row(matrix, channels, c), start)
		}
	}
}

// Envelope returns the root of the sum of the channels' squares, at each sample.
func Envelope(d []float64, channels int) []float64 {
	envelope := make([]float64, len(d)/channels)
	for i, v := range d {
		envelope[i%len(envelope)] += v * v
	}
	for l, energy := range envelope {
		envelope[l] = math.Sqrt(energy)
	}
	return envelope
}

// Concentration returns the share of an atom's energy that its largest few instants hold.
func Concentration(d []float64, channels, instants int) float64 {
	heights := Envelope(d, channels)
	slices.Sort(heights)
	top := heights[max(len(heights)-instants, 0):]
	return kernel.Dot(top, top) / kernel.Dot(d, d)
}
