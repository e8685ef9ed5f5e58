package acsc

import (
	"errors"
	"fmt"
	"iter"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/config"
)

// Span is the samples from Start up to, but not including, Stop.
type Span struct{ Start, Stop int }

func (s Span) holds(i int) bool { return i >= s.Start && i < s.Stop }

func (s Span) size() int { return s.Stop - s.Start }

// Trial is a stretch of one channel, or of a group, without slow drift. Trials of a long signal overlap, so that every
// waveform that peaks in a trial's core lies whole within the trial: margins of two atom lengths suffice.
// Where the signal ends, pad the margin and mask it.
type Trial struct {
	// Samples are in the channel's unit. A group has a row for each channel, end to end. Taper the outer part of the margins.
	Samples []float32
	// Masked lists, in order of Start, the indices in Samples that carry no signal. They get weight 0.
	Masked []Span
	// Core is the part that this trial reports on, counted along one row. Default: all of it.
	Core Span
	// Level is the channel's, from a LevelTracker. Default: the trial's own. A group needs none.
	Level Level
	// Seconds is the recording time that the trial stands for when a Model forgets: the core's duration,
	// divided by the number of channels that share the Model.
	Seconds float64
}

func (t *Trial) core(channels int) Span {
	if t.Core == (Span{}) {
		return Span{0, len(t.Samples) / channels}
	}
	return t.Core
}

// check refuses a trial whose description is impossible. Its samples are checked as they are loaded.
func (t *Trial) check(channels int) error {
	if len(t.Samples)%channels != 0 {
		return fmt.Errorf("its %d samples are not %d rows of one length", len(t.Samples), channels)
	}
	inside := func(s Span) bool { return s.Start >= 0 && s.Start <= s.Stop && s.Stop <= len(t.Samples) }
	if !inside(t.Core) || t.Core.Stop > len(t.Samples)/channels {
		return fmt.Errorf("its core, %d to %d, does not lie within its %d samples", t.Core.Start, t.Core.Stop, len(t.Samples)/channels)
	}
	for i, span := range t.Masked {
		if !inside(span) || i > 0 && span.Start < t.Masked[i-1].Start {
			return fmt.Errorf("its masked span %d to %d is out of order, or not within its %d samples", span.Start, span.Stop, len(t.Samples))
		}
	}
	if !config.FiniteSize(t.Level.Scale) || !config.FiniteSize(t.Level.Noise) || !config.FiniteSize(t.Seconds) {
		return errors.New("its level or its duration is negative or not finite")
	}
	return nil
}

// unmasked yields the runs of samples in the core of a single channel that carry signal.
func (t *Trial) unmasked() iter.Seq[Span] {
	return func(yield func(Span) bool) {
		core := t.core(1)
		start, stop := max(core.Start, 0), min(core.Stop, len(t.Samples))
		for _, hole := range t.Masked {
			if end := min(hole.Start, stop); end > start && !yield(Span{start, end}) {
				return
			}
			start = max(start, hole.Stop)
		}
		if stop > start {
			yield(Span{start, stop})
		}
	}
}

// usable counts the samples in the core that carry signal.
func (t *Trial) usable() int {
	n := 0
	for run := range t.unmasked() {
		n += run.size()
	}
	return n
}

// Activation is one term of a trial's model: Value times an atom that starts at sample Onset.
type Activation struct {
	// Atom is the atom's ID.
	Atom, Onset int
	// Value is positive, and in the channel's unit.
	Value float64
}

// Event is one occurrence of an atom, or one cycle of a rhythm. Every event has passed Settings.Threshold.
type Event struct {
	// Atom is the atom's ID, and Peak the sample on which its peak falls.
	Atom, Peak int
	// Amplitude is the signed height of that peak, on the atom's PeakChannel and in its unit, without the
	// shrinkage that λ causes.
	Amplitude float64
	// Score is the event's whitened correlation with the atom, in standard deviations of the atom's correlation
	// with the residual nearby. The cycles of a rhythm share the score of its spectral peak in their trial.
	Score float64
	// Weight is the mean weight of the unmasked samples under the atom.
	Weight float64
}

// Code is the result for one trial. It holds what peaks in the core; positions count from Samples[0].
type Code struct {
	// Activations are in order of onset, and Events in order of peak. Not every activation makes an event.
	Activations []Activation
	Events      []Event
	// Weights has a value for each sample of the core, on each channel: 1 for full trust, near 0 in an artifact,
	// 0 if masked.
	Weights []float32
	// Lambda is the λ that was given, or else the trial's typical threshold on an activation, in the channel's unit.
	Lambda float64
	// Energy and ResidualEnergy are the core's sums of squares, before and after the activations are taken off.
	Energy, ResidualEnergy float64
}

func appendActivations(list []Activation, z []workset.Activation) []Activation {
	for _, a := range z {
		list = append(list, Activation(a))
	}
	return list
}
