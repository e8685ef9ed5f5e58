// Package noise is the one account of what a trial holds besides its events. The whitened residual has the variance
//
//	v(t) = φ(t) s(t)² + Σₑ (aₑ m(t − tₑ))²
//
// s is the background's level, which a Meter follows. φ is the α-stable factor, whose expected inverse is the weight. The sum is
// the misfit of the events e nearby, of size aₑ: no atom fits exactly, and beside an event of fifty standard deviations the
// misfit alone would pass any threshold. The test of an event, λ and the weights' σ all follow from Bar.
package noise

import "math"

// Bar returns the size that the background exceeds only by some standard deviations of chance, given its level and the sum of
// the squared misfits at that place:
//
//	√((deviations × level)² + Σ misfit²)
//
// A misfit is a bound already, so it takes no factor.
func Bar(deviations, level, squaredMisfits float64) float64 {
	return math.Sqrt(deviations*deviations*level*level + squaredMisfits)
}

// UnderBar returns the larger of the Bar's two terms. It is λ, which must not shrink away what would just pass the Bar.
func UnderBar(deviations, level, misfit float64) float64 { return max(deviations*level, misfit) }
