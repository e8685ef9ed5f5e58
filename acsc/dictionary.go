package acsc

import (
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/shape"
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
	// History is what a Model has seen of the atom's events. Store it unread: with it, NewModel finds the events that the Model would.
	History []float64 `json:",omitempty"`

	// Asleep marks an atom that codes nothing. NewModel keeps it under its ID, and wakes it if it has room and had earned its events.
	Asleep bool `json:",omitempty"`

	history dictionary.AtomHistory
}

// PeakIndex is the sample by which events are timed: where the waveform is largest in magnitude. A Model looks for
// that where the atom stands out most from the background, and keeps to a crest while it is nearly the highest,
// so that times do not jump as the atom adapts.
func (a Atom) PeakIndex() int { return a.inner().PeakIndex() }

// PeakChannel is the row of Waveform that holds the peak.
func (a Atom) PeakChannel() int { return a.inner().PeakChannel() }

// Factors returns up to rank spatial patterns, each with its waveform of unit norm, the largest first. Their products
// add up to the atom, if rank is at least the Settings.Rank that it was learnt with.
func (a Atom) Factors(rank int) (patterns, waveforms [][]float64) {
	channels := max(a.Channels, 1)
	if len(a.Waveform) == 0 || len(a.Waveform)%channels != 0 {
		return nil, nil
	}
	for _, f := range shape.Factors(a.Waveform, channels, rank) {
		patterns, waveforms = append(patterns, f.Pattern), append(waveforms, f.Waveform)
	}
	return patterns, waveforms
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
	// Atoms of a Model are those that are awake. There are none if nothing recurs.
	Atoms []Atom
	// Lambda, if positive, is λ in units of a channel's Level.Scale; see Calibrate. If it is 0, λ follows the
	// noise, unless Settings.Reg asks for a share of each trial's largest correlation.
	Lambda float64
	// Whitening is applied to both the trials and the atoms.
	Whitening Whitening

	history dictionary.History
}

func (a Atom) inner() dictionary.Atom {
	return dictionary.Atom{ID: a.ID, Waveform: a.Waveform, Channels: a.Channels, Kind: dictionary.Kind(a.Kind), AtomHistory: a.history}
}

// innerAtoms leaves out those that are asleep.
func innerAtoms(atoms []Atom) []dictionary.Atom {
	inner := make([]dictionary.Atom, 0, len(atoms))
	for _, atom := range atoms {
		if !atom.Asleep {
			inner = append(inner, atom.inner())
		}
	}
	return inner
}

func (d Dictionary) inner() dictionary.Dictionary {
	return dictionary.Dictionary{Atoms: innerAtoms(d.Atoms), Lambda: d.Lambda, Whitening: dictionary.Whitening(d.Whitening), History: d.history}
}

func newDictionary(d dictionary.Dictionary) Dictionary {
	atoms := make([]Atom, len(d.Atoms))
	for k, a := range d.Atoms {
		atoms[k] = Atom{ID: a.ID, Waveform: a.Waveform, Channels: a.Channels, Kind: Kind(a.Kind), history: a.AtomHistory}
	}
	return Dictionary{Atoms: atoms, Lambda: d.Lambda, Whitening: Whitening(d.Whitening), history: d.History}
}
