package dual

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// system solves (H + diag β) d = rhs on the rows of some atoms, with one β for each.
type system interface {
	// solve reports whether the matrix was positive definite.
	solve(d, shifts, rhs []float64) bool
}

func (q *Quadratic) newSystem(members []int) system {
	if len(members) == 1 && q.width == 1 {
		k := members[0]
		return &levinson{
			row:      q.h[q.index(k, 0, k, 0):][:q.length],
			forward:  make([]float64, q.length),
			backward: make([]float64, q.length),
			spare:    make([]float64, q.length),
		}
	}
	c := &cholesky{length: q.length}
	for i, j := range members {
		for l := range q.length {
			row := make([]float64, i*q.length+l+1)
			for column := range row {
				row[column] = q.h[q.index(j, l, members[column/q.length], column%q.length)]
			}
			c.lower, c.factor = append(c.lower, row), append(c.factor, make([]float64, len(row)))
		}
	}
	return c
}

// cholesky solves any block in O(n³). It runs on the vector kernels, which gonum's factorisation lacks.
type cholesky struct {
	length        int
	lower, factor [][]float64 // triangles, by rows
}

func (c *cholesky) solve(d, shifts, rhs []float64) bool {
	for i, row := range c.factor {
		for j, above := range c.factor[:i] {
			row[j] = (c.lower[i][j] - kernel.Dot(row[:j], above)) / above[j]
		}
		pivot := c.lower[i][i] + shifts[i/c.length] - kernel.Dot(row[:i], row)
		if !(pivot > 0) {
			return false
		}
		row[i] = math.Sqrt(pivot)
		d[i] = (rhs[i] - kernel.Dot(row[:i], d)) / row[i]
	}
	for i := len(d) - 1; i >= 0; i-- {
		d[i] /= c.factor[i][i]
		kernel.Axpy(d, -d[i], c.factor[i][:i])
	}
	return true
}

// levinson solves a symmetric Toeplitz block in O(n²), by growing the solution one row at a time.
type levinson struct {
	row []float64
	// forward is the prediction-error filter of the current order, and backward ends with its reverse.
	forward, backward, spare []float64
}

func (t *levinson) solve(d, shifts, rhs []float64) bool {
	n := len(d)
	clear(t.forward)
	clear(t.backward)
	clear(d)
	t.forward[0], t.backward[n-1] = 1, 1
	power := t.row[0] + shifts[0]
	for order := range n {
		forward, backward := t.forward[:order+1], t.backward[n-1-order:]
		if order > 0 {
			reflection := -kernel.Dot(backward[1:], t.row[1:]) / power
			copy(t.spare, forward)
			kernel.Axpy(forward, reflection, backward)
			kernel.Axpy(backward, reflection, t.spare[:order+1])
			power *= 1 - reflection*reflection
		}
		if !(power > 0) {
			return false
		}
		kernel.Axpy(d, kernel.Dot(backward, rhs)/power, backward)
	}
	return true
}
