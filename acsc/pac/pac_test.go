package pac_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/acsc/pac"
)

// coupled returns 20 s at 500 Hz, in which 6 Hz modulates 80 Hz to the given depth.
func coupled(depth, noise float64) []float64 {
	rng, signal := rand.New(rand.NewPCG(1, 1)), make([]float64, 10_000)
	for i := range signal {
		turn := 2 * math.Pi * float64(i) / 500
		slow := math.Cos(6 * turn)
		signal[i] = slow + 0.3*(1+depth*slow)*math.Cos(80*turn) + noise*rng.NormFloat64()
	}
	return signal
}

func ExampleCompute() {
	signal := coupled(0.8, 0.3) // 6 Hz modulates 80 Hz
	settings := pac.Settings{Rate: 500, Phase: []float64{3, 6, 9, 12}, Amplitude: []float64{40, 60, 80, 100, 120}}
	comodulogram, err := pac.Compute(context.Background(), signal, settings)
	if err != nil {
		log.Fatal(err)
	}
	phase, amplitude, _ := comodulogram.Peak()
	fmt.Printf("the phase of %v Hz modulates the amplitude of %v Hz\n", phase, amplitude)
	// Output: the phase of 6 Hz modulates the amplitude of 80 Hz
}

func TestIndexMatchesItsDefinition(t *testing.T) {
	for _, depth := range []float64{0, 0.3, 1} {
		want := 0.0
		for bin := range 18 {
			from, to := 2*math.Pi*float64(bin)/18, 2*math.Pi*float64(bin+1)/18
			share := (1 + depth*(math.Sin(to)-math.Sin(from))/(to-from)) / 18
			want += share * math.Log(18*share) / math.Log(18)
		}
		signal := coupled(depth, 0)
		for i := range signal {
			signal[i] = 1e-6*signal[i] + 1e-3 // neither unit nor offset matters
		}
		c, err := pac.Compute(t.Context(), signal, pac.Settings{Rate: 500, Phase: []float64{6}, Amplitude: []float64{80}, AmplitudeWidth: 30})
		if err != nil {
			t.Fatal(err)
		}
		if got := c.Index[0][0]; !(math.Abs(got-want) <= 0.02*want+1e-6) {
			t.Errorf("depth %v: index %v, want %v", depth, got, want)
		}
	}
}

func TestFlatSignalHasNoCouplingAtAnyRate(t *testing.T) {
	for _, rate := range []float64{100, 125, 256, 1000} {
		c, err := pac.Compute(t.Context(), make([]float64, 5000), pac.Settings{Rate: rate})
		if err != nil {
			t.Fatal(err)
		}
		if _, _, index := c.Peak(); index != 0 {
			t.Errorf("at %v Hz the index is %v", rate, index)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	holed := coupled(1, 0)
	holed[7] = math.NaN()
	for want, c := range map[string]struct {
		signal   []float64
		settings pac.Settings
	}{
		"set Rate":        {holed, pac.Settings{}},
		"too low":         {holed, pac.Settings{Rate: 50}},
		"positive":        {holed, pac.Settings{Rate: 500, PhaseWidth: -1}},
		"240 ± 20 Hz":     {holed, pac.Settings{Rate: 500, Amplitude: []float64{240}}},
		"ten cycles":      {nil, pac.Settings{Rate: 500}},
		"sample 7 is NaN": {holed, pac.Settings{Rate: 500}},
	} {
		if _, err := pac.Compute(t.Context(), c.signal, c.settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := pac.Compute(ctx, coupled(1, 0), pac.Settings{Rate: 500}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call returned %v", err)
	}
}
