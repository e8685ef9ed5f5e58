package acsc_test

import (
	"math"
	"os"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

// trains returns the samples of each atom's events.
func trains(found *acsc.Detection) map[int][]int {
	byAtom := map[int][]int{}
	for _, e := range found.Events {
		byAtom[e.Atom] = append(byAtom[e.Atom], e.Sample)
	}
	return byAtom
}

func bestTrainF1(truth []int, found *acsc.Detection, tolerance int) (best float64) {
	for _, train := range trains(found) {
		best = max(best, f1(truth, train, tolerance))
	}
	return best
}

func TestUnitsOfOneShapeAreToldApartBySizeAndPlace(t *testing.T) {
	skipIfShort(t)
	units := [][4]float64{{200, 120, 60, 40}, {100, 60, 30, 20}, {50, 150, 90, 40}, {40, 60, 160, 110}, {90, 40, 60, 140}}
	wires, truth := make([]*scene, 4), make([][]int, len(units))
	var channels [][]float64
	for w := range wires {
		wires[w] = newScene(t, uint64(w), 20_000, 40, 0.003, 6, 0)
		channels = append(channels, wires[w].signal)
	}
	clock := wires[0]
	for u, heights := range units {
		clock.truth = nil
		width := 1 + 0.03*float64(u)
		clock.every(0, 0.15, 0.9, func(at float64) {
			size := clock.uniform(0.93, 1.07)
			for w, height := range heights {
				wires[w].addBells(at, size*height, []bell{{-1, 0, 1.3e-4 * width}, {0.33, 4.5e-4, 2.6e-4 * width}})
			}
		})
		truth[u] = clock.truth
	}
	found, err := acsc.Detect(t.Context(), acsc.DetectSettings{Preset: "spikes", Groups: []string{"all"}}, clock.rate, channels...)
	must(t, err)
	for u := range units {
		if score := bestTrainF1(truth[u], found, 5); score < 0.9 {
			t.Errorf("unit %d has the F1 %.3f, among %d atoms", u, score, len(trains(found)))
		} else {
			t.Logf("unit %d: F1 %.3f", u, score)
		}
	}
}

func TestOneSourceKeepsOneAtom(t *testing.T) {
	skipIfShort(t)
	unit := func(fire func(s *scene, at float64)) *scene {
		s := newScene(t, 1, 20_000, 30, 0.003, 5, 8)
		s.every(0, 0.06, 0.6, func(at float64) { fire(s, at) })
		return s
	}
	gain := heart(t, 1, 70, normalBeat)
	gain.scaleFrom(60, 3)
	breathing := newScene(t, 1, 250, 600, 0.5, 0.008, 0.02)
	breathing.every(0, 0.8, 0.05, func(at float64) {
		breath := math.Sin(2 * math.Pi * at / 4.3)
		breathing.addBells(at, 1+0.15*breath, append(slices.Clone(normalBeat), bell{0.08 * breath, 0.028, 0.009}))
	})
	for name, c := range map[string]struct {
		*scene
		preset string
	}{
		"a drifting unit": {unit(func(s *scene, at float64) { s.addBells(at, 80+4*at, broadSpike) }), "spikes"},
		"bursts that fade": {unit(func(s *scene, at float64) {
			for i, size := range []float64{180, 135, 110} {
				s.addBells(at+0.005*float64(i), size*s.uniform(0.95, 1.05), broadSpike)
			}
		}), "spikes"},
		"a change of gain": {gain, "ecg"},
		"breathing":        {breathing, "ecg"},
	} {
		if atoms := len(trains(c.detect(t, acsc.DetectSettings{Preset: c.preset}))); atoms != 1 {
			t.Errorf("%s has %d atoms with events", name, atoms)
		}
	}
}

func TestAnAtomSleepsAndWakesUnderItsNumber(t *testing.T) {
	skipIfShort(t)
	spike, spindle := sim.SpikeWave(slowLength), sim.Spindle(slowLength)
	signal := whiteNoise(30*slowMinute, 1, 1)
	plantEvery(signal, 0, 4*slowRate, 1, always(spike))
	plantEvery(signal[:3*slowMinute], 2*slowRate, 4*slowRate, 1, always(spindle))
	returns := plantEvery(signal, 24*slowMinute+2*slowRate, 4*slowRate, 1, always(spindle))
	s := slowSettings
	s.HalfLife = 120
	out := runLive(t, s, cut(t, signal, slowRate, 0, slowLength), 0)
	id, _ := closest(out.dictionaries[1], spindle)
	if during := out.dictionaries[22*slowMinute/slowBatch]; len(during.Atoms) != 1 {
		t.Errorf("%d atoms are awake after a long absence of one", len(during.Atoms))
	}
	again := after(peaksOf(out.events, func(e acsc.Event) bool { return e.Atom == id }), 20*slowMinute)
	if score := f1(returns, again, 6); score < 0.85 || len(out.last().Atoms) != 2 {
		t.Errorf("atom %d finds its returning waveform with F1 %.3f, among %d atoms", id, score, len(out.last().Atoms))
	}
}

// testdata/model_format2 was saved by the second release. Brokers hold such models: never remake it.
func TestAModelOfFormat2FindsItsEventsAndGoesOnLearning(t *testing.T) {
	data, err := os.ReadFile("testdata/model_format2")
	must(t, err)
	model, err := acsc.UnmarshalModel(slowSettings, data)
	must(t, err)
	d := model.Dictionary()
	if recovery := sim.Recovery([][]float64{sim.SpikeWave(slowLength), sim.Spindle(slowLength)}, waveforms(d)); recovery < 0.98 || d.Whitening.Filter == nil {
		t.Fatalf("%d atoms with the recovery %.3f", len(d.Atoms), recovery)
	}
	c, _, peaks := smallChannel(t)
	if score := f1(peaks, peaksOf(follow(t, slowSettings, model, c, 0).events, nil), 5); score < 0.95 {
		t.Errorf("F1 %.3f", score)
	}
}
