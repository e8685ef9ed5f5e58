package acsc

import (
	"math"

	"github.com/acscflow/acscflow/internal/measure"
)

// Measure is a number that may be null, as its zero value is.
type Measure struct {
	Value float64
	Valid bool
}

// Measures describe an event's own filtered signal, with its neighbours subtracted. Each is null where it has no meaning,
// or a gap cuts the event. They are the columns of the events table, which docs/measures.md defines.
type Measures struct {
	// OnsetS counts from the signal's first sample.
	OnsetS, DurationS Measure
	// PeakToPeak is in the channel's unit, and Area in that unit times seconds.
	PeakToPeak, Area Measure
	// RiseS is from 10 to 90% of the main peak, and DecayS from the peak to 1/e of it. A cycle's are its two flanks.
	RiseS, DecayS Measure
	// FrequencyHz is a burst's or a cycle's.
	FrequencyHz Measure
	// Fit is the share of the event that its atom explains.
	Fit Measure
}

func newMeasures(v measure.Values, seconds float64) Measures {
	at := func(i int, origin float64) Measure {
		if value := float64(v[i]); !math.IsNaN(value) && !math.IsInf(value, 0) {
			return Measure{origin + value, true}
		}
		return Measure{}
	}
	return Measures{
		at(measure.Onset, seconds), at(measure.Duration, 0), at(measure.PeakToPeak, 0), at(measure.Area, 0),
		at(measure.Rise, 0), at(measure.Decay, 0), at(measure.Frequency, 0), at(measure.Fit, 0),
	}
}

func newMeter(d Dictionary, channels int, rateHz float64) *measure.Meter {
	atoms := make([]measure.Atom, len(d.Atoms))
	for k, a := range d.Atoms {
		atoms[k] = measure.Atom{ID: a.ID, Waveform: a.Waveform, PeakChannel: a.PeakChannel(), PeakIndex: a.PeakIndex(), Rhythm: a.Kind == KindRhythm}
	}
	return measure.NewMeter(atoms, channels, rateHz)
}

// measured returns the values of each of a trial's events, which last until the meter's next trial.
func measured(m *measure.Meter, t *Trial, code *Code) []measure.Values {
	m.Begin(t.Samples)
	for _, hole := range t.Masked {
		m.Mask(hole.Start, hole.Stop)
	}
	for _, e := range code.Events {
		m.Add(measure.Event{Atom: e.Atom, Peak: e.Peak, Offset: e.Offset, Amplitude: e.Amplitude})
	}
	return m.Measure()
}
