package lbfgsb

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/internal/buffer"
)

// corrections is the number of past steps that shape the Hessian.
const corrections = 10

// pair is a step s and the change y of the gradient over it. Both count as divided by the length of s,
// which leaves the Hessian as it is and keeps the small systems well scaled.
type pair struct {
	// s is zero but at the indices in moved. y has yet to be multiplied by scale.
	s, y  []float64
	moved []int32
	scale float64
	// sy and ss hold the products of s with the y and s of this pair and of older ones, by slot.
	sy, ss [corrections]float64
	slot   int
}

// memory is the compact Hessian B = θI − W M Wᵀ, where W = [Y θS].
type memory struct {
	pairs []*pair // oldest first
	slots [corrections]pair
	theta float64
	step  []float64
}

func (h *memory) forget() { h.pairs = h.pairs[:0] }

// remember adds the step from the model's point to x, unless it shows no positive curvature.
func (h *memory) remember(m *model, x, grad, previous []float64) {
	h.step = buffer.Resized(h.step, len(m.index))
	for c, i := range m.index {
		h.step[c] = x[i] - m.x[c]
	}
	before := floats.Dot(h.step, m.grad)
	curvature := sparseDot(h.step, m.index, grad) - before
	if !(curvature > 0x1p-52*math.Abs(before)) {
		return
	}
	scale := 1 / floats.Norm(h.step, 2)
	floats.Scale(scale, h.step)
	// The model holds the older pairs on the variables that moved, which are all that the products need.
	var sy, ss [corrections]float64
	for j, older := range h.pairs {
		sy[older.slot] = kernel.Dot(h.step, m.columns[j])
		ss[older.slot] = kernel.Dot(h.step, m.columns[len(h.pairs)+j]) / m.theta
	}
	p := h.recycle()
	p.sy, p.ss, p.scale = sy, ss, scale
	p.sy[p.slot], p.ss[p.slot] = curvature*scale*scale, 1
	p.setStep(h.step, m.index, len(x))
	p.y = floats.SubTo(buffer.Resized(p.y, len(x)), grad, previous)
	h.theta = kernel.Dot(p.y, p.y) / curvature
}

// setStep replaces s, at a cost that follows the number of variables that moved.
func (p *pair) setStep(values []float64, index []int32, size int) {
	for _, i := range p.moved {
		p.s[i] = 0
	}
	p.s, p.moved = buffer.Resized(p.s, size), append(p.moved[:0], index...)
	for c, i := range index {
		p.s[i] = values[c]
	}
}

// recycle appends a pair, in place of the oldest if the memory is full.
func (h *memory) recycle() *pair {
	slot := len(h.pairs)
	if slot == corrections {
		slot = h.pairs[0].slot
		h.pairs = append(h.pairs[:0], h.pairs[1:]...)
	}
	p := &h.slots[slot]
	p.slot = slot
	h.pairs = append(h.pairs, p)
	return p
}

// middle fills dst with M⁻¹ = [−D Lᵀ; L θSᵀS], where D and L are the diagonal and the lower part of SᵀY.
func (h *memory) middle(dst *system) {
	n := len(h.pairs)
	*dst = system{size: 2 * n}
	for i, p := range h.pairs {
		dst.a[i][i] = -p.sy[p.slot]
		dst.a[n+i][n+i] = h.theta * p.ss[p.slot]
		for j, older := range h.pairs[:i] {
			dst.a[n+i][j] = p.sy[older.slot]
			dst.a[n+i][n+j] = h.theta * p.ss[older.slot]
		}
	}
}

// sparseDot returns Σ values[c]·dense[index[c]].
func sparseDot(values []float64, index []int32, dense []float64) float64 {
	sum := 0.0
	for c, i := range index {
		sum += values[c] * dense[i]
	}
	return sum
}
