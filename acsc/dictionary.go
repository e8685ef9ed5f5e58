package acsc

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
)

// Atom is a waveform that recurs.
type Atom struct {
	// ID stays with the atom while its shape adapts. A Model never gives one ID to two atoms.
	ID int
	// Waveform has unit norm when it was learned here.
	Waveform []float64

	// heldPeak is one more than the PeakIndex that a Model last used, or 0.
	heldPeak int
}

// rivalCrest is how high, against the highest, a crest must stay to go on timing events.
const rivalCrest = 0.85

// PeakIndex is the sample by which events are timed: where the waveform is largest in magnitude. An atom
// from a Model keeps to its crest while that is nearly the highest, so that times do not jump as it adapts.
func (a Atom) PeakIndex() int {
	highest := shape.Peak(a.Waveform)
	if a.heldPeak > 0 && a.heldPeak <= len(a.Waveform) {
		if crest := shape.Crest(a.Waveform, a.heldPeak-1); math.Abs(a.Waveform[crest]) >= rivalCrest*math.Abs(a.Waveform[highest]) {
			return crest
		}
	}
	return highest
}

// Dictionary is what trials are coded with.
type Dictionary struct {
	// Atoms leaves out the idle ones, so it may hold fewer than Settings.Atoms, or none if nothing recurs.
	Atoms []Atom
	// Lambda is λ in units of a channel's Level.Scale, before the noise floor. If it is 0, each trial
	// takes Settings.Reg of its own largest correlation; see Calibrate.
	Lambda float64

	// typicalEnergy is the median Σz² of the trials that a Model has seen, or 0 if that is unknown.
	// It affects summaries only.
	typicalEnergy float64
}

const maxAtomID = math.MaxInt32 / 2

// check refuses a dictionary that cannot code with atoms of the given length.
func (d Dictionary) check(length int) error {
	if !finiteSize(d.Lambda) {
		return fmt.Errorf("the dictionary's lambda is %g: calibrate it again", d.Lambda)
	}
	if len(d.Atoms) > maxAtoms {
		return fmt.Errorf("the dictionary has %d atoms: keep at most %d", len(d.Atoms), maxAtoms)
	}
	for k, atom := range d.Atoms {
		switch norm := shape.Norm(atom.Waveform); {
		case len(atom.Waveform) != length:
			return fmt.Errorf("atom %d has %d samples, but the atom length is %d: make them agree", atom.ID, len(atom.Waveform), length)
		case !finiteSize(norm):
			return fmt.Errorf("atom %d holds a value that is not finite, or far too large: remove the atom", atom.ID)
		case atom.ID < 0 || atom.ID > maxAtomID:
			return fmt.Errorf("an atom has the id %d: number atoms from 0 to %d", atom.ID, maxAtomID)
		case indexOfAtom(d.Atoms[:k], atom.ID) >= 0:
			return fmt.Errorf("two atoms have the id %d: give each its own", atom.ID)
		}
	}
	return nil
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
