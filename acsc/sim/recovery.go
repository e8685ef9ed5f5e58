package sim

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Similarity returns the largest normalised cross-correlation of two atoms over all shifts: 1 for the
// same shape and sign, and 0 if either is all zero. Their lengths may differ.
func Similarity(a, b []float64) float64 {
	norms := floats.Norm(a, 2) * floats.Norm(b, 2)
	if !(norms > 0) {
		return 0
	}
	best := 0.0
	for shift := 1 - len(b); shift < len(a); shift++ {
		start, end := max(shift, 0), min(shift+len(b), len(a))
		best = max(best, floats.Dot(a[start:end], b[start-shift:end-shift]))
	}
	return best / norms
}

// Recovery returns the [Similarity] of the worst recovered true atom, when each is matched to a learned
// atom of its own so that this is highest. It is 0 if there are too few learned atoms.
func Recovery(truth, learned [][]float64) float64 {
	similarity := make([][]float64, len(truth))
	for i, a := range truth {
		for _, b := range learned {
			similarity[i] = append(similarity[i], Similarity(a, b))
		}
	}
	for _, level := range slices.Backward(slices.Sorted(slices.Values(slices.Concat(similarity...)))) {
		if allMatch(similarity, level) {
			return level
		}
	}
	return 0
}

// allMatch reports whether every row can have its own column at the level or above, by augmenting paths.
func allMatch(similarity [][]float64, level float64) bool {
	owner := slices.Repeat([]int{-1}, len(similarity[0]))
	tried := make([]bool, len(owner))
	var place func(row int) bool
	place = func(row int) bool {
		for column, s := range similarity[row] {
			if s < level || tried[column] {
				continue
			}
			tried[column] = true
			if owner[column] < 0 || place(owner[column]) {
				owner[column] = row
				return true
			}
		}
		return false
	}
	for row := range similarity {
		clear(tried)
		if !place(row) {
			return false
		}
	}
	return true
}
