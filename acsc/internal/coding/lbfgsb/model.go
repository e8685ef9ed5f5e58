package lbfgsb

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/internal/buffer"
)

// model is the quadratic model about the current point, on the variables that can move: those that
// the gradient does not press against a bound. Its slices run in step with index.
type model struct {
	index                 []int32
	x, grad, lower, upper []float64
	columns               [][]float64 // of W
	flat                  []float64   // behind columns
	theta                 float64
	middle, reduced       system
	breakpoints           breakpoints
	held                  []int     // the variables that reach a bound before the Cauchy point
	heldRows              []float64 // their rows of W
	cauchy                []float64
	target, direction     []float64 // target = x + direction
}

// gather picks the variables that can move, and returns the largest of their gradients.
func (m *model) gather(p Problem, x, grad []float64) float64 {
	m.index = buffer.Resized(m.index, len(x))
	if p.Lower != nil {
		m.index = m.index[:kernel.Loose(m.index, x, p.Lower, grad)]
	} else {
		for i := range m.index {
			m.index[i] = int32(i)
		}
	}
	if p.Upper != nil {
		m.index = slices.DeleteFunc(m.index, func(i int32) bool { return grad[i] <= 0 && x[i] >= p.Upper[i] })
	}
	n := len(m.index)
	m.x, m.grad, m.lower, m.upper = buffer.Resized(m.x, n), buffer.Resized(m.grad, n), buffer.Resized(m.lower, n), buffer.Resized(m.upper, n)
	largest := 0.0
	for c, i := range m.index {
		m.x[c], m.grad[c], m.lower[c], m.upper[c] = x[i], grad[i], bound(p.Lower, int(i), -1), bound(p.Upper, int(i), 1)
		largest = max(largest, math.Abs(grad[i]))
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
	m.cauchy, m.target, m.direction = buffer.Resized(m.cauchy, n), buffer.Resized(m.target, n), buffer.Resized(m.direction, n)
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
	m.theta, m.flat, m.columns = h.theta, buffer.Resized(m.flat, 2*pairs*n), buffer.Resized(m.columns, 2*pairs)
	for j, p := range h.pairs {
		y, s := m.flat[j*n:][:n], m.flat[(pairs+j)*n:][:n]
		for c, i := range m.index {
			y[c], s[c] = p.scale*p.y[i], h.theta*p.s[i]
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
	}
	m.heldRows = buffer.Resized(m.heldRows, len(m.held)*len(m.columns))
	clear(m.heldRows)
	m.swapHeldRows()
	defer m.swapHeldRows()
	for i, column := range m.columns {
		for j, other := range m.columns[:i+1] {
			m.reduced.a[i][j] -= kernel.Dot(column, other) / m.theta
		}
	}
	if !m.reduced.factor() {
		return false
	}
	m.expand(step, 1/m.theta, m.reduced.solve(m.project(step)))
	return true
}

// swapHeldRows exchanges heldRows with the held variables' rows of W.
func (m *model) swapHeldRows() {
	for j, column := range m.columns {
		for h, c := range m.held {
			kept := &m.heldRows[j*len(m.held)+h]
			column[c], *kept = *kept, column[c]
		}
	}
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
