package quad

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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

// AddFiltered adds a quadratic in other atoms, e = gains[k] × filter ∗ (M d), to this one in d. The filter is
// symmetric, and unmix is the inverse of M, or nil. Atom i of other is atom places[i] here.
func (q *Quadratic) AddFiltered(other *Quadratic, places []int, filter, unmix, gains []float64) {
	padded := slices.Concat(make([]float64, len(filter)-1), filter, make([]float64, len(filter)-1))
	autocorrelation := make([]float64, 2*len(filter)-1)
	kernel.Correlate64(autocorrelation, padded, filter)
	descent, unmixed := make([]float64, q.Channels*q.Length), make([]float64, q.Channels*q.Length)
	block := make([]float64, 2*q.Length-1)
	for j, to := range places {
		for c := range q.Channels {
			kernel.Correlate64(shape.Row(descent, q.Channels, c), shape.Row(other.row(other.Descent, j), q.Channels, c), filter)
		}
		shape.Mix(unmixed, unmix, descent)
		kernel.Axpy(q.row(q.Descent, to), gains[j], unmixed)
		for k, with := range places[:j+1] {
			kernel.Correlate64(block, other.Block(j, k), autocorrelation)
			floats.Scale(gains[j]*gains[k], block)
			kernel.Axpy(q.Block(to, with), 1, block)
			if k < j {
				slices.Reverse(block)
				kernel.Axpy(q.Block(with, to), 1, block)
			}
		}
	}
}
