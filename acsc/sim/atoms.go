// Package sim makes signals whose atoms and events are known, and scores how well they were recovered.
// The same settings and seed give the same signal.
package sim

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Shapes returns count atoms of zero mean and unit norm: a triangle and a square wave, then the same
// with two cycles, with three, and so on. An atom too short to show its shape is a unit impulse.
func Shapes(count, length int) [][]float64 {
	atoms := make([][]float64, max(count, 0))
	for k := range atoms {
		cycles := float64(k/2 + 1)
		atoms[k] = sampled(length, func(t float64) float64 {
			_, phase := math.Modf(t * cycles)
			if k%2 == 0 {
				return 1 - math.Abs(2*phase-1)
			}
			return math.Copysign(1, 0.5-phase)
		})
	}
	return atoms
}

// SpikeWave returns a sharp negative spike followed by a slow wave, of zero mean and unit norm.
func SpikeWave(length int) []float64 {
	return sampled(length, func(t float64) float64 { return 0.3*bump(t, 0.55, 0.1) - bump(t, 0.3, 0.03) })
}

// Spindle returns six cycles that wax and wane, of zero mean and unit norm.
func Spindle(length int) []float64 {
	return sampled(length, func(t float64) float64 { return bump(t, 0.5, 0.15) * math.Cos(12*math.Pi*(t-0.5)) })
}

func bump(t, centre, width float64) float64 {
	u := (t - centre) / width
	return math.Exp(-u * u / 2)
}

// sampled evaluates a shape over (0, 1), then centres and normalises it.
func sampled(length int, shape func(t float64) float64) []float64 {
	if length < 1 {
		return nil
	}
	atom := make([]float64, length)
	for i := range atom {
		atom[i] = shape((float64(i) + 0.5) / float64(length))
	}
	floats.AddConst(-floats.Sum(atom)/float64(length), atom)
	if floats.Norm(atom, 2) < 1e-9 {
		atom[0] = 1
	}
	floats.Scale(1/floats.Norm(atom, 2), atom)
	return atom
}
