// Package quad summarises coded trials as a quadratic in the atoms, and minimises it.
//
// Around the atoms d₀ that coded the trials, the weighted error is ½ eᵀHe − gᵀe plus a constant, where
// e = d − d₀. The descent direction g = Zᵀ(ω r) is exact. H is block Toeplitz: the cross-correlations of
// the activations, each scaled by the root of the largest weight under it.
package quad

import (
	"slices"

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

	scratch []float64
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

// Clone returns an independent copy.
func (q *Quadratic) Clone() *Quadratic {
	return &Quadratic{q.Count, q.Channels, q.Length, slices.Clone(q.Atoms), slices.Clone(q.Descent), slices.Clone(q.Diagonals), nil}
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

// Shift moves the atoms later by some samples, or earlier, with what the quadratic says about them.
func (q *Quadratic) Shift(by int) {
	for _, values := range [][]float64{q.Atoms, q.Descent} {
		for row := range slices.Chunk(values, q.Length) {
			shape.Shift(row, by)
		}
	}
}

// Merge adds a quadratic in the same atoms, which may be written around other values of them.
func (q *Quadratic) Merge(other *Quadratic) {
	moved, change := slices.Clone(q.Atoms), make([]float64, len(q.Atoms))
	kernel.Axpy(moved, -1, other.Atoms)
	other.multiply(change, moved, make([]float64, q.Length))
	kernel.Axpy(q.Descent, 1, other.Descent)
	kernel.Axpy(q.Descent, -1, change)
	kernel.Axpy(q.Diagonals, 1, other.Diagonals)
}
