package worth

import (
	"math"
	"math/rand/v2"
	"testing"
)

const threshold, freedom = 5, 40

func of(events int, score, similarity float64) float64 {
	return Of(float64(events)*Gain(score, similarity*score, threshold), float64(events), freedom, threshold)
}

func TestWhichAtomsAreWorthKeeping(t *testing.T) {
	for name, c := range map[string]struct {
		events            int
		score, similarity float64
		worthy            bool
	}{
		"a few clear events":                {5, 15, 0, true},
		"many faint events":                 {200, 6.5, 0, true},
		"a few events at the threshold":     {5, 5.5, 0, false},
		"one huge artifact":                 {1, 1000, 0, false},
		"a copy of another atom":            {2000, 50, 0.97, false},
		"a waveform that another resembles": {100, 30, 0.8, true},
	} {
		if g := of(c.events, c.score, c.similarity); g > 0 != c.worthy {
			t.Errorf("%s: G is %.1f", name, g)
		}
	}
}

func TestAnEventsGainIsBounded(t *testing.T) {
	if small, huge := Gain(100, 0, threshold), Gain(1e6, 0, threshold); huge > 1.1*small {
		t.Errorf("an event of 100 gains %.0f, and one of a million %.0f", small, huge)
	}
}

// An atom that is fitted to n windows of noise scores about threshold + √(D/n) on each.
func TestAnAtomFittedToNoiseIsWorthless(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		n := 2 + rng.IntN(100)
		if g := of(n, threshold+rng.Float64()*math.Sqrt(freedom/float64(n)), 0); g > 0 {
			t.Fatalf("%d events of chance have a G of %.1f", n, g)
		}
	}
}
