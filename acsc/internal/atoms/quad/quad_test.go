package quad

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
)

const count, length, samples = 3, 12, 300

// trial is a signal made of known atoms and overlapping activations.
type trial struct {
	truth  [][]float64
	z      []workset.Activation
	signal []float64
}

func newTrial(rng *rand.Rand) trial {
	t := trial{truth: seed.Noise(count, length, rng), signal: make([]float64, samples)}
	for onset := 0; onset <= samples-length; onset += rng.IntN(8) {
		t.z = append(t.z, workset.Activation{Atom: rng.IntN(count), Onset: onset, Value: 1 + rng.Float64()})
	}
	workset.NewAtoms(t.truth, 1).Add(t.signal, t.z, 1)
	return t
}

func (t trial) around(atoms [][]float64, weights []float64) *Quadratic {
	prepared, residual := workset.NewAtoms(atoms, 1), slices.Clone(t.signal)
	prepared.Add(residual, t.z, -1)
	var term Term
	term.Set(prepared, t.z, nil, residual, weights)
	q := New(atoms, 1, length)
	q.Add(&term, 1)
	return q
}

func distance(a, b [][]float64) float64 {
	return floats.Distance(slices.Concat(a...), slices.Concat(b...), math.Inf(1))
}

func TestEverySolverFindsTheTrueAtoms(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	data := newTrial(rng)
	q := data.around(seed.Noise(count, length, rng), nil)
	problem, joint := q.Dual()
	problem.Jointly(joint, nil)
	if gradient, dual := distance(q.Minimise(5000, 1e-12), data.truth), distance(joint, data.truth); gradient > 1e-8 || dual > 1e-5 {
		t.Errorf("projected gradient is off by %g, and the dual by %g", gradient, dual)
	}
}

func TestWeightedUpdatesConvergeDespiteAnArtifact(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	data, weights := newTrial(rng), make([]float64, samples)
	for i := range weights {
		if weights[i] = 0.5 + rng.Float64()/2; i >= 100 && i < 130 {
			weights[i], data.signal[i] = 0, 1000
		}
	}
	atoms := seed.Noise(count, length, rng)
	for range 60 {
		atoms = data.around(atoms, weights).Minimise(100, 1e-12)
	}
	if off := distance(atoms, data.truth); off > 1e-6 {
		t.Errorf("off by %g", off)
	}
}

func TestAQuadraticIsTheSameAroundAnyAtoms(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	data, from, to := newTrial(rng), seed.Noise(count, length, rng), seed.Noise(count, length, rng)
	want, moved := data.around(to, nil), data.around(from, nil)
	moved.MoveTo(to)
	if !floats.EqualApprox(moved.Descent, want.Descent, 1e-9) {
		t.Error("MoveTo changed the quadratic")
	}
	merged := New(to, 1, length)
	merged.Merge(data.around(from, nil))
	if !floats.EqualApprox(merged.Descent, want.Descent, 1e-9) || !slices.Equal(merged.Diagonals, want.Diagonals) {
		t.Error("Merge changed the quadratic")
	}
}

func TestAnAtomsOwnQuadraticIsItsBlockOfTheJointOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	data, atoms := newTrial(rng), seed.Noise(count, length, rng)
	joint, own := data.around(atoms, nil), New(atoms[1:2], 1, length)
	prepared, residual := workset.NewAtoms(atoms, 1), slices.Clone(data.signal)
	prepared.Add(residual, data.z, -1)
	var term Term
	term.Set(prepared, data.z, nil, residual, nil)
	own.AddAtom(&term, 1, 1)
	if !floats.EqualApprox(own.Descent, joint.Descent[length:2*length], 1e-9) || !floats.EqualApprox(own.Diagonals, joint.Block(1, 1), 1e-9) {
		t.Error("AddAtom and Add differ")
	}
}
