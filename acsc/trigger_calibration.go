package acsc

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/acsc/internal/trigger"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

const triggerFormat = 1

// ErrFewEvents means that a signal has too few events to calibrate a trigger on.
var ErrFewEvents = trigger.ErrFewEvents

// TriggerSettings say how the known events were found, and which should fire.
type TriggerSettings struct {
	// Highpass, Lowpass and Notch are in Hz, and off at 0.
	Highpass, Lowpass, Notch float64
	// AtomLength is required.
	AtomLength time.Duration
	// Atoms are those that fire. By default all do.
	Atoms []int
}

// TriggerCalibration is what a [Trigger] has learnt from known events. It does not change, and can be stored as JSON.
type TriggerCalibration struct{ stored storedTrigger }

type storedTrigger struct {
	Format  int
	RateHz  float64
	Samples int // of the signal
	Design  *trigger.Design
	Trades  []trigger.Trade
}

// TriggerTrade is how a trigger fires at one level, on the signal that it was calibrated on.
type TriggerTrade struct {
	Level float64
	// Found and Missed count known events, and Extra the other firings.
	Found, Missed, Extra int
	ExtraPerMinute       float64
	// Delay is the median time from an event's peak to its firing. It is negative if the firing comes first.
	Delay time.Duration
}

// CalibrateTrigger learns how waveforms begin, from the unfiltered signal of one channel or one group, and all the events in it.
// Of an event, it reads Sample and Atom.
func CalibrateTrigger(s TriggerSettings, events []DetectedEvent, rateHz float64, channels ...[]float64) (*TriggerCalibration, error) {
	length := math.Round(s.AtomLength.Seconds() * rateHz)
	switch {
	case !(rateHz >= 1e-6 && rateHz <= 1e8):
		return nil, fmt.Errorf("a rate of %g Hz is not between 1e-6 and 1e8: give the samples per second", rateHz)
	case len(channels) == 0 || ragged(channels) || len(channels[0]) > math.MaxInt32:
		return nil, errors.New("the signal needs one or more channels of one length, under 2³¹ samples")
	case length < 2 || length > float64(len(channels[0])):
		return nil, fmt.Errorf("an AtomLength of %s is %g samples: give from 2 to the signal's %d", s.AtomLength, length, len(channels[0]))
	case !(min(s.Highpass, s.Lowpass, s.Notch) >= 0) || s.Highpass >= rateHz/2 || s.Lowpass > 0 && s.Lowpass <= s.Highpass:
		return nil, fmt.Errorf("a Highpass of %g, a Lowpass of %g and a Notch of %g leave no band at %g Hz", s.Highpass, s.Lowpass, s.Notch, rateHz)
	}
	known := make([]trigger.Event, len(events))
	for i, e := range events {
		if e.Sample < 0 || e.Sample >= len(channels[0]) {
			return nil, fmt.Errorf("an event at sample %d lies outside the signal's %d", e.Sample, len(channels[0]))
		}
		known[i] = trigger.Event{Peak: e.Sample, Atom: e.Atom, Chosen: len(s.Atoms) == 0 || slices.Contains(s.Atoms, e.Atom)}
	}
	filters := dsp.Settings{Highpass: s.Highpass, Lowpass: s.Lowpass, Notch: s.Notch}
	design, trades, err := trigger.Calibrate(channels, known, trigger.Request{Rate: rateHz, Filters: filters, AtomLength: int(length)})
	if err != nil {
		return nil, err
	}
	return &TriggerCalibration{storedTrigger{triggerFormat, rateHz, len(channels[0]), design, trades}}, nil
}

// Trades returns what several levels give, from the lowest up. One of them is 1.
func (c *TriggerCalibration) Trades() (trades []TriggerTrade) {
	minutes := float64(c.stored.Samples) / c.stored.RateHz / 60
	for _, t := range c.stored.Trades {
		delay := time.Duration(float64(t.Delay) / c.stored.RateHz * float64(time.Second))
		trades = append(trades, TriggerTrade{t.Level, t.Found, t.Missed, t.Extra, float64(t.Extra) / minutes, delay})
	}
	return trades
}

// MarshalJSON implements json.Marshaler. Later releases read what it writes.
func (c TriggerCalibration) MarshalJSON() ([]byte, error) { return json.Marshal(c.stored) }

// UnmarshalJSON implements json.Unmarshaler.
func (c *TriggerCalibration) UnmarshalJSON(data []byte) error {
	var stored storedTrigger
	err := json.Unmarshal(data, &stored)
	switch {
	case stored.Format > triggerFormat:
		return fmt.Errorf("the trigger's calibration is in format %d, and this release reads %d: upgrade acscflow", stored.Format, triggerFormat)
	case err != nil || stored.Format < 1 || stored.Design == nil || !stored.Design.Valid() || !(stored.RateHz > 0) || stored.Samples < 1:
		return errors.New("the trigger's calibration is damaged")
	}
	c.stored = stored
	return nil
}
