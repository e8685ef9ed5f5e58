// Package match compares found events with true ones.
package match

import "slices"

// Score counts a one-to-one matching.
type Score struct{ Matched, Found, True int }

// Events pairs each true sample with at most one found sample no further away than the tolerance.
// Walking both in order finds the most pairs.
func Events(truth, found []int64, tolerance int64) Score {
	score := Score{Found: len(found), True: len(truth)}
	truth, found = slices.Sorted(slices.Values(truth)), slices.Sorted(slices.Values(found))
	for len(truth) > 0 && len(found) > 0 {
		switch {
		case found[0] < truth[0]-tolerance:
			found = found[1:]
		case found[0] > truth[0]+tolerance:
			truth = truth[1:]
		default:
			score.Matched, truth, found = score.Matched+1, truth[1:], found[1:]
		}
	}
	return score
}

// F1 is the harmonic mean of precision and recall.
func (s Score) F1() float64 { return 2 * float64(s.Matched) / float64(max(s.Found+s.True, 1)) }
