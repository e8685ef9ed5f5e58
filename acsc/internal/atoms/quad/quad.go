// Package quad summarises coded trials as a quadratic in the atoms, and minimises it.
//
// Around the atoms d₀ that coded the trials, the weighted error is ½ eᵀHe − gᵀe plus a constant, where
// e = d − d₀. The descent direction g = Zᵀ(ω r) is exact. H is block Toeplitz: the cross-correlations of
// the activations, each scaled by the root of the largest weight under it.
package quad

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// Quadratic is a sum over trials, for Count atoms of Length samples on each channel. All channels share H.
// It holds O(K² L) values, and a step towards its minimum costs O(K² L²), however many trials it sums. Choose it
// unless the update must be exact in every weight, which package dual is.
type Quadratic struct {
	Count, Channels, Length int
	// Atoms is d₀ and Descent is g, one atom after another.
	Atoms, Descent []float64
	// H[(j,l),(k,m)] is Diagonals[(j·Count + k)·(2·Length − 1) + Length − 1 + l − m].
	Diagonals []float64
}

// New returns an empty quadratic around a copy of atoms.
func New(atoms [][]float64, channels, length int) *Quadratic {
	count := len(atoms)
	return &Quadratic{
		Count: count, Channels: channels, Length: length,
		Atoms:     slices.Concat(atoms...),
		Descent:   make([]float64, count*channels*length),
		Diagonals: make([]float64, count*count*(2*length-1)),
	}
}

// Atom returns atom k of d₀.
func (q *Quadratic) Atom(k int) []float64 { return q.row(q.Atoms, k) }

// Rows returns the atoms of d₀, without copying them.
func (q *Quadratic) Rows() [][]float64 { return q.rows(q.Atoms) }

// Block returns the diagonals that couple atoms j and k.
func (q *Quadratic) Block(j, k int) []float64 {
	size := 2*q.Length - 1
	return q.Diagonals[(j*q.Count+k)*size:][:size]
}

// Mass is the sum of atom k's squared activations: how firmly the quadratic holds it.
func (q *Quadratic) Mass(k int) float64 { return q.Block(k, k)[q.Length-1] }

// Anchor ties atom k to where it is, as isolated activations of the given mass would.
func (q *Quadratic) Anchor(k int, mass float64) { q.Block(k, k)[q.Length-1] += mass }

// Pull adds what isolated activations of the given mass say about atom k, whose weighted mean is target.
func (q *Quadratic) Pull(k int, mass float64, target []float64) {
	kernel.Axpy(q.row(q.Descent, k), mass, target)
	kernel.Axpy(q.row(q.Descent, k), -mass, q.Atom(k))
	q.Anchor(k, mass)
}

// Scale multiplies the quadratic by factor.
func (q *Quadratic) Scale(factor float64) {
	for _, values := range [][]float64{q.Descent, q.Diagonals} {
		for i := range values {
			values[i] *= factor
		}
	}
}

// ScaleAtom multiplies what the quadratic says about atom k by factor.
func (q *Quadratic) ScaleAtom(k int, factor float64) {
	floats.Scale(factor, q.row(q.Descent, k))
	for j := range q.Count {
		floats.Scale(math.Sqrt(factor), q.Block(j, k))
		floats.Scale(math.Sqrt(factor), q.Block(k, j))
	}
}

// Shift moves atom k later by some samples, or earlier, with what the quadratic says about it.
func (q *Quadratic) Shift(k, by int) {
	for c := range q.Channels {
		shape.Shift(shape.Row(q.Atom(k), q.Channels, c), by)
		shape.Shift(shape.Row(q.row(q.Descent, k), q.Channels, c), by)
	}
	for j := range q.Count {
		if j != k {
			shape.Shift(q.Block(k, j), by)
			shape.Shift(q.Block(j, k), -by)
		}
	}
}

// Clone returns an independent copy.
func (q *Quadratic) Clone() *Quadratic {
	return &Quadratic{q.Count, q.Channels, q.Length, slices.Clone(q.Atoms), slices.Clone(q.Descent), slices.Clone(q.Diagonals)}
}

// Mirror fills the blocks above the diagonal from those below it.
func (q *Quadratic) Mirror() {
	for j := range q.Count {
		for k := range j {
			copy(q.Block(k, j), q.Block(j, k))
			slices.Reverse(q.Block(k, j))
		}
	}
}

// Add adds weight times a trial that was coded with d₀.
func (q *Quadratic) Add(t *Term, weight float64) {
	if len(t.scaled) == 0 {
		return
	}
	kernel.Axpy(q.Descent, weight, t.descent)
	centre := q.Length - 1
	for i, a := range t.scaled {
		q.Block(a.Atom, a.Atom)[centre] += weight * a.Value * a.Value
		for _, b := range t.scaled[i+1:] {
			lag := b.Onset - a.Onset
			if lag >= q.Length {
				break
			}
			product := weight * a.Value * b.Value
			q.Block(a.Atom, b.Atom)[centre+lag] += product
			q.Block(b.Atom, a.Atom)[centre-lag] += product
		}
	}
}

// Merge adds other, whose atom j is atom place[j] here. An atom whose place is negative is held fixed.
func (q *Quadratic) Merge(other *Quadratic, place []int) {
	moved := make([]float64, len(other.Atoms))
	for j, to := range place {
		if to >= 0 {
			copy(other.row(moved, j), q.Atom(to))
			kernel.Axpy(other.row(moved, j), -1, other.Atom(j))
		}
	}
	change := make([]float64, len(moved))
	other.multiply(change, moved, make([]float64, q.Length))
	for j, to := range place {
		if to < 0 {
			continue
		}
		kernel.Axpy(q.row(q.Descent, to), 1, other.row(other.Descent, j))
		kernel.Axpy(q.row(q.Descent, to), -1, other.row(change, j))
		for k, with := range place {
			if with >= 0 {
				kernel.Axpy(q.Block(to, with), 1, other.Block(j, k))
			}
		}
	}
}

// multiply sets dst = H·d. scratch holds Length values.
func (q *Quadratic) multiply(dst, d, scratch []float64) {
	clear(dst)
	for j := range q.Count {
		for c := range q.Channels {
			out := shape.Row(q.row(dst, j), q.Channels, c)
			for k := range q.Count {
				kernel.Correlate64(scratch, q.Block(k, j), shape.Row(q.row(d, k), q.Channels, c))
				kernel.Axpy(out, 1, scratch)
			}
			slices.Reverse(out)
		}
	}
}

func (q *Quadratic) row(flat []float64, k int) []float64 { return shape.Row(flat, q.Count, k) }

func (q *Quadratic) rows(flat []float64) [][]float64 {
	rows := make([][]float64, q.Count)
	for k := range rows {
		rows[k] = q.row(flat, k)
	}
	return rows
}
