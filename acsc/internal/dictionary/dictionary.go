// Package dictionary holds what a model hands to the coding of trials. The types of package acsc with the same names
// document the fields that a user sees.
package dictionary

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// Bounds on a dictionary's size and on its atoms' ids.
const (
	MaxAtoms = 64
	MaxID    = math.MaxInt32 / 2
)

// Kind says how an atom's events are judged.
type Kind string

// The kinds of atom.
const (
	Transient Kind = "transient"
	Rhythm    Kind = "rhythm"
)

// Atom is a waveform that recurs.
type Atom struct {
	ID, Channels int
	Waveform     []float64
	Kind         Kind
	AtomHistory
}

// AtomHistory is what a model has seen of an atom.
type AtomHistory struct {
	// HeldPeak is one more than the index in Waveform that events are timed by, or 0.
	HeldPeak int
	events.Habit
	// Period is a rhythm's, in samples, or 0 if unknown.
	Period float64
	// Lock says whether a transient's events keep to one phase of the rhythm.
	Lock Lock
}

// Lock is what is known of a transient's relation to the rhythm.
type Lock int

// A transient that is Locked describes the same waveform as the rhythm does. One that is Free is another source.
const (
	Untimed Lock = iota
	Locked
	Free
)

// Whitening is the filter W that makes the background white.
type Whitening struct{ Filter, Spatial []float64 }

// Dictionary is what trials are coded with.
type Dictionary struct {
	Atoms     []Atom
	Lambda    float64
	Whitening Whitening
	History
}

// History is what a model has seen of the signal. A value of 0 is unknown.
type History struct {
	// CorrelationTime is that of the whitened background, in samples. It affects summaries only.
	CorrelationTime float64
	// ScoreRate is the sum of the transient events' scores for each sample. It affects weights only.
	ScoreRate float64
	// KeepImpulses leaves single outlying samples in the signal, to see whether they recur as a waveform.
	KeepImpulses bool
}

// PeakIndex is the sample by which events are timed.
func (a Atom) PeakIndex() int { return a.Peak() % a.length() }

// PeakChannel is the row of Waveform that holds the peak.
func (a Atom) PeakChannel() int { return a.Peak() / a.length() }

func (a Atom) length() int { return max(len(a.Waveform)/max(a.Channels, 1), 1) }

// Peak returns the peak's index in Waveform.
func (a Atom) Peak() int {
	held := a.HeldPeak - 1
	if held < 0 || held >= len(a.Waveform) {
		return shape.Peak(a.Waveform)
	}
	row := held - held%a.length()
	return row + shape.Crest(a.Waveform[row:row+a.length()], held-row)
}

// Check refuses a dictionary that cannot code under the settings.
func (d Dictionary) Check(s config.Settings) error {
	if err := d.Whitening.Check(s); err != nil {
		return err
	}
	if !config.FiniteSize(d.Lambda) {
		return fmt.Errorf("the dictionary's lambda is %g: calibrate it again", d.Lambda)
	}
	if len(d.Atoms) > MaxAtoms {
		return fmt.Errorf("the dictionary has %d atoms: keep at most %d", len(d.Atoms), MaxAtoms)
	}
	for k, atom := range d.Atoms {
		switch norm := shape.Norm(atom.Waveform); {
		case max(atom.Channels, 1) != s.Channels:
			return fmt.Errorf("atom %d spans %d channels, but the trials have %d: use a dictionary made for them", atom.ID, max(atom.Channels, 1), s.Channels)
		case atom.Kind != "" && atom.Kind != Transient && atom.Kind != Rhythm:
			return fmt.Errorf("there is no kind of atom %q: choose one of %q", atom.Kind, []Kind{Transient, Rhythm})
		case len(atom.Waveform) != s.Channels*s.AtomLength:
			return fmt.Errorf("atom %d has %d samples, but the atom length is %d: make them agree", atom.ID, len(atom.Waveform)/s.Channels, s.AtomLength)
		case !config.FiniteSize(norm):
			return fmt.Errorf("atom %d holds a value that is not finite, or far too large: remove the atom", atom.ID)
		case atom.ID < 0 || atom.ID > MaxID:
			return fmt.Errorf("an atom has the id %d: number atoms from 0 to %d", atom.ID, MaxID)
		case IndexOf(d.Atoms[:k], atom.ID) >= 0:
			return fmt.Errorf("two atoms have the id %d: give each its own", atom.ID)
		}
	}
	return nil
}

// Check refuses a whitening that does not suit the settings.
func (w Whitening) Check(s config.Settings) error {
	taps, size := len(w.Filter), len(w.Spatial)
	if taps > 0 && (taps%2 == 0 || taps > s.AtomLength || !(shape.Norm(w.Filter) > 1e-10 && shape.Norm(w.Filter) < 1e10)) {
		return fmt.Errorf("the dictionary's whitening filter needs an odd number of finite taps, at most %d: learn it again", s.AtomLength)
	}
	if size > 0 && (size != s.Channels*s.Channels || !config.FiniteSize(shape.Norm(w.Spatial))) {
		return fmt.Errorf("the dictionary's spatial whitening is not a finite matrix for %d channels: use a dictionary made for them", s.Channels)
	}
	return nil
}

// Clone returns an independent copy.
func (w Whitening) Clone() Whitening {
	return Whitening{slices.Clone(w.Filter), slices.Clone(w.Spatial)}
}

// Equal compares exactly.
func (w Whitening) Equal(other Whitening) bool {
	return slices.Equal(w.Filter, other.Filter) && slices.Equal(w.Spatial, other.Spatial)
}

// Whitener returns the filter, ready for use.
func (w Whitening) Whitener(channels int) (*background.Whitener, error) {
	whitener, err := background.NewWhitener(channels, w.Filter, w.Spatial)
	if err != nil {
		return nil, fmt.Errorf("the dictionary cannot be used: %w: learn it again", err)
	}
	return whitener, nil
}

// IndexOf returns the place of the atom with an id, or −1.
func IndexOf(atoms []Atom, id int) int {
	return slices.IndexFunc(atoms, func(a Atom) bool { return a.ID == id })
}

// Waveforms returns those of the atoms, without copying them.
func Waveforms(atoms []Atom) [][]float64 {
	rows := make([][]float64, len(atoms))
	for k, atom := range atoms {
		rows[k] = atom.Waveform
	}
	return rows
}

// UnitAtoms returns copies of unit norm, without the atoms that are all zero.
func UnitAtoms(atoms []Atom) []Atom {
	var unit []Atom
	for _, atom := range atoms {
		atom.Waveform = slices.Clone(atom.Waveform)
		// An atom that was learned here stays the same to the last bit.
		if math.Abs(shape.Norm(atom.Waveform)-1) < 1e-6 || shape.Normalise(atom.Waveform) {
			unit = append(unit, atom)
		}
	}
	return unit
}

// TilesCycles reports that a transient is a run of a rhythm's cycles: it holds two or more, and its events cover a sixth of
// the signal. A spindle holds cycles too, but is rare.
func (a Atom) TilesCycles(period float64) bool {
	channels := max(a.Channels, 1)
	return 6*a.Rate*float64(len(a.Waveform)/channels) > 1 && shape.Repeats(a.Waveform, channels, period)
}
