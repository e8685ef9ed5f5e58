package lbfgsb

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// findCauchyPoint follows the projected steepest descent to the model's first minimum along it, and
// sets cauchy and held. It returns M Wᵀ(cauchy − x).
func (m *model) findCauchyPoint() (offset vector) {
	m.listBreakpoints()
	m.held = m.held[:0]

	// p is Wᵀ times the gradient of the variables that still move.
	p := m.project(m.grad)
	mp := m.middle.solve(p)
	slope := -kernel.Dot(m.grad, m.grad)
	least := -0x1p-52 * m.theta * slope
	curvature := max(-m.theta*slope-p.dot(&mp), least)
	time := 0.0
	for len(m.breakpoints) > 0 && m.breakpoints[0].time-time <= -slope/curvature {
		next := m.breakpoints.pop()
		c, elapsed := next.variable, next.time-time
		time = next.time
		m.held = append(m.held, c)

		var row vector
		for j, column := range m.columns {
			row[j] = column[c]
		}
		g, mRow := m.grad[c], m.middle.solve(row)
		offset.addScaled(-elapsed, &mp)
		slope += elapsed*curvature + g*g*(1-m.theta*time) - g*row.dot(&offset)
		curvature = max(curvature-m.theta*g*g+2*g*row.dot(&mp)-g*g*row.dot(&mRow), least)
		mp.addScaled(-g, &mRow)
	}
	rest := max(-slope/curvature, 0)
	if len(m.held) == len(m.index) {
		rest = 0
	}
	offset.addScaled(-rest, &mp)
	for c, g := range m.grad {
		m.cauchy[c] = clamp(m.x[c]-(time+rest)*g, m.lower[c], m.upper[c])
	}
	for _, c := range m.held {
		m.cauchy[c] = m.boundAhead(c)
	}
	return offset
}

// boundAhead is the bound towards which variable c descends.
func (m *model) boundAhead(c int) float64 {
	if m.grad[c] > 0 {
		return m.lower[c]
	}
	return m.upper[c]
}

func (m *model) listBreakpoints() {
	m.breakpoints = m.breakpoints[:0]
	for c, g := range m.grad {
		if edge := m.boundAhead(c); g != 0 && !math.IsInf(edge, 0) {
			m.breakpoints = append(m.breakpoints, breakpoint{(m.x[c] - edge) / g, c})
		}
	}
	for i := len(m.breakpoints)/2 - 1; i >= 0; i-- {
		m.breakpoints.sink(i)
	}
}

// breakpoint is when a variable reaches its bound.
type breakpoint struct {
	time     float64
	variable int
}

// breakpoints is a heap, earliest first: few are passed, so sorting all would be wasted.
type breakpoints []breakpoint

func (b *breakpoints) pop() breakpoint {
	first, last := (*b)[0], len(*b)-1
	(*b)[0] = (*b)[last]
	*b = (*b)[:last]
	b.sink(0)
	return first
}

func (b breakpoints) sink(i int) {
	for child := 2*i + 1; child < len(b); i, child = child, 2*child+1 {
		if child+1 < len(b) && b[child+1].time < b[child].time {
			child++
		}
		if b[i].time <= b[child].time {
			return
		}
		b[i], b[child] = b[child], b[i]
	}
}
