package sim_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/acscflow/acscflow/acsc/sim"
)

func ExampleNewTrials() {
	settings := sim.Robustness(sim.Bursts, 0.2, 1)
	trials, err := sim.NewTrials(settings)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(trials.Signals), "trials,", len(trials.Events), "events,", len(trials.Corrupted), "corrupted")
	// Output: 100 trials, 200 events, 20 corrupted
}

func ExampleRecovery() {
	truth := [][]float64{{1, 2, 1}, {1, -1}}
	shiftedAndScaled := [][]float64{{0, 0, 3, -3}, {0, 2, 4, 2}}
	twins := [][]float64{{1, 2, 1}, {1, 2, 1}}
	fmt.Printf("%.2f %.2f\n", sim.Recovery(truth, shiftedAndScaled), sim.Recovery(truth, twins))
	// Output: 1.00 0.29
}

func TestOnlyCorruptedTrialsDifferFromCleanOnes(t *testing.T) {
	settings := sim.Robustness(sim.Gaussian, 0, 7)
	clean, err := sim.NewTrials(settings)
	if err != nil {
		t.Fatal(err)
	}
	for _, kind := range []sim.Corruption{sim.Gaussian, sim.Impulses, sim.Bursts} {
		dirty, err := sim.NewTrials(sim.Robustness(kind, 0.2, 7))
		if err != nil {
			t.Fatal(err)
		}
		for n, x := range dirty.Signals {
			if added := floats.Distance(x, clean.Signals[n], 2); (added > 1.5) != slices.Contains(dirty.Corrupted, n) {
				t.Errorf("corruption %d added a norm of %v to trial %d", kind, added, n)
			}
		}
	}
	for _, e := range clean.Events {
		floats.AddScaled(clean.Signals[e.Trial][e.Onset:][:64], -e.Value, settings.Atoms[e.Atom])
	}
	if sd := stat.StdDev(slices.Concat(clean.Signals...), nil); math.Abs(sd-0.01) > 2e-4 {
		t.Errorf("without its events the signal has sd %v, want 0.01", sd)
	}
}

func TestRecordingHoldsWhatItSays(t *testing.T) {
	r, err := sim.NewRecording(sim.RecordingSettings{
		Length: 5000, Atoms: [][]float64{sim.SpikeWave(50), sim.Spindle(50)}, Events: 40, MinPeak: 6, MaxPeak: 10,
		Artifacts: 4, ArtifactLength: 150, ArtifactNoise: 20,
	})
	if err != nil || len(r.Events) != 40 || len(r.Artifacts) != 4 {
		t.Fatalf("recording %v, error %v", r, err)
	}
	for _, e := range r.Events {
		if peak := math.Abs(r.Signal[e.Peak]); peak < 6 || peak > 10 {
			t.Errorf("event at %d peaks at %v", e.Peak, peak)
		}
		clear(r.Signal[e.Onset:][:50])
	}
	for _, a := range r.Artifacts {
		if sd := stat.StdDev(r.Signal[a.Start:a.End], nil); sd < 14 {
			t.Errorf("artifact %v has sd %v", a, sd)
		}
		clear(r.Signal[a.Start:a.End])
	}
	if floats.Norm(r.Signal, 1) != 0 {
		t.Error("something lies outside the events and artifacts")
	}
}

func TestPinkNoiseHasEqualPowerInEachOctave(t *testing.T) {
	const length = 1 << 18
	r, err := sim.NewRecording(sim.RecordingSettings{Length: length, Noise: 2, Pink: true})
	if err != nil {
		t.Fatal(err)
	}
	if sd := stat.StdDev(r.Signal, nil); math.Abs(sd-2) > 0.1 {
		t.Errorf("sd is %v, want 2", sd)
	}
	spectrum := fourier.NewFFT(length).Coefficients(nil, r.Signal)
	var powers []float64
	for low := length / 1024; low < length/8; low *= 2 {
		power := 0.0
		for _, c := range spectrum[low : 2*low] {
			power += cmplx.Abs(c * c)
		}
		powers = append(powers, power)
	}
	if floats.Max(powers) > 1.3*floats.Min(powers) {
		t.Errorf("power by octave: %v", powers)
	}
}

func TestRecoveryNeedsAnAtomEachWithTheRightSign(t *testing.T) {
	truth := sim.Shapes(2, 64)
	if got := sim.Recovery(truth, truth[:1]); got != 0 {
		t.Errorf("one learned atom for two scores %v", got)
	}
	flipped := floats.ScaleTo(make([]float64, 64), -1, truth[1])
	if got := sim.Recovery(truth, [][]float64{truth[0], flipped}); got > 0.9 {
		t.Errorf("a flipped atom scores %v", got)
	}
}

func TestImpossibleSettingsAreRefused(t *testing.T) {
	atoms := sim.Shapes(1, 64)
	for _, s := range []sim.TrialSettings{{}, {Trials: 1, Length: 10, Atoms: atoms}, {Trials: 1, Length: 10, Corrupted: 2}} {
		if _, err := sim.NewTrials(s); err == nil {
			t.Errorf("NewTrials took %+v", s)
		}
	}
	for _, s := range []sim.RecordingSettings{{}, {Length: 10, Events: 1}, {Length: 1000, Events: 10, Atoms: atoms}} {
		if _, err := sim.NewRecording(s); err == nil {
			t.Errorf("NewRecording took %+v", s)
		}
	}
}
