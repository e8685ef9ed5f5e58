package seed

import (
	"math/rand/v2"
	"testing"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/sim"
)

const length = 64

// windowsOf returns the windows of a signal in which two waveforms alternate with huge, unlike artifacts.
func windowsOf(t *testing.T, truth [][]float64) []Window {
	rng := rand.New(rand.NewPCG(1, 1))
	x := make([]float64, 60*4*length)
	for i := range 60 {
		waveform, size := Noise(1, length, rng)[0], 1000.0
		if i%3 < 2 {
			waveform, size = truth[i%3], 1
		}
		kernel.Axpy(x[(4*i+1)*length+rng.IntN(length):], size, waveform)
	}
	var windows []Window
	for _, peak := range new(Finder).Peaks(x, 1, 0, len(x), length, length) {
		var w Window
		if new(Finder).Cut(&w, x, 1, peak.Centre, length) {
			windows = append(windows, w)
		}
	}
	if len(windows) != 60 {
		t.Fatalf("%d windows for 60 waveforms", len(windows))
	}
	return windows
}

func TestWhatRecursBeatsWhatIsLarge(t *testing.T) {
	truth := [][]float64{sim.SpikeWave(length), sim.Spindle(length)}
	windows := windowsOf(t, truth)
	table := NewTable(windows, length)
	for _, rng := range []*rand.Rand{nil, rand.New(rand.NewPCG(2, 2))} {
		if recovery := sim.Recovery(truth, table.Choose(2, rng)); recovery < 0.99 {
			t.Errorf("recovery %.3f", recovery)
		}
	}
	groups := Recurring(windows, 0, length, 2, 0.1)
	if len(groups) != 40 {
		t.Fatalf("%d windows recur, and 40 hold a waveform", len(groups))
	}
	for _, group := range groups {
		if len(group.Members) != 20 || sim.Similarity(group.Atom, truth[group.Members[0]]) < 0.9 {
			t.Errorf("a waveform gathered %v", group.Members)
		}
	}
}
