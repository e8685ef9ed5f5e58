package acsc

import (
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

// Span is the samples from Start up to, but not including, Stop.
type Span struct{ Start, Stop int }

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
	// Surround is optional, for a single channel in a narrow band. It holds the energy of the signal beside that band, in
	// equal parts of the trial. An event must then have more energy within the band than beside it, which an artifact has not.
	Surround []float32
	// Level is the channel's, from a LevelTracker. Default: the trial's own. A group needs none.
	Level Level
	// Seconds is the recording time that the trial stands for when a Model forgets: the core's duration,
	// divided by the number of channels that share the Model.
	Seconds float64
}

// inner converts the trial, with its masked spans in the memory of masked.
func (t *Trial) inner(masked []trial.Span) trial.Trial {
	masked = masked[:0]
	for _, span := range t.Masked {
		masked = append(masked, trial.Span(span))
	}
	return trial.Trial{Samples: t.Samples, Masked: masked, Surround: t.Surround, Core: trial.Span(t.Core), Level: trial.Level(t.Level), Seconds: t.Seconds}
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
	// Offset is the peak's distance from Peak, in samples and within ±0.5.
	Offset float64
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

// set copies a code out of its coder's memory, into the code's own where it fits.
func (c *Code) set(from trial.Code) {
	c.Activations = appendActivations(c.Activations[:0], from.Activations)
	c.Events = c.Events[:0]
	for _, e := range from.Events {
		c.Events = append(c.Events, Event(e))
	}
	c.Weights = from.Weights
	c.Lambda, c.Energy, c.ResidualEnergy = from.Lambda, from.Energy, from.ResidualEnergy
}

func appendActivations(list []Activation, z []workset.Activation) []Activation {
	for _, a := range z {
		list = append(list, Activation(a))
	}
	return list
}
