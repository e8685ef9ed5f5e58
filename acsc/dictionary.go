package acsc

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/events"
)

// Kind says how an atom's events are judged.
type Kind string

// The kinds of atom.
const (
	KindTransient Kind = "transient" // each occurrence must stand out from the noise around it
	KindRhythm    Kind = "rhythm"    // a peak of the spectrum must, and then each cycle is an event
)

// Atom is a waveform that recurs.
type Atom struct {
	// ID stays with the atom while its shape adapts. A Model never gives one ID to two atoms.
	ID int
	// Waveform is in the signal's own domain, and has unit norm when it was learned here.
	Waveform []float64
	// Channels is the number of rows in Waveform. 0 stands for 1.
	Channels int
	// Kind is transient if it is empty, unless Calibrate finds that the atom is a rhythm's.
	Kind Kind

	// heldPeak is one more than the index in Waveform that a Model times events by, or 0.
	heldPeak int
	// misfit and rate, in events for each sample, are what a Model has seen of it.
	misfit events.Misfit
	rate   float64
}

// PeakIndex is the sample by which events are timed: where the waveform is largest in magnitude. A Model looks for
// that where the atom stands out most from the background, and keeps to a crest while it is nearly the highest,
// so that times do not jump as the atom adapts.
func (a Atom) PeakIndex() int { return a.peak() % a.length() }

// PeakChannel is the row of Waveform that holds the peak.
func (a Atom) PeakChannel() int { return a.peak() / a.length() }

func (a Atom) length() int { return max(len(a.Waveform)/max(a.Channels, 1), 1) }

// peak returns the peak's index in Waveform.
func (a Atom) peak() int {
	held := a.heldPeak - 1
	if held < 0 || held >= len(a.Waveform) {
		return shape.Peak(a.Waveform)
	}
	row := held - held%a.length()
	return row + shape.Crest(a.Waveform[row:row+a.length()], held-row)
}

// Whitening is the filter W that makes the background white. The zero value is W = 1.
type Whitening struct {
	// Filter is applied to each channel. It is symmetric, and has an odd number of taps.
	Filter []float64
	// Spatial is applied across the channels of a group: a square matrix, by rows.
	Spatial []float64
}

// Dictionary is what trials are coded with.
type Dictionary struct {
	// Atoms leaves out the idle ones, so it may hold fewer than Settings.Atoms, or none if nothing recurs.
	Atoms []Atom
	// Lambda, if positive, is λ in units of a channel's Level.Scale; see Calibrate. If it is 0, λ follows the
	// noise, unless config.Settings.Reg asks for a share of each trial's largest correlation.
	Lambda float64
	// Whitening is applied to both the trials and the atoms.
	Whitening Whitening

	// correlationTime is that of the whitened background, in samples, or 0 if it is unknown. It affects summaries only.
	correlationTime float64
	// scoreRate is the sum of the transient events' scores for each sample, or 0 if it is unknown. It affects weights only.
	scoreRate float64
}

const maxAtomID = math.MaxInt32 / 2

// check refuses a dictionary that cannot code under the settings.
func (d Dictionary) check(s config.Settings) error {
	if err := d.Whitening.check(s); err != nil {
		return err
	}
	if !config.FiniteSize(d.Lambda) {
		return fmt.Errorf("the dictionary's lambda is %g: calibrate it again", d.Lambda)
	}
	if len(d.Atoms) > maxAtoms {
		return fmt.Errorf("the dictionary has %d atoms: keep at most %d", len(d.Atoms), maxAtoms)
	}
	for k, atom := range d.Atoms {
		switch norm := shape.Norm(atom.Waveform); {
		case max(atom.Channels, 1) != s.Channels:
			return fmt.Errorf("atom %d spans %d channels, but the trials have %d: use a dictionary made for them", atom.ID, max(atom.Channels, 1), s.Channels)
		case atom.Kind != "" && atom.Kind != KindTransient && atom.Kind != KindRhythm:
			return oneOf("kind of atom", atom.Kind, KindTransient, KindRhythm)
		case len(atom.Waveform) != s.Channels*s.AtomLength:
			return fmt.Errorf("atom %d has %d samples, but the atom length is %d: make them agree", atom.ID, len(atom.Waveform)/s.Channels, s.AtomLength)
		case !config.FiniteSize(norm):
			return fmt.Errorf("atom %d holds a value that is not finite, or far too large: remove the atom", atom.ID)
		case atom.ID < 0 || atom.ID > maxAtomID:
			return fmt.Errorf("an atom has the id %d: number atoms from 0 to %d", atom.ID, maxAtomID)
		case indexOfAtom(d.Atoms[:k], atom.ID) >= 0:
			return fmt.Errorf("two atoms have the id %d: give each its own", atom.ID)
		}
	}
	return nil
}

func (w Whitening) check(s config.Settings) error {
	taps, size := len(w.Filter), len(w.Spatial)
	if taps > 0 && (taps%2 == 0 || taps > s.AtomLength || !(shape.Norm(w.Filter) > 1e-10 && shape.Norm(w.Filter) < 1e10)) {
		return fmt.Errorf("the dictionary's whitening filter needs an odd number of finite taps, at most %d: learn it again", s.AtomLength)
	}
	if size > 0 && (size != s.Channels*s.Channels || !config.FiniteSize(shape.Norm(w.Spatial))) {
		return fmt.Errorf("the dictionary's spatial whitening is not a finite matrix for %d channels: use a dictionary made for them", s.Channels)
	}
	return nil
}

func (w Whitening) clone() Whitening {
	return Whitening{slices.Clone(w.Filter), slices.Clone(w.Spatial)}
}

func (w Whitening) equal(other Whitening) bool {
	return slices.Equal(w.Filter, other.Filter) && slices.Equal(w.Spatial, other.Spatial)
}

func indexOfAtom(atoms []Atom, id int) int {
	return slices.IndexFunc(atoms, func(a Atom) bool { return a.ID == id })
}

func waveformsOf(atoms []Atom) [][]float64 {
	rows := make([][]float64, len(atoms))
	for k, atom := range atoms {
		rows[k] = atom.Waveform
	}
	return rows
}

// unitAtoms returns copies of unit norm, without the atoms that are all zero.
func unitAtoms(atoms []Atom) []Atom {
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
