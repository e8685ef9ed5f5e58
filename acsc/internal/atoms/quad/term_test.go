package quad

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// hessianTimes returns H·d.
func hessianTimes(q *Quadratic, d [][]float64) []float64 {
	product := make([]float64, len(q.Atoms))
	q.multiply(product, slices.Concat(d...), make([]float64, q.Length))
	return product
}

// alone returns the quadratic in a trial's atom 0.
func (t trial) alone(atom []float64) *Quadratic {
	t.z = slices.DeleteFunc(slices.Clone(t.z), func(a workset.Activation) bool { return a.Atom != 0 })
	return t.around([][]float64{atom}, nil)
}

func TestAddFilteredFollowsTheChainRule(t *testing.T) {
	const gain = 3
	rng, filter := rand.New(rand.NewPCG(1, 0)), []float64{0.2, -0.5, 1, -0.5, 0.2}
	short := length - len(filter) + 1
	// forward maps an atom d to e, and back maps a gradient in e to one in d.
	forward := func(d []float64) []float64 {
		e := make([]float64, length)
		for l, v := range d {
			floats.AddScaled(e[l:][:len(filter)], gain*v, filter)
		}
		return e
	}
	back := func(gradient []float64) (d []float64) {
		for l := range short {
			d = append(d, gain*floats.Dot(gradient[l:][:len(filter)], filter))
		}
		return d
	}
	atom, direction := seed.Noise(1, short, rng), seed.Noise(1, short, rng)
	filtered, q := newTrial(rng).alone(forward(atom[0])), New(atom, 1, short)
	q.AddFiltered(filtered, filter, nil, gain)
	if !floats.EqualApprox(q.Descent, back(filtered.Descent), 1e-10) {
		t.Error("the descent direction differs")
	}
	if !floats.EqualApprox(hessianTimes(q, direction), back(hessianTimes(filtered, [][]float64{forward(direction[0])})), 1e-10) {
		t.Error("the Hessian differs")
	}
}

func TestShiftIsCodingWithTheShiftedAtom(t *testing.T) {
	const by = 2
	rng := rand.New(rand.NewPCG(2, 0))
	before, atom := newTrial(rng), seed.Noise(1, length, rng)[0]
	clear(atom[length-by:])
	before.z = slices.DeleteFunc(before.z, func(a workset.Activation) bool { return a.Onset < by })
	got := before.alone(atom)
	got.Shift(by)

	after := trial{z: slices.Clone(before.z), signal: before.signal}
	for i := range after.z {
		after.z[i].Onset -= by
	}
	shape.Shift(atom, by)
	want := after.alone(atom)

	clear(want.Descent[:by]) // the history says nothing of the samples that the shift brings in
	if !slices.Equal(got.Atoms, want.Atoms) || !floats.EqualApprox(got.Descent, want.Descent, 1e-10) {
		t.Error("the atom or the descent direction differs")
	}
	if !floats.EqualApprox(got.Diagonals, want.Diagonals, 1e-10) {
		t.Error("the Hessian differs")
	}
}
