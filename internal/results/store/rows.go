package store

import (
	"time"

	"github.com/acscflow/acscflow/schemas"
)

// Rows is a share of every table.
type Rows struct {
	Events      []schemas.Event
	Activations []Activation
	Weights     []Weights
	Atoms       []Atom
	Patterns    []Pattern
	Recordings  []Recording
	Gaps        []Gap
	Annotations []Annotation
}

// Activation is one non-zero z: Value times the atom's waveform, starting at Onset, in the channel's unit.
type Activation struct {
	Recording, Channel, Model string
	Atom                      int32
	Onset                     int64 // in samples at the atom's rate
	Value                     float64
	DictionaryVersion         int64
}

// Weights covers one trial's core.
type Weights struct {
	Recording, Channel string
	Start              int64 // in samples at RateHz
	Samples            int32 // the core's length; the last block may be short
	Stride             int32
	RateHz             float64 // the atoms' rate
	Weights            []float32
	Scale              float64 // the channel's robust scale, in its unit
	Lambda             float64 // as applied, in the channel's unit
	Energy             float64 // Σ weight × signal² over the core
	ResidualEnergy     float64 // Σ weight × residual² over the core
	DictionaryVersion  int64
}

// Atom is one atom of one version of a model's dictionary.
type Atom struct {
	Model             string
	DictionaryVersion int64
	Atom              int32
	RateHz            float64
	PeakIndex         int32
	Waveform          []float64
	Lambda            float64   // the dictionary's, in units of a channel's scale; 0 if it follows the noise
	Kind              string    // transient or rhythm; empty if an earlier release stored the atom
	Whitening         []float64 // the dictionary's filter; empty for none
	History           []float64 // see acsc.Atom
}

// Pattern is one channel of a group's atom. The atom has unit norm over all its channels, with voltages on one scale.
type Pattern struct {
	Model             string
	DictionaryVersion int64
	Atom              int32
	Channel           string
	ChannelIndex      int32  // the channel's place in the group
	Unit              string // the channel's own
	RateHz            float64
	PeakIndex         int32 // the atom's, on every channel
	Waveform          []float32
	Whitening         []float32 // the channel's row of the spatial matrix, by ChannelIndex; empty for none
}

// Recording describes one channel.
type Recording struct {
	Recording, Channel, Model string
	RateHz                    float64 // the source's
	FitRateHz                 float64 // the atoms'
	Unit                      string
	StartTime                 *time.Time // of sample 0; nil if unknown
	Settings                  string     // a JSON object: flag name to value, all strings
	Group                     string     // empty for a channel that is coded alone
}

// Gap is a stretch without usable signal, [Start, Stop) in the source's numbering and rate.
type Gap struct {
	Recording, Channel string
	Start, Stop        int64
	Reason             string // missing, flat, clipped or excluded; refused or lost if it was never coded
}

// Annotation is a labelled span of a recording, on the time line of its events. A moment has no duration.
type Annotation struct {
	Recording         string
	OnsetS, DurationS float64
	Label             string
}
