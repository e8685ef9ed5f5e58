package lbfgsb

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// corrections is the number of past steps that shape the Hessian.
const corrections = 10

// pair is a step s and the change y of the gradient over it. Both are divided by the length of s,
// which leaves the Hessian as it is and keeps the small systems well scaled.
type pair struct {
	s, y []float64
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
	h.step = resize(h.step, len(m.index))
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

	p := h.recycle()
	p.s, p.y = resize(p.s, len(x)), resize(p.y, len(x))
	clear(p.s)
	for c, i := range m.index {
		p.s[i] = h.step[c]
	}
	floats.SubTo(p.y, grad, previous)
	floats.Scale(scale, p.y)
	for _, older := range h.pairs {
		p.sy[older.slot], p.ss[older.slot] = sparseDot(h.step, m.index, older.y), sparseDot(h.step, m.index, older.s)
	}
	h.theta = kernel.Dot(p.y, p.y) / p.sy[p.slot]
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
			dst.setSymmetric(n+i, j, p.sy[older.slot])
			dst.setSymmetric(n+i, n+j, h.theta*p.ss[older.slot])
		}
	}
}

// sparseDot returns Σ values[c]·dense[index[c]].
func sparseDot(values []float64, index []int, dense []float64) float64 {
	sum := 0.0
	for c, i := range index {
		sum += values[c] * dense[i]
	}
	return sum
}
