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

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// Quadratic is a sum over trials, for Count atoms of Length samples.
type Quadratic struct {
	Count, Length int
	// Atoms is d₀ and Descent is g, one atom after another.
	Atoms, Descent []float64
	// H[(j,l),(k,m)] is Diagonals[(j·Count + k)·(2·Length − 1) + Length − 1 + l − m].
	Diagonals []float64
}

// New returns an empty quadratic around a copy of atoms, each of the given length.
func New(atoms [][]float64, length int) *Quadratic {
	count := len(atoms)
	return &Quadratic{
		Count: count, Length: length,
		Atoms:     slices.Concat(atoms...),
		Descent:   make([]float64, count*length),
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
		for k := range q.Count {
			kernel.Correlate64(scratch, q.Block(k, j), q.row(d, k))
			kernel.Axpy(q.row(dst, j), 1, scratch)
		}
		slices.Reverse(q.row(dst, j))
	}
}

func (q *Quadratic) row(flat []float64, k int) []float64 {
	return flat[k*q.Length:][:q.Length:q.Length]
}

func (q *Quadratic) rows(flat []float64) [][]float64 {
	rows := make([][]float64, q.Count)
	for k := range rows {
		rows[k] = q.row(flat, k)
	}
	return rows
}

// Term is one trial's share of a Quadratic. Trials can be set in parallel and then added in order.
type Term struct {
	// Energy is the sum of the squared, scaled activations.
	Energy   float64
	scaled   []workset.Activation
	descent  []float64
	weighted []float64
}

// Set describes a trial by its activations z, in order of onset, its residual and its weights (nil for ones).
func (t *Term) Set(atoms *workset.Atoms, z []workset.Activation, residual, weights []float64) {
	length := atoms.Len()
	t.Energy, t.scaled = 0, append(t.scaled[:0], z...)
	t.descent = slices.Grow(t.descent[:0], atoms.Count()*length)[:atoms.Count()*length]
	t.weighted = slices.Grow(t.weighted[:0], length)[:length]
	clear(t.descent)
	clear(t.weighted)
	for i, a := range z {
		part := residual[a.Onset:][:length]
		if weights != nil {
			under := weights[a.Onset:][:length]
			kernel.Mul(t.weighted, part, under)
			part = t.weighted
			t.scaled[i].Value *= math.Sqrt(kernel.Max64(under, 0))
		}
		kernel.Axpy(t.descent[a.Atom*length:], a.Value, part)
		t.Energy += t.scaled[i].Value * t.scaled[i].Value
	}
}
