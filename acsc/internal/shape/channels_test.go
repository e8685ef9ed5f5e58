package shape

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func normal(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func TestFactorsRebuildAnAtomOfTheirRank(t *testing.T) {
	const channels, length = 5, 20
	rng, atom := rand.New(rand.NewPCG(1, 0)), make([]float64, channels*length)
	for _, gain := range []float64{4, 1} {
		Factor{normal(rng, channels), normal(rng, length)}.AddTo(atom, gain)
	}
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(channels, length, slices.Clone(atom)), mat.SVDNone) {
		t.Fatal("no singular values")
	}
	factors := Factors(atom, channels, channels)
	if len(factors) != 2 {
		t.Fatalf("%d factors, want 2", len(factors))
	}
	for i, f := range factors {
		if got, want := Norm(f.Pattern), svd.Values(nil)[i]; math.Abs(got/want-1) > 1e-6 {
			t.Errorf("factor %d has the size %g, want %g", i, got, want)
		}
		f.AddTo(atom, -1)
	}
	if Norm(atom) > 1e-9 {
		t.Errorf("the factors leave %g", Norm(atom))
	}
}

func TestMixAndProjectAreMatrixProducts(t *testing.T) {
	const channels, samples = 3, 700
	rng := rand.New(rand.NewPCG(2, 0))
	matrix, x, got := normal(rng, channels*channels), normal(rng, channels*samples), make([]float64, channels*samples)
	var want mat.Dense
	want.Mul(mat.NewDense(channels, channels, matrix), mat.NewDense(channels, samples, x))
	Mix(got, matrix, x)
	if !floats.EqualApprox(got, want.RawMatrix().Data, 1e-12) {
		t.Error("Mix differs from the product")
	}
	Project(got[:10], x, Row(matrix, channels, 1), 40)
	if !floats.EqualApprox(got[:10], want.RawRowView(1)[40:50], 1e-12) {
		t.Error("Project differs from a part of its row")
	}
}

func TestEnvelopeSumsTheChannelsSquares(t *testing.T) {
	if got := Envelope([]float64{3, 0, -5, -4, 2, 12}, 2); !slices.Equal(got, []float64{5, 2, 13}) {
		t.Errorf("the envelope is %v", got)
	}
}
