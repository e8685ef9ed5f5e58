package acsc_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/acscflow/acscflow/acsc"
)

// These tests hold waveforms that anyone can see, and that are easily taken for noise.

func (s *scene) detect(t *testing.T, settings acsc.DetectSettings) *acsc.Detection {
	t.Helper()
	found, err := acsc.Detect(t.Context(), settings, s.rate, s.signal)
	must(t, err)
	return found
}

// score returns the F1 of all of a detection's events, within a tolerance in seconds.
func (s *scene) score(found *acsc.Detection, tolerance float64) float64 {
	var samples []int
	for _, e := range found.Events {
		samples = append(samples, e.Sample)
	}
	return f1(slices.Sorted(slices.Values(s.truth)), samples, int(math.Ceil(tolerance*s.rate)))
}

func TestAPlainWaveformIsNotLost(t *testing.T) {
	skipIfShort(t)
	ecg := acsc.DetectSettings{Preset: "ecg"}
	for name, c := range map[string]struct {
		make      func() *scene
		settings  acsc.DetectSettings
		tolerance float64
	}{
		"steps that fill the signal": {func() *scene {
			s := newScene(t, 1, 100, 180, 0.5, 0.1, 0.1)
			s.every(0, 0.58, 0.06, func(at float64) { s.addBells(at, s.uniform(0.8, 1.2), []bell{{1, 0, 0.09}, {-0.5, 0.25, 0.09}}) })
			return s
		}, ecg, 0.12},
		"R waves of two samples": {func() *scene {
			s := newScene(t, 1, 60, 180, 0.5, 0.008, 0.02)
			s.every(0, 0.85, 0.05, func(at float64) { s.addBells(at, 1, normalBeat) })
			return s
		}, ecg, 0.05},
		"a pulse from 70 to 160 a minute": {func() *scene {
			s := newScene(t, 1, 64, 300, 1, 0.03, 0.05)
			for at := 1.0; at < 299; {
				period := 60 / (70 + 90*at/300) * s.uniform(0.97, 1.03)
				s.addBells(at, 1, []bell{{1, 0, 0.17 * period}, {0.35, 0.35 * period, 0.17 * period}})
				s.truth, at = append(s.truth, int(at*s.rate)), at+period
			}
			return s
		}, acsc.DetectSettings{Preset: "pulse"}, 0.1},
		"a heart of 220 a minute, at its R wave": {func() *scene {
			return heart(t, 1, 220, []bell{{1, 0, 0.012}, {-0.3, 0.03, 0.012}, {0.35, 0.13, 0.03}})
		}, ecg, 0.02},
		"breaths among sighs": {func() *scene {
			s := newScene(t, 1, 25, 900, 6, 0.02, 0.05)
			s.every(0, 4.4, 0.12, func(at float64) {
				depth := s.uniform(0.8, 1.2)
				if len(s.truth)%20 == 10 {
					depth = 3
				}
				s.addBells(at, depth, []bell{{1, 0, 0.8}})
			})
			return s
		}, acsc.DetectSettings{}, 0.6},
		"slow waves": {func() *scene {
			s := newScene(t, 1, 100, 900, 2, 0, 12)
			s.every(0, 5, 0.6, func(at float64) { s.addBells(at, s.uniform(90, 180), []bell{{-1, 0, 0.15}, {0.6, 0.45, 0.2}}) })
			return s
		}, acsc.DetectSettings{Preset: "slow-waves"}, 0.15},
	} {
		s := c.make()
		if found := s.detect(t, c.settings); s.score(found, c.tolerance) < 0.95 {
			t.Errorf("%s: F1 %.3f, from %d events for %d", name, s.score(found, c.tolerance), len(found.Events), len(s.truth))
		}
	}
}

func TestNoAtomLengthIsACliff(t *testing.T) {
	skipIfShort(t)
	s := microelectrode(t, 1)
	s.every(0, 0.03, 0.6, func(at float64) { s.addBells(at, s.uniform(90, 110), broadSpike) })
	for _, length := range []time.Duration{2, 3, 4, 6, 8} {
		perSecond := 1000 / float64(length)
		found := s.detect(t, acsc.DetectSettings{AtomLength: length * time.Millisecond, Highpass: 0.3 * perSecond})
		if score := s.score(found, 3e-4); score < 0.97 {
			t.Errorf("atoms of %d ms: F1 %.3f", length, score)
		}
	}
}

func TestTwoUnlikeWaveformsThatOverlapAreTwoEvents(t *testing.T) {
	skipIfShort(t)
	s := newScene(t, 1, 10_000, 20, 0.016, 4, 0)
	s.every(0, 0.045, 0.5, func(at float64) { s.addBells(at, 100, []bell{{1, 0, 3e-4}, {-0.6, 7e-4, 4e-4}}) })
	s.every(0, 0.04, 0.5, func(at float64) { s.addBells(at, 100, []bell{{0.4, -5e-4, 2e-4}, {-1, 0, 2e-4}, {0.4, 5e-4, 2e-4}}) })
	slices.Sort(s.truth)
	var overlapping, found []int
	for i, at := range s.truth[1:] {
		if apart := at - s.truth[i]; apart >= 20 && apart < 40 { // 2 to 4 ms, which is within a quarter of an atom
			overlapping = append(overlapping, s.truth[i], at)
		}
	}
	for _, e := range s.detect(t, acsc.DetectSettings{Preset: "emg"}).Events {
		found = append(found, e.Sample)
	}
	if n := matches(overlapping, found, 3); len(overlapping) < 40 || 10*n < 9*len(overlapping) {
		t.Errorf("%d of %d overlapping firings are found", n, len(overlapping))
	}
}

func TestABurstOfAllFrequenciesIsNoSpindle(t *testing.T) {
	skipIfShort(t)
	s := newScene(t, 1, 200, 600, 1, 0, 10)
	s.every(0, 12, 0.3, func(at float64) {
		s.addBurst(at, s.uniform(30, 45), 13, 1.2)
		s.add(at+4, 0.4, func(float64) float64 { return 80 * s.rng.NormFloat64() })
	})
	if found := s.detect(t, acsc.DetectSettings{Preset: "spindles"}); s.score(found, 0.5) < 0.95 {
		t.Errorf("F1 %.3f, from %d events for %d", s.score(found, 0.5), len(found.Events), len(s.truth))
	}
}

func TestAnAtomsWindowHoldsASlowDecay(t *testing.T) {
	skipIfShort(t)
	s := newScene(t, 1, 5000, 60, 0.04, 1, 0)
	s.every(0, 0.3, 0.5, func(at float64) {
		s.add(at+0.1, 0.1, func(t float64) float64 { return -30 * (math.Exp(-(t+0.1)/0.02) - math.Exp(-(t+0.1)/5e-4)) })
	})
	found := s.detect(t, acsc.DetectSettings{Preset: "psc"})
	var decays []float64
	for _, e := range found.Events {
		decays = append(decays, e.DecayS.Value)
	}
	// The high-pass filter shortens it by a tenth.
	if decay, atom := slices.Sorted(slices.Values(decays))[len(decays)/2], found.Atoms[0]; decay < 0.017 || float64(len(atom.Waveform)-atom.PeakIndex())/s.rate < 0.025 {
		t.Errorf("a decay of 20 ms reads as %.1f, and its atom peaks at sample %d of %d", 1000*decay, atom.PeakIndex(), len(atom.Waveform))
	}
}
