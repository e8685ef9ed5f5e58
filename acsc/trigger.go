package acsc

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/acsc/internal/trigger"
)

// Trigger reports known waveforms while they are still happening, from past samples alone. It watches one channel, or one group.
// Make one with [TriggerCalibration.NewTrigger]. It is not safe for concurrent use.
type Trigger struct {
	detector *trigger.Detector
	channels int
}

// Firing is a trigger's decision that a waveform has begun.
type Firing struct {
	// Sample is the newest that the decision used.
	Sample int64
	// Atom is the one that fits best so far. A beginning says less about that than a whole waveform.
	Atom int
	// Score is at least the trigger's level.
	Score float64
}

// TriggerCounts is what a trigger has passed over.
type TriggerCounts struct {
	// Missing samples were skipped, NaN or flat. Clipped ones lay at a rail, or jumped further than any event does.
	// Repeated ones had a number that had come before.
	Missing, Clipped, Repeated int64
	// Withheld counts the firings that would have come within an atom's length of the start, or of a missing or clipped sample.
	Withheld int64
}

// NewTrigger returns a trigger. A level of 1 agrees best with the known events, and a lower one fires earlier and more often falsely.
// Refractory is the least time between firings. With 0, each waveform fires once.
func (c *TriggerCalibration) NewTrigger(level float64, refractory time.Duration) (*Trigger, error) {
	switch {
	case c.stored.Design == nil:
		return nil, errors.New("the calibration is empty: make one with CalibrateTrigger")
	case !(level > 0) || math.IsInf(level, 0):
		return nil, fmt.Errorf("the level is %g: give a positive number, such as 1", level)
	case refractory < 0:
		return nil, fmt.Errorf("the refractory time is %s: give 0 or more", refractory)
	}
	samples := int64(min(math.Ceil(refractory.Seconds()*c.stored.RateHz-1e-6), 1<<60))
	return &Trigger{trigger.NewDetector(c.stored.Design, level, samples), len(c.stored.Design.Channels)}, nil
}

// Feed takes the next samples, as a row for each channel in the calibration's order and units, and appends their firings to dst.
// It does not allocate while dst has room. First is the number of the block's first sample: skipped numbers are a gap,
// and numbers that have come before are dropped. The size of the blocks changes no firing.
func (t *Trigger) Feed(dst []Firing, first int64, block [][]float64) ([]Firing, error) {
	switch {
	case t.detector == nil:
		return dst, errors.New("the trigger is empty: make one with NewTrigger")
	case len(block) != t.channels:
		return dst, fmt.Errorf("the block has %d rows, and the trigger was calibrated on %d channels", len(block), t.channels)
	case ragged(block):
		return dst, errors.New("the block's rows differ in length: give NaN for missing samples")
	case first < 0 || first > 1<<60:
		return dst, fmt.Errorf("the block begins at sample %d: count from 0", first)
	}
	t.detector.Feed(first, block, func(sample int64, atom int, score float64) { dst = append(dst, Firing{sample, atom, score}) })
	return dst, nil
}

// Counts returns what the trigger has passed over so far.
func (t *Trigger) Counts() TriggerCounts {
	if t.detector == nil {
		return TriggerCounts{}
	}
	return TriggerCounts(t.detector.Counts)
}

func ragged(rows [][]float64) bool {
	return slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != len(rows[0]) })
}
