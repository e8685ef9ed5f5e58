package acsc_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/acsc"
)

func TestDetectNamesWhatIsWrongWithItsInput(t *testing.T) {
	x := whiteNoise(2000, 1, 1)
	for _, c := range []struct {
		fault    string
		settings acsc.DetectSettings
		rate     float64
		channels [][]float64
	}{
		{"no samples", acsc.DetectSettings{}, 250, nil},
		{"no samples", acsc.DetectSettings{}, 250, [][]float64{{}}},
		{"flat or empty", acsc.DetectSettings{}, 250, [][]float64{make([]float64, 2000)}},
		{"flat or empty", acsc.DetectSettings{}, 250, [][]float64{slices.Repeat([]float64{math.NaN(), math.Inf(1), 3}, 900)}},
		{"longer than the signal", acsc.DetectSettings{Preset: "none"}, 250, [][]float64{x[:100]}},
		{"longer than the signal", acsc.DetectSettings{}, 250, [][]float64{x[:50]}},
		{"chooses the AtomLength", acsc.DetectSettings{Preset: "auto", AtomLength: time.Second}, 250, [][]float64{x}},
		{"differ in length", acsc.DetectSettings{}, 250, [][]float64{x, x[1:]}},
		{"rate of 0", acsc.DetectSettings{}, 0, [][]float64{x}},
		{"rate of -250", acsc.DetectSettings{}, -250, [][]float64{x}},
		{"rate of NaN", acsc.DetectSettings{}, math.NaN(), [][]float64{x}},
		{"too slow", acsc.DetectSettings{Preset: "none"}, 1, [][]float64{x}},
		{"too slow", acsc.DetectSettings{}, 0.1, [][]float64{x}},
		{"not a frequency", acsc.DetectSettings{Notch: math.NaN()}, 250, [][]float64{x}},
		{"is unknown", acsc.DetectSettings{Preset: "meg"}, 250, [][]float64{x}},
		{"1 Names", acsc.DetectSettings{Names: []string{"a"}}, 250, [][]float64{x, x}},
		{"matches no channel", acsc.DetectSettings{Groups: []string{"Fp*"}}, 250, [][]float64{x, x}},
		{"in two groups", acsc.DetectSettings{Groups: []string{"ch*", "ch1"}}, 250, [][]float64{x, x}},
		{"its own AtomLength", acsc.DetectSettings{Method: acsc.Settings{AtomLength: 64}}, 250, [][]float64{x}},
		{"alpha", acsc.DetectSettings{Method: acsc.Settings{Alpha: 3}}, 250, [][]float64{x}},
	} {
		if _, err := acsc.Detect(t.Context(), c.settings, c.rate, c.channels...); err == nil || !strings.Contains(err.Error(), c.fault) {
			t.Errorf("want an error with %q, got %v", c.fault, err)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := acsc.Detect(cancelled, acsc.DetectSettings{}, 250, x); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call returns %v", err)
	}
}

func TestDetectSurvivesOddSignalsAndLeavesThemAlone(t *testing.T) {
	rng, odd := rand.New(rand.NewPCG(5, 6)), []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, 1e300, -1e38, 5e-324}
	for round := range 60 {
		length, rate := 1+rng.IntN(1<<rng.IntN(12)), []float64{20, 100, 1000}[round%3]
		channels := make([][]float64, 1+rng.IntN(3))
		for c := range channels {
			channels[c] = whiteNoise(length, 1, uint64(round+c))
			for range rng.IntN(4) {
				start := rng.IntN(length)
				copy(channels[c][start:], slices.Repeat(odd[rng.IntN(len(odd)):][:1], 1<<rng.IntN(11)))
			}
		}
		settings := acsc.DetectSettings{AtomLength: 200 * time.Millisecond, Groups: []string{"", "all", "2"}[rng.IntN(3):][:1], Resample: []float64{0, 64}[round%2]}
		before := slices.Concat(channels...)
		found, err := acsc.Detect(t.Context(), settings, rate, channels...)
		if !slices.EqualFunc(before, slices.Concat(channels...), func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
			t.Fatalf("round %d changed its signal", round)
		}
		if err == nil && (len(found.Weights) != len(channels) || slices.ContainsFunc(found.Weights[0], func(w float32) bool { return !(w >= 0 && w <= 1) })) {
			t.Errorf("round %d has impossible weights", round)
		}
		if err != nil && !strings.Contains(err.Error(), "longer than the signal") && !strings.Contains(err.Error(), "flat or empty") {
			t.Errorf("round %d: %v", round, err)
		}
	}
}
