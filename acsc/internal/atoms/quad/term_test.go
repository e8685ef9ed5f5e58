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

func TestAddFilteredFollowsTheChainRule(t *testing.T) {
	rng, filter, gains := rand.New(rand.NewPCG(1, 0)), []float64{0.2, -0.5, 1, -0.5, 0.2}, []float64{0.5, 1, 3}
	short := length - len(filter) + 1
	// forward maps atoms d to e, and back maps a gradient in e to one in d.
	forward := func(d [][]float64) (e [][]float64) {
		for k, atom := range d {
			e = append(e, make([]float64, length))
			for l, v := range atom {
				floats.AddScaled(e[k][l:][:len(filter)], gains[k]*v, filter)
			}
		}
		return e
	}
	back := func(gradient []float64) (d []float64) {
		for k, gain := range gains {
			for l := range short {
				d = append(d, gain*floats.Dot(shape.Row(gradient, count, k)[l:][:len(filter)], filter))
			}
		}
		return d
	}
	atoms, direction := seed.Noise(count, short, rng), seed.Noise(count, short, rng)
	filtered, q := newTrial(rng).around(forward(atoms), nil), New(atoms, 1, short)
	q.AddFiltered(filtered, []int{0, 1, 2}, filter, nil, gains)
	if !floats.EqualApprox(q.Descent, back(filtered.Descent), 1e-10) {
		t.Error("the descent direction differs")
	}
	if !floats.EqualApprox(hessianTimes(q, direction), back(hessianTimes(filtered, forward(direction))), 1e-10) {
		t.Error("the Hessian differs")
	}
}

func TestShiftIsCodingWithTheShiftedAtom(t *testing.T) {
	const shifted, by = 1, 2
	rng := rand.New(rand.NewPCG(2, 0))
	before, atoms := newTrial(rng), seed.Noise(count, length, rng)
	clear(atoms[shifted][length-by:])
	before.z = slices.DeleteFunc(before.z, func(a workset.Activation) bool { return a.Onset < by })
	got := before.around(atoms, nil)
	got.Shift(shifted, by)

	after := trial{z: slices.Clone(before.z), signal: before.signal}
	for i, a := range after.z {
		if a.Atom == shifted {
			after.z[i].Onset -= by
		}
	}
	slices.SortStableFunc(after.z, func(a, b workset.Activation) int { return a.Onset - b.Onset })
	shape.Shift(atoms[shifted], by)
	want := after.around(atoms, nil)

	// The history says nothing of the samples and the lags that the shift brings in.
	clear(want.row(want.Descent, shifted)[:by])
	for _, other := range []int{0, 2} {
		clear(want.Block(shifted, other)[:by])
		clear(want.Block(other, shifted)[2*length-1-by:])
	}
	if !slices.Equal(got.Atoms, want.Atoms) || !floats.EqualApprox(got.Descent, want.Descent, 1e-10) {
		t.Error("the atoms or the descent direction differ")
	}
	if !floats.EqualApprox(got.Diagonals, want.Diagonals, 1e-10) {
		t.Error("the Hessian differs")
	}
}
