package modes

import (
	"math"
	"math/rand/v2"
	"testing"
)

// drawn returns 400 noisy events. vary sets the size, the first value of the difference and the pause of each.
func drawn(vary func(rng *rand.Rand, i int) (size, shape, pause float64)) (events []Event) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 400 {
		e := Event{Difference: make([]float64, 24)}
		for l := range e.Difference {
			e.Difference[l] = 0.02 * rng.NormFloat64()
		}
		size, shape, pause := vary(rng, i)
		e.Size, e.Pause = size+0.05*rng.NormFloat64(), pause*(1+rng.Float64())
		e.Difference[0] += shape
		events = append(events, e)
	}
	return events
}

func TestApartLeavesNoiseOut(t *testing.T) {
	for _, want := range []float64{0, 0.3} {
		events := drawn(func(rng *rand.Rand, _ int) (float64, float64, float64) { return 0, want + 0.2*rng.NormFloat64(), 1 })
		if _, distance := Apart(events); math.Abs(distance-want) > 0.03 {
			t.Errorf("events that are %g from their atom give %.3f", want, distance)
		}
	}
}

func TestOnlyTwoSourcesAreSplit(t *testing.T) {
	third := func(rng *rand.Rand) float64 { return float64(rng.IntN(3) / 2) }
	for name, c := range map[string]struct {
		vary func(rng *rand.Rand, i int) (size, shape, pause float64)
		two  bool
	}{
		"one unit":         {func(*rand.Rand, int) (float64, float64, float64) { return 0, 0, 1 }, false},
		"two sizes":        {func(rng *rand.Rand, _ int) (float64, float64, float64) { return 0.5 * third(rng), 0, 1 }, true},
		"two shapes":       {func(rng *rand.Rand, _ int) (float64, float64, float64) { return 0, 0.2 * third(rng), 1 }, true},
		"a drift":          {func(_ *rand.Rand, i int) (float64, float64, float64) { return float64(i) / 400, float64(i) / 800, 1 }, false},
		"a change of gain": {func(_ *rand.Rand, i int) (float64, float64, float64) { return float64(i / 200), 0, 1 }, false},
		"bursts that fade": {func(_ *rand.Rand, i int) (float64, float64, float64) {
			later := float64(min(i%3, 1))
			return -0.5 * later, 0, 100 - 95*later
		}, false},
		"breathing": {func(_ *rand.Rand, i int) (float64, float64, float64) {
			phase := math.Sin(1.3 * float64(i))
			return 0.12 * phase, 0.05 * phase, 1
		}, false},
	} {
		pair, found := Split(drawn(c.vary), true)
		if found != c.two || found && math.Abs(pair[1].Events/400-1.0/3) > 0.08 {
			t.Errorf("%s: split %v, into %g and %g events", name, found, pair[0].Events, pair[1].Events)
		}
	}
}
