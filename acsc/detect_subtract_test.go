package acsc_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
)

// blinking returns a drifting background at 200 Hz, and blinks to add to it that differ twofold in height and in length.
func blinking() (background, blinks []float64, peaks []int) {
	const rate, n = 200, 150 * 200
	rng, level := rand.New(rand.NewPCG(5, 6)), 0.0
	background, blinks = make([]float64, n), make([]float64, n)
	for i := range background {
		level = 0.98*level + 2*rng.NormFloat64()
		background[i] = 5000 + float64(i)/100 + level + 3*rng.NormFloat64()
	}
	for peak := 2 * rate; peak < n-2*rate; peak += 2*rate + rng.IntN(3*rate) {
		height, width := 130+130*rng.Float64(), rate*(0.06+0.06*rng.Float64())
		for i := peak - rate; i < peak+rate; i++ {
			blinks[i] += height * math.Exp(-math.Pow(float64(i-peak)/width, 2)/2)
		}
		peaks = append(peaks, peak)
	}
	return background, blinks, peaks
}

func TestSubtractLeavesTheUnfilteredBackground(t *testing.T) {
	t.Parallel()
	background, blinks, peaks := blinking()
	signal := floats.AddTo(make([]float64, len(blinks)), background, blinks)
	other := slices.Clone(background)
	slices.Reverse(other)
	floats.AddScaled(other, -0.5, blinks)
	floats.Scale(1e-3, other)
	found, err := acsc.Detect(t.Context(), acsc.DetectSettings{Preset: "eeg", Groups: []string{"all"}, Units: []string{"uV", "mV"}}, 200, signal, other)
	if err != nil {
		t.Fatal(err)
	}
	cleaned, err := found.Subtract(nil, signal, other)
	if err != nil {
		t.Fatal(err)
	}
	if left := math.Pow(floats.Distance(cleaned[0], background, 2)/floats.Norm(blinks, 2), 2); !(left < 0.03) {
		t.Errorf("%.1f%% of the blinks' energy is left", 100*left)
	}
	for i := range signal {
		near := slices.ContainsFunc(peaks, func(peak int) bool { return max(i-peak, peak-i) < 150 })
		if !near && (cleaned[0][i] != signal[i] || cleaned[1][i] != other[i]) {
			t.Fatalf("sample %d has changed, far from any blink", i)
		}
	}

	fitted := found.Fitted(nil)
	for _, e := range found.Events {
		if own, far := fitted[0][e.Sample], 1e3*fitted[1][e.Sample]; e.Channel == 0 && (math.Abs(own/e.Amplitude-1) > 0.03 || math.Abs(far/own+0.5) > 0.1) {
			t.Errorf("an event of %g is fitted as %g and %g uV", e.Amplitude, own, far)
		}
	}
	none := func(acsc.DetectedEvent) bool { return false }
	if same, _ := found.Subtract(none, signal, other); !slices.Equal(same[0], signal) || floats.Norm(found.Fitted(none)[0], 2) != 0 {
		t.Error("events that were not chosen are subtracted or fitted")
	}
	if _, err := found.Subtract(nil, signal); err == nil {
		t.Error("one channel passes for two")
	}
}
