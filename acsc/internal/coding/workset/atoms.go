package workset

import (
	"sync"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// Activation is one non-zero coefficient: Value times the atom, starting at sample Onset.
type Activation struct {
	Atom, Onset int
	Value       float64
}

// Atoms is a dictionary prepared for coding. It never changes, so goroutines may share it.
type Atoms struct {
	length  int
	rows    [][]float64
	bank    *kernel.Bank
	maxNorm float64

	overlapsOnce sync.Once
	overlapTable []float64
}

// NewAtoms copies d, whose rows have one length, of at least one sample.
func NewAtoms(d [][]float64) *Atoms {
	a := &Atoms{length: 1, rows: make([][]float64, len(d))}
	taps := make([][]float32, len(d))
	if len(d) > 0 {
		a.length = len(d[0])
	}
	wide, narrow := make([]float64, len(d)*a.length), make([]float32, len(d)*a.length)
	for k, row := range d {
		lo, hi := k*a.length, (k+1)*a.length
		a.rows[k], taps[k] = wide[lo:hi:hi], narrow[lo:hi:hi]
		copy(a.rows[k], row)
		kernel.Narrow(taps[k], 1, a.rows[k], nil)
		a.maxNorm = max(a.maxNorm, norm(a.rows[k], nil))
	}
	a.bank = kernel.NewBank(taps)
	return a
}

// Count is the number of atoms, K.
func (a *Atoms) Count() int { return len(a.rows) }

// Len is the number of samples in an atom, L.
func (a *Atoms) Len() int { return a.length }

// Atom returns atom k, which must not be changed.
func (a *Atoms) Atom(k int) []float64 { return a.rows[k] }

// Add adds gain times the signal that z describes to dst.
func (a *Atoms) Add(dst []float64, z []Activation, gain float64) {
	for _, act := range z {
		kernel.Axpy(dst[act.Onset:], gain*act.Value, a.rows[act.Atom])
	}
}

// onsets is the number of places at which an atom fits in n samples.
func (a *Atoms) onsets(n int) int { return max(n-a.length+1, 0) }

// overlaps returns the unweighted Gram entries: at (j·K+k)·L+lag, the product of atom j with atom k
// started lag samples later. It is built on first use, since weighted problems do not need it.
func (a *Atoms) overlaps() []float64 {
	a.overlapsOnce.Do(func() {
		count, length := a.Count(), a.length
		a.overlapTable = make([]float64, count*count*length)
		padded := make([]float64, 2*length-1)
		for j, early := range a.rows {
			copy(padded, early)
			for k, late := range a.rows {
				kernel.Correlate64(a.overlapTable[(j*count+k)*length:][:length], padded, late)
			}
		}
	})
	return a.overlapTable
}
