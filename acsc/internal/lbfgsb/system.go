package lbfgsb

import "math"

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
	size  int
	a     [2 * corrections]vector
	pivot [2 * corrections]int
}

func (s *system) setSymmetric(i, j int, value float64) { s.a[i][j], s.a[j][i] = value, value }

// factor replaces the matrix by its LU factors, and reports whether it is regular.
func (s *system) factor() bool {
	for i := range s.size {
		best := i
		for r := i + 1; r < s.size; r++ {
			if math.Abs(s.a[r][i]) > math.Abs(s.a[best][i]) {
				best = r
			}
		}
		s.pivot[i] = best
		s.a[i], s.a[best] = s.a[best], s.a[i]
		inverse := 1 / s.a[i][i]
		if !finite(inverse) {
			return false
		}
		top := s.a[i][i+1 : s.size]
		for r := i + 1; r < s.size; r++ {
			s.a[r][i] *= inverse
			ratio, row := s.a[r][i], s.a[r][i+1:][:len(top)]
			for c, v := range top {
				row[c] -= ratio * v
			}
		}
	}
	return true
}

func (s *system) solve(b vector) vector {
	for i := range s.size {
		b[i], b[s.pivot[i]] = b[s.pivot[i]], b[i]
		sum := b[i]
		for c, v := range s.a[i][:i] {
			sum -= v * b[c]
		}
		b[i] = sum
	}
	for i := s.size - 1; i >= 0; i-- {
		sum := b[i]
		for c := i + 1; c < s.size; c++ {
			sum -= s.a[i][c] * b[c]
		}
		b[i] = sum / s.a[i][i]
	}
	return b
}
