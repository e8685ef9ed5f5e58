package acsc_test

import (
	"math"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc"
)

// theta has a wandering rhythm of about 8 Hz for its first 40 s, and a sharp transient every 5 s throughout.
func theta(t *testing.T) (s *scene, troughs []int) {
	s = newScene(t, 1, 1000, 60, 0.25, 0, 1)
	phase, drift := 0.0, 0.0
	for i := range 40_000 {
		drift += 0.03*s.rng.NormFloat64() - drift/500
		phase += (8 + drift) / s.rate
		if phase >= 1 {
			phase, troughs = phase-1, append(troughs, i)
		}
		s.signal[i] -= 3*math.Cos(2*math.Pi*phase) + 0.6*math.Cos(4*math.Pi*phase)
	}
	s.every(0, 5, 0.3, func(at float64) { s.addBells(at, 15, []bell{{1, 0, 0.003}}) })
	return s, troughs
}

func peaksByKind(out outcome, kind acsc.Kind) []int {
	return peaksOf(out.events, func(e acsc.Event) bool {
		return slices.ContainsFunc(out.last().Atoms, func(a acsc.Atom) bool { return a.ID == e.Atom && a.Kind == kind })
	})
}

func TestEachCycleOfARhythmIsAnEventWhileItLasts(t *testing.T) {
	s, troughs := theta(t)
	out := s.run(t, acsc.Settings{})
	cycles, transients := f1(troughs, peaksByKind(out, acsc.KindRhythm), 20), f1(s.truth, peaksByKind(out, acsc.KindTransient), 5)
	if cycles < 0.97 || transients < 0.95 {
		t.Errorf("F1 %.3f for the cycles, and %.3f for the transients among them", cycles, transients)
	}
}

func TestCalibrateKnowsARhythmsAtom(t *testing.T) {
	s, troughs := theta(t)
	wave := make([]float64, s.length)
	for l := range wave {
		turn := float64(l-s.length/2) * 8 / s.rate
		wave[l] = -math.Cos(2*math.Pi*turn) * (1 - turn*turn/4)
	}
	settings, c := acsc.Settings{AtomLength: s.length}, cut(t, s.signal, s.rate, 1, s.length)
	d, err := acsc.Calibrate(t.Context(), settings, []acsc.Atom{{Waveform: wave}}, c.trials)
	must(t, err)
	if score := f1(troughs, peaksOf(frozen(t, settings, d, c).events, nil), 20); d.Atoms[0].Kind != acsc.KindRhythm || score < 0.97 {
		t.Errorf("a %s atom, with F1 %.3f", d.Atoms[0].Kind, score)
	}
}

// countCycles returns the events for each true cycle of a wave whose frequency follows hz, with atoms of 0.25 s.
func countCycles(t *testing.T, seed uint64, wave func(phase float64) float64, hz func(seconds float64) float64) float64 {
	s, turns, jitter := newScene(t, seed, 250, 200, 0.25, 0.1, 0.4), 0.0, 0.0
	for i := range s.signal {
		jitter += 0.01*s.rng.NormFloat64() - jitter/50
		turns += hz(float64(i)/s.rate) * (1 + jitter) / s.rate
		s.signal[i] += wave(2 * math.Pi * turns)
	}
	return float64(len(s.run(t, acsc.Settings{}).events)) / turns
}

func TestARhythmOfAnyShapeIsFoundDownToOneCycleAnAtom(t *testing.T) {
	for name, wave := range map[string]func(float64) float64{
		"sine":          math.Cos,
		"sharp crests":  func(p float64) float64 { return math.Cos(p) + 0.4*math.Cos(2*p) },
		"sharp troughs": func(p float64) float64 { return -math.Cos(p) - 0.4*math.Cos(2*p) },
		"sawtooth":      func(p float64) float64 { return math.Sin(p) + 0.4*math.Sin(2*p) + 0.15*math.Sin(3*p) },
	} {
		for _, hz := range []float64{4.4, 5, 14} {
			for seed := range seeds(2) {
				if share := countCycles(t, seed, wave, func(float64) float64 { return hz }); math.Abs(share-1) > 0.02 {
					t.Errorf("%s at %g Hz, seed %d: %.2f events for each cycle", name, hz, seed, share)
				}
			}
		}
	}
}

func TestARhythmIsFollowedAsItsFrequencyWanders(t *testing.T) {
	for seed := range seeds(2) {
		share := countCycles(t, seed, math.Cos, func(seconds float64) float64 { return 7.5 + 1.5*math.Sin(seconds/12) })
		if math.Abs(share-1) > 0.03 {
			t.Errorf("seed %d: %.2f events for each cycle", seed, share)
		}
	}
}

func TestAPulseIsFoundAtAnyRateByAtomsOfASecond(t *testing.T) {
	for _, period := range []float64{0.5, 0.6, 0.7, 0.85, 1, 1.2} {
		for seed := range seeds(2) {
			s := pulse(t, seed, period, 1)
			s.highpass = 0.3
			// A rhythm's atom may mark any phase of the cycle.
			if score := f1(s.truth, peaksOf(s.run(t, acsc.Settings{}).events, nil), 30); score < 0.97 {
				t.Errorf("every %g s, seed %d: F1 %.3f", period, seed, score)
			}
		}
	}
}
