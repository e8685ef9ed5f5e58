package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// sprinkle replaces about one value in eight with one of odd.
func sprinkle[F float32 | float64](rng *rand.Rand, x []F, odd ...F) []F {
	for i := range x {
		if rng.IntN(8) == 0 {
			x[i] = odd[rng.IntN(len(odd))]
		}
	}
	return x
}

// Processors differ in what their maxima and comparisons make of a NaN, quiet or signalling.
func TestSearchesAgreeWithPortableOnOddValues(t *testing.T) {
	odd32 := []float32{float32(math.NaN()), math.Float32frombits(0x7f800001), float32(math.Inf(-1)), 0}
	odd64 := []float64{math.NaN(), math.Float64frombits(0x7ff0000000000001), math.Inf(-1), 0, math.Copysign(0, -1)}
	onEachPath(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 200 {
			x, floor := sprinkle(rng, random[float32](rng, n), odd32...), []float32{-2, 0, 0.9}[n%3]
			if got, want := Max(x, floor), maxGo(x, floor); got != want {
				t.Fatalf("Max of %d values = %g, want %g", n, got, want)
			}
			got, want := make([]int32, n), make([]int32, n)
			if !slices.Equal(got[:Peaks(got, x, floor)], want[:peaksGo(want, x, floor)]) {
				t.Fatalf("Peaks of %d values = %v, want %v", n, got, want)
			}
			var wide [3][]float64
			for i := range wide {
				wide[i] = sprinkle(rng, random[float64](rng, n), odd64...)
			}
			if got, want := Max64(wide[0], -2), maxGo(wide[0], -2); got != want {
				t.Fatalf("Max64 of %d values = %g, want %g", n, got, want)
			}
			if !slices.Equal(got[:Loose(got, wide[0], wide[1], wide[2])], want[:looseGo(want, wide[0], wide[1], wide[2])]) {
				t.Fatalf("Loose of %d values = %v, want %v", n, got, want)
			}
		}
	})
}

// A load of less than a vector fills the other lanes with zeros.
func TestMaxOfNegativeValues(t *testing.T) {
	onEachPath(t, func(t *testing.T, _ *rand.Rand) {
		for n := 1; n < 70; n++ {
			for at := range n {
				x, wide := slices.Repeat([]float32{-2}, n), slices.Repeat([]float64{-2}, n)
				x[at], wide[at] = -1, -1
				if got, got64 := Max(x, -3), Max64(wide, -3); got != -1 || got64 != -1 {
					t.Fatalf("with -1 as value %d of %d, Max = %g and Max64 = %g", at, n, got, got64)
				}
			}
		}
	})
}
