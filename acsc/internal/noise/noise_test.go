package noise

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheNoiseLevelIsRightAndFollowsABurst(t *testing.T) {
	const step, blocks, sd = 16, 200, 3.0
	rng, row := rand.New(rand.NewPCG(3, 0)), make([]float32, step*blocks)
	for i := range row {
		row[i] = float32(sd * rng.NormFloat64())
		if block := i / step; block >= 120 && block < 135 || block == 40 {
			row[i] *= 10
		}
	}
	levels := make([]float64, blocks)
	new(Meter).Measure(levels, row, step, step, 1, func(int) bool { return true }, true)
	for _, block := range []int{10, 40, 80, 190} {
		if math.Abs(levels[block]/sd-1) > 0.2 {
			t.Errorf("block %d has the level %.2f, want %g: one loud block is an event", block, levels[block], sd)
		}
	}
	if got := levels[127]; got < 7*sd || got > 12*sd {
		t.Errorf("a burst of %g has the level %.1f", 10*sd, got)
	}
}

func TestMedianAroundIsTheMedian(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 0))
	for n := range 100 {
		values := make([]float64, 1+2*(n%5))
		for i := range values {
			values[i] = rng.Float64()
		}
		if got, want := medianAround(values, 0), slices.Sorted(slices.Values(values))[len(values)/2]; got != want {
			t.Fatalf("%v: %g, want %g", values, got, want)
		}
	}
}

func TestTheBarAddsNoiseAndMisfitAsVariances(t *testing.T) {
	if alone, both := Bar(5, 2, 0), Bar(3, 1, 16); alone != 10 || both != 5 {
		t.Errorf("the bars are %g and %g", alone, both)
	}
	if under := UnderBar(3, 1, 4); under != 4 {
		t.Errorf("λ is %g under a bar of 5", under)
	}
}

// measured returns the levels of white noise with a spike in every block, as a dense train has.
func measured(spike float32, residual bool) []float64 {
	const step = 16
	rng, row, levels := rand.New(rand.NewPCG(2, 2)), make([]float32, 400*step), make([]float64, 400)
	for i := range row {
		if row[i] = float32(rng.NormFloat64()); i%step == 0 {
			row[i] += spike
		}
	}
	new(Meter).Measure(levels, row, step, step, 1, func(int) bool { return true }, residual)
	return levels
}

func TestADenseTrainDoesNotHideItselfBeforeItIsCoded(t *testing.T) {
	const spike, threshold = 20, 5
	if level := slices.Max(measured(spike, false)); Bar(threshold, level, 0) > spike {
		t.Errorf("spikes of %d give the signal a level of %.1f", spike, level)
	}
	if level := slices.Min(measured(spike, true)); Bar(threshold, level, 0) < spike {
		t.Errorf("spikes of %d that stay in the residual give it a level of only %.1f", spike, level)
	}
}
