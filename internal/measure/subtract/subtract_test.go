package subtract

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func noise(n int) []float64 {
	rng, x := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := range x {
		x[i] = 300 + rng.NormFloat64()
	}
	return x
}

// train returns decaying pulses at intervals from shortest to longest, and their class.
func train(n, shortest, longest int, decay float64) ([]float64, Class) {
	rng, x, class := rand.New(rand.NewPCG(uint64(shortest), 4)), make([]float64, n), Class{Before: 20, After: 60}
	for at := 10; at < n; at += shortest + rng.IntN(longest-shortest) {
		size := 10 + 10*rng.Float64()
		for i := at; i < min(at+200, n); i++ {
			x[i] += size * math.Exp(-float64(i-at)/decay)
		}
		class.Events = append(class.Events, Event{at, -size})
	}
	return x, class
}

func TestOverlappingEventsOfTwoClassesGo(t *testing.T) {
	const n = 20000
	fast, a := train(n, 30, 120, 4)
	slow, b := train(n, 100, 600, 15)
	floats.AddScaled(fast, -1, slow)
	x := floats.AddTo(make([]float64, n), noise(n), fast)
	From(x, []Class{a, b})
	if left := floats.Distance(x, noise(n), 2) / floats.Norm(fast, 2); !(left*left < 0.01) {
		t.Errorf("%.3f of their energy is left", left*left)
	}
}

func TestAChannelThatTheEventsDoNotReachIsHardlyChanged(t *testing.T) {
	const n = 20000
	_, class := train(n, 100, 200, 4)
	x := noise(n)
	From(x, []Class{class})
	if change := floats.Distance(x, noise(n), 2); change*change > 0.01*n {
		t.Errorf("%.3f of the noise's energy is taken", change*change/n)
	}
}

func TestNoEventReachesAcrossAGap(t *testing.T) {
	const n = 5000
	pulses, class := train(n, 200, 300, 15)
	x := floats.AddTo(make([]float64, n), noise(n), pulses)
	at := class.Events[5].Sample
	x[at+3] = math.NaN()
	class.Events = append(class.Events, Event{-1, 1}, Event{n, 1}, Event{at + 3, 1})
	before := slices.Clone(x)
	From(x, []Class{class, {}})
	if math.Abs(x[at]-300) > 4 || !math.IsNaN(x[at+3]) || !slices.Equal(x[at+4:at+100], before[at+4:at+100]) || floats.Count(math.IsNaN, x) != 1 {
		t.Errorf("around the gap, %.4g became %.4g", before[at:at+6], x[at:at+6])
	}
}
