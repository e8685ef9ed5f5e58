package acsc_test

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
)

func TestDetectFindsAHeartAtAnyTimeScale(t *testing.T) {
	skipIfShort(t)
	s := heart(t, 1, 70, normalBeat)
	for _, speed := range []float64{1.0 / 16, 1, 9, 60} {
		s.rate = 250 * speed
		found := s.detect(t, acsc.DetectSettings{})
		if score := s.score(found, 0.03/speed); score < 0.99 {
			t.Errorf("at %g times the speed, atoms of %v give the F1 %.3f", speed, found.Settings.AtomLength, score)
		}
	}
}

func TestASurveysChoiceHoldsInAnyUnitAndCanBeRepeated(t *testing.T) {
	s := microelectrode(t, 1)
	s.signal = s.signal[:len(s.signal)/4]
	s.every(0, 0.02, 0.6, func(at float64) { s.addBells(at, 100, broadSpike) })
	first := s.detect(t, acsc.DetectSettings{})
	if length := first.Settings.AtomLength; length > 8*time.Millisecond || s.score(first, 3e-4) < 0.97 {
		t.Errorf("atoms of %v give the F1 %.3f", length, s.score(first, 3e-4))
	}
	if repeated := s.detect(t, first.Settings); !reflect.DeepEqual(repeated.Settings, first.Settings) || s.score(repeated, 3e-4) != s.score(first, 3e-4) {
		t.Errorf("its own settings give %+v", repeated.Settings)
	}
	floats.Scale(1e-6, s.signal)
	if volts := s.detect(t, acsc.DetectSettings{}); !reflect.DeepEqual(volts.Settings, first.Settings) {
		t.Errorf("volts give %+v, and microvolts %+v", volts.Settings, first.Settings)
	}
}

func TestEventTimesAreFinerThanTheFittingRate(t *testing.T) {
	const fitRate = 128
	s := newScene(t, 1, 1000, 120, 0.5, 0.3, 0)
	var times []float64
	s.every(0, 1, 0.3, func(at float64) {
		times = append(times, at)
		s.addBells(at, 1.45, []bell{{1, 0, 0.012}, {-0.4, 0.04, 0.015}})
	})
	found := s.detect(t, acsc.DetectSettings{AtomLength: time.Second / 2, Highpass: 0.6, Lowpass: 40, Resample: fitRate})
	if len(found.Events) != len(times) {
		t.Fatalf("%d events for %d", len(found.Events), len(times))
	}
	var lags, scores []float64
	for i, e := range found.Events {
		lags, scores = append(lags, fitRate*(e.Seconds-times[i])), append(scores, e.Score)
		if math.Abs(e.Seconds*s.rate-float64(e.Sample)) > 0.5 {
			t.Fatalf("sample %d is not the nearest to %g s", e.Sample, e.Seconds)
		}
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	usual, errors := median(lags), make([]float64, len(lags))
	for i, lag := range lags {
		errors[i] = math.Abs(lag - usual)
	}
	t.Logf("score %.1f: a lag of %.2f fitting samples, and errors of %.3f around it", median(scores), usual, median(errors))
	if median(scores) > 22 || median(errors) > 0.1 || math.Abs(usual) > 0.2 {
		t.Error("want errors of a tenth, and a lag of a fifth at most, at a score of about 20")
	}
}
