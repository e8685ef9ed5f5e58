package lbfgsb

// vector has one value for each column of W.
type vector [2 * corrections]float64

func (v *vector) dot(w *vector) float64 {
	sum := 0.0
	for i := range v {
		sum += v[i] * w[i]
	}
	return sum
}

func (v *vector) addScaled(scale float64, w *vector) {
	for i := range v {
		v[i] += scale * w[i]
	}
}

// system is a linear system of the size of M. Two are factored in every iteration, where LAPACK's
// overhead would cost more than the arithmetic.
type system struct {
	size int
	// a holds the lower triangle of a symmetric matrix, and inverse its pivots' reciprocals.
	a       [2 * corrections]vector
	inverse vector
}

// factor replaces the matrix by L of L D Lᵀ, and reports whether it is regular. The first half of the pivots
// are negative and the rest positive, unless rounding has spoilt the matrix, so no rows need to be exchanged.
func (s *system) factor() bool {
	for i := range s.size {
		row := &s.a[i]
		// The row of L·D comes first, and is then divided by D.
		for j := range i {
			sum, scaled := row[j], row[:j]
			for c, v := range s.a[j][:j] {
				sum -= scaled[c] * v
			}
			row[j] = sum
		}
		pivot := row[i]
		for j, v := range row[:i] {
			row[j] = v * s.inverse[j]
			pivot -= v * row[j]
		}
		s.inverse[i] = 1 / pivot
		if !finite(s.inverse[i]) || pivot < 0 != (2*i < s.size) {
			return false
		}
	}
	return true
}

func (s *system) solve(b vector) vector {
	for i := range s.size {
		sum := b[i]
		for c, v := range s.a[i][:i] {
			sum -= v * b[c]
		}
		b[i] = sum
	}
	for i := range s.size {
		b[i] *= s.inverse[i]
	}
	for i := s.size - 1; i > 0; i-- {
		known := b[i]
		for c, v := range s.a[i][:i] {
			b[c] -= v * known
		}
	}
	return b
}
