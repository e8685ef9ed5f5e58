// Package trigger detects known waveforms causally, from their beginnings.
//
// The signal is filtered and whitened, and correlated with a few beginnings of each atom's template. A correlation v scores
//
//	v / max(Deviations·σ(t), Share·Size)
//
// where σ(t) follows its noise and Size is its lower quartile at the known events. A score that reaches the level fires,
// unless another did within the hold-off. [Calibrate] chooses the rule whose firings agree best with the known events.
package trigger

import (
	"slices"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

// Design is all that a detector needs. It is stored, so its fields are part of a format. Times count source samples.
type Design struct {
	Sections  []dsp.Section
	Stride    int // between correlations
	Settle    int // after a fault, in which nothing fires
	Flat      int // equal samples that are a fault
	Memory    int // of the noise
	Span      int // of a template
	Channels  []Limits
	Templates []Template
	Rule
}

// Limits tell a channel's faults from its signal. They are zero for a channel that is ignored.
type Limits struct {
	Jump    float64 // between neighbours, larger than any in an event
	Quantum float64 // the least difference between neighbours
}

// Template is one beginning of an atom.
type Template struct {
	Atom  int
	Stage int  // counts from the shortest beginning
	Rival bool // the atom was not chosen: it fires nothing, and overrules a smaller correlation
	// Taps include the whitening, and run through the channels of each time in turn. An oscillation has a second set in quadrature.
	Taps   [][]float64
	Size   float64
	Median float64 // of the correlation's magnitude, from which σ starts
}

// Rule is what calibration chooses.
type Rule struct {
	FirstStage int
	Deviations float64
	Share      float64
	HoldOff    int
}

// Valid reports whether a design that was read can run.
func (d *Design) Valid() bool {
	const longest = 1 << 40
	counts := []int{d.Stride, d.Settle, d.Flat, d.Memory, d.Span, d.HoldOff, len(d.Channels), len(d.Templates)}
	if slices.Min(counts) < 1 || slices.Max(counts) > longest || d.Memory <= 2*d.Stride || !(d.Share > 0 && d.Deviations >= 0) {
		return false
	}
	return !slices.ContainsFunc(d.Templates, func(t Template) bool {
		if len(t.Taps) < 1 || len(t.Taps) > 2 || !(t.Size > 0 && t.Median > 0) {
			return true
		}
		return len(t.Taps[0]) == 0 || len(t.Taps[0]) != len(t.Taps[len(t.Taps)-1]) || len(t.Taps[0])%len(d.Channels) != 0
	})
}
