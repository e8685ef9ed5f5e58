// Package worth is the one test of whether an atom should exist. It decides birth, merging and retirement by the sign of
//
//	G = Σₑ Gain(e) − ½ n ((threshold + √(D/n))² − threshold²)
//
// over the atom's n events, where D is the number of independent values in an atom. The second term is what chance
// would gain: an atom that is fitted to n windows of noise scores √(D/n) more on each of them than it would on others.
package worth

import (
	"math"
)

// Tolerance is the share of its size by which an occurrence may differ from an atom, and still be that atom's waveform.
const Tolerance = 0.3

// Gain is what an atom adds to the log-likelihood of one event. score is the event's on this atom, and rival that on the
// best of the others. The atom gains only what the threshold would not excuse, and what the rival leaves beyond Tolerance:
//
//	½ (score² − max(threshold², rival² + misfit²)) / (1 + (misfit/threshold)²),  misfit = Tolerance × score
//
// The divisor counts misfit as noise, so that one huge artifact cannot pay for an atom.
func Gain(score, rival, threshold float64) float64 {
	misfit, least := Tolerance*Tolerance*score*score, threshold*threshold
	return (score*score - max(least, rival*rival+misfit)) / 2 / (1 + misfit/least)
}

// Of returns G, given the sum of the events' gains and D. One event is no recurrence, whatever its gain.
func Of(gains, events, freedom, threshold float64) float64 {
	if events < 2 {
		return math.Inf(-1)
	}
	return gains - threshold*math.Sqrt(freedom*events) - freedom/2
}
