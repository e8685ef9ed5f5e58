package lbfgsb

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// model is the quadratic model about the current point, on the variables that can move: those that
// the gradient does not press against a bound. Its slices run in step with index.
type model struct {
	index                 []int
	x, grad, lower, upper []float64
	columns               [][]float64 // of W
	flat                  []float64   // behind columns
	theta                 float64
	middle, reduced       system
	breakpoints           breakpoints
	held                  []int // the variables that reach a bound before the Cauchy point
	cauchy                []float64
	target, direction     []float64 // target = x + direction
}

// gather picks the variables that can move, and returns the largest of their gradients.
func (m *model) gather(p Problem, x, grad []float64) float64 {
	m.index, m.x, m.grad, m.lower, m.upper = m.index[:0], m.x[:0], m.grad[:0], m.lower[:0], m.upper[:0]
	largest := 0.0
	for i, g := range grad {
		if g >= 0 && p.Lower != nil && x[i] <= p.Lower[i] || g <= 0 && p.Upper != nil && x[i] >= p.Upper[i] {
			continue
		}
		m.index, m.x, m.grad = append(m.index, i), append(m.x, x[i]), append(m.grad, g)
		m.lower, m.upper = append(m.lower, bound(p.Lower, i, -1)), append(m.upper, bound(p.Upper, i, 1))
		largest = max(largest, math.Abs(g))
	}
	return largest
}

// blindCurvature sizes a first step: a closed box limits it well enough, and otherwise it has length 1.
func (m *model) blindCurvature() float64 {
	for c := range m.index {
		if math.IsInf(m.upper[c]-m.lower[c], 0) {
			return math.Sqrt(kernel.Dot(m.grad, m.grad))
		}
	}
	return 1
}

// minimize sets target and direction. It fails if rounding has spoilt the memory.
func (m *model) minimize(h *memory) bool {
	n := len(m.index)
	m.cauchy, m.target, m.direction = resize(m.cauchy, n), resize(m.target, n), resize(m.direction, n)
	m.gatherColumns(h)
	h.middle(&m.middle)
	m.reduced = m.middle
	if !m.middle.factor() || !m.newtonStep(m.findCauchyPoint()) {
		return false
	}
	// Projecting the step is quicker to find the active bounds, but only cutting it short is sure to descend.
	if m.aim(1) >= 0 {
		m.aim(m.stepWithinBox(m.cauchy, 1))
	}
	for c := range m.direction {
		m.direction[c] = m.target[c] - m.x[c]
	}
	return true
}

func (m *model) gatherColumns(h *memory) {
	n, pairs := len(m.index), len(h.pairs)
	m.theta, m.flat, m.columns = h.theta, resize(m.flat, 2*pairs*n), resize(m.columns, 2*pairs)
	for j, p := range h.pairs {
		y, s := m.flat[j*n:][:n], m.flat[(pairs+j)*n:][:n]
		for c, i := range m.index {
			y[c], s[c] = p.y[i], h.theta*p.s[i]
		}
		m.columns[j], m.columns[pairs+j] = y, s
	}
}

// project returns Wᵀv.
func (m *model) project(v []float64) (product vector) {
	for j, column := range m.columns {
		product[j] = kernel.Dot(column, v)
	}
	return product
}

// expand adds scale·W·v to dst.
func (m *model) expand(dst []float64, scale float64, v vector) {
	for j, column := range m.columns {
		kernel.Axpy(dst, scale*v[j], column)
	}
}

// newtonStep leaves in direction the step from the Cauchy point to the model's minimum over the free
// variables, by the Sherman-Morrison-Woodbury formula. offset is M Wᵀ(cauchy − x).
func (m *model) newtonStep(offset vector) bool {
	step := m.direction
	for c := range step {
		step[c] = -m.grad[c]/m.theta - (m.cauchy[c] - m.x[c])
	}
	m.expand(step, 1/m.theta, offset)
	for _, c := range m.held {
		step[c] = 0
		for _, column := range m.columns {
			column[c] = 0
		}
	}
	for i, column := range m.columns {
		for j, other := range m.columns[:i+1] {
			m.reduced.setSymmetric(i, j, m.reduced.a[i][j]-kernel.Dot(column, other)/m.theta)
		}
	}
	if !m.reduced.factor() {
		return false
	}
	m.expand(step, 1/m.theta, m.reduced.solve(m.project(step)))
	return true
}

// aim sets target to a share of the Newton step, projected on the box, and returns the slope towards it.
func (m *model) aim(share float64) (slope float64) {
	for c := range m.target {
		m.target[c] = clamp(m.cauchy[c]+share*m.direction[c], m.lower[c], m.upper[c])
		slope += m.grad[c] * (m.target[c] - m.x[c])
	}
	return slope
}

// stepWithinBox returns the longest step along direction, up to limit, that stays in the box.
func (m *model) stepWithinBox(from []float64, limit float64) float64 {
	for c, d := range m.direction {
		if d < 0 && from[c]+limit*d < m.lower[c] {
			limit = (m.lower[c] - from[c]) / d
		} else if d > 0 && from[c]+limit*d > m.upper[c] {
			limit = (m.upper[c] - from[c]) / d
		}
	}
	return limit
}

func (m *model) longestStep() float64 { return max(1, m.stepWithinBox(m.x, maxStep)) }

// move sets x a step along direction. A whole step lands exactly on the bounds that target touches.
func (m *model) move(x []float64, step float64) {
	for c, i := range m.index {
		x[i] = m.target[c]
		if step != 1 {
			x[i] = clamp(m.x[c]+step*m.direction[c], m.lower[c], m.upper[c])
		}
	}
}

func (m *model) slope(grad []float64) float64 { return sparseDot(m.direction, m.index, grad) }
