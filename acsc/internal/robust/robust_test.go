package robust

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestQuantileEqualsSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		var sample Sample
		sorted, distinct := make([]float64, 1+rng.IntN(200)), 1+rng.IntN(100)
		for i := range sorted {
			v := float64(rng.IntN(distinct) - distinct/2)
			sample.Add(v)
			sorted[i] = math.Abs(v)
		}
		slices.Sort(sorted)
		q := rng.Float64()
		if got, want := sample.Quantile(q), sorted[int(q*float64(len(sorted)))]; got != want {
			t.Fatalf("quantile %g of %v is %g; want %g", q, sorted, got, want)
		}
	}
}

func TestOutliersMoveNeitherScaleNorMedian(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var sample Sample
	var old, histogram Histogram
	for i := range 20_000 {
		v := rng.NormFloat64()
		if i%100 == 0 {
			v *= 1e20
		}
		sample.Add(3 * v)
		histogram.Add(7*math.Exp(v), 1)
		old.Add(1000, 1)
	}
	old.Scale(1e-3)
	histogram.Merge(&old)
	if sd, median := sample.SD(), histogram.Median(); math.Abs(sd-3) > 0.1 || math.Abs(median-7) > 0.2 {
		t.Errorf("sd %g, want 3; median %g, want 7", sd, median)
	}
}
