// Package dual updates the atoms as Jas et al. (2017) do: it minimises ½ dᵀHd − bᵀd subject to
// ‖dₖ‖ ≤ 1 through the Lagrange dual, for all atoms jointly or for one at a time.
package dual

import (
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// Quadratic holds H = Σ ZᵀΩZ and b = Σ ZᵀΩx for K atoms of L samples.
//
// H is kept by diagonals: H[(j,l),(k,m)] lies on diagonal (j·K + k)·(2L − 1) + L − 1 + l − m. With
// uniform weights a diagonal is one number; otherwise it is L numbers, indexed by l.
type Quadratic struct {
	count, length int
	width         int // numbers on a diagonal
	h, b          []float64
}

// NewWeighted returns an empty quadratic for trials with any weights.
func NewWeighted(count, length int) *Quadratic { return newQuadratic(count, length, length) }

// NewUniform returns an empty quadratic for trials whose weights are all 1. Its blocks are Toeplitz,
// which makes it L times cheaper to build and, one atom at a time, to solve.
func NewUniform(count, length int) *Quadratic { return newQuadratic(count, length, 1) }

// Toeplitz wraps a quadratic that has one number for each diagonal. It does not copy h or b.
func Toeplitz(count, length int, h, b []float64) *Quadratic {
	return &Quadratic{count, length, 1, h, b}
}

func newQuadratic(count, length, width int) *Quadratic {
	return &Quadratic{count, length, width, make([]float64, count*count*(2*length-1)*width), make([]float64, count*length)}
}

// Add adds a trial, whose activations are sorted by onset. The weights are nil if, and only if, the
// quadratic is uniform.
func (q *Quadratic) Add(signal, weights []float64, z []workset.Activation) {
	for i, early := range z {
		b := q.b[early.Atom*q.length:][:q.length]
		for l, x := range signal[early.Onset:][:q.length] {
			if weights != nil {
				x *= weights[early.Onset+l]
			}
			b[l] += early.Value * x
		}
		for j, late := range z[i:] {
			lag := late.Onset - early.Onset
			if lag >= q.length {
				break
			}
			overlap := unitWeight
			if weights != nil {
				overlap = weights[late.Onset : early.Onset+q.length]
			}
			q.addOverlap(early.Atom, late.Atom, lag, early.Value*late.Value, overlap)
			if j > 0 {
				q.addOverlap(late.Atom, early.Atom, -lag, early.Value*late.Value, overlap)
			}
		}
	}
}

var unitWeight = []float64{1}

func (q *Quadratic) addOverlap(j, k, lag int, product float64, weights []float64) {
	kernel.Axpy(q.h[q.index(j, max(lag, 0), k, max(-lag, 0)):], product, weights)
}

// index locates H[(j,l),(k,m)].
func (q *Quadratic) index(j, l, k, m int) int {
	return ((j*q.count+k)*(2*q.length-1)+q.length-1+l-m)*q.width + min(l, q.width-1)
}

// subtractBlock subtracts the block (j, k) of H, times atom, from dst.
func (q *Quadratic) subtractBlock(dst []float64, j, k int, atom []float64) {
	for l := range dst {
		at, sum := q.index(j, l, k, 0), 0.0
		for m, d := range atom {
			sum += q.h[at-m*q.width] * d
		}
		dst[l] -= sum
	}
}

// curvature is the mean of the diagonal of H for atom k; 0 if the atom is unused.
func (q *Quadratic) curvature(k int) float64 {
	sum := 0.0
	for l := range q.length {
		sum += q.h[q.index(k, l, k, l)]
	}
	return sum / float64(q.length)
}
