package quad

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Term is one trial's share of a Quadratic. Trials can be set in parallel and then added in order.
type Term struct {
	// Energy is the sum of the squared, scaled activations.
	Energy   float64
	scaled   []workset.Activation
	descent  []float64
	weighted []float64
}

// Set describes a trial by its activations z, in order of onset, how much each counts, its residual and its
// weights. Nil shares and weights stand for ones.
func (t *Term) Set(atoms *workset.Atoms, z []workset.Activation, shares, residual, weights []float64) {
	channels, length := atoms.Channels(), atoms.Len()
	t.Energy = 0
	t.scaled = append(t.scaled[:0], z...)
	t.descent = buffer.Zeroed(t.descent, atoms.Count()*channels*length)
	t.weighted = buffer.Resized(t.weighted, length)
	for i, a := range z {
		share, heaviest := 1.0, 0.0
		if shares != nil {
			share = shares[i]
		}
		for c := range channels {
			part := shape.Row(residual, channels, c)[a.Onset:][:length]
			if weights == nil {
				heaviest = 1
			} else {
				under := shape.Row(weights, channels, c)[a.Onset:][:length]
				kernel.Mul(t.weighted, part, under)
				part = t.weighted
				heaviest = kernel.Max64(under, heaviest)
			}
			kernel.Axpy(t.descent[(a.Atom*channels+c)*length:], share*a.Value, part)
		}
		t.scaled[i].Value *= math.Sqrt(share * heaviest)
		t.Energy += t.scaled[i].Value * t.scaled[i].Value
	}
}

// AddAtom adds weight times what a trial says about its atom k, with the others held fixed, to a quadratic in that atom alone.
func (q *Quadratic) AddAtom(t *Term, k int, weight float64) {
	centre, seen := q.Length-1, false
	for i, a := range t.scaled {
		if a.Atom != k {
			continue
		}
		seen = true
		q.Diagonals[centre] += weight * a.Value * a.Value
		for _, b := range t.scaled[i+1:] {
			lag := b.Onset - a.Onset
			if lag >= q.Length {
				break
			}
			if b.Atom == k {
				q.Diagonals[centre+lag] += weight * a.Value * b.Value
				q.Diagonals[centre-lag] += weight * a.Value * b.Value
			}
		}
	}
	if seen {
		kernel.Axpy(q.Descent, weight, t.descent[k*len(q.Descent):][:len(q.Descent)])
	}
}

// AddFiltered adds a quadratic in one atom e = gain × filter ∗ (M d) to this one in d. The filter is symmetric,
// and unmix is the inverse of M, or nil.
func (q *Quadratic) AddFiltered(other *Quadratic, filter, unmix []float64, gain float64) {
	other.scratch = buffer.Zeroed(other.scratch, 5*len(filter)+2*len(q.Descent)+len(q.Diagonals))
	free := other.scratch
	take := func(n int) (part []float64) {
		part, free = free[:n], free[n:]
		return part
	}
	padded, autocorrelation := take(3*len(filter)-2), take(2*len(filter)-1)
	copy(padded[len(filter)-1:], filter)
	kernel.Correlate64(autocorrelation, padded, filter)
	descent, unmixed := take(len(q.Descent)), take(len(q.Descent))
	for c := range q.Channels {
		kernel.Correlate64(shape.Row(descent, q.Channels, c), shape.Row(other.Descent, q.Channels, c), filter)
	}
	shape.Mix(unmixed, unmix, descent)
	kernel.Axpy(q.Descent, gain, unmixed)
	block := take(len(q.Diagonals))
	kernel.Correlate64(block, other.Diagonals, autocorrelation)
	kernel.Axpy(q.Diagonals, gain*gain, block)
}
