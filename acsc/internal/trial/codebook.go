package trial

import (
	"cmp"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// Events are crowded if crowdedShare of them lie within a stronger one.
const crowdedShare = 0.05

// Codebook is a dictionary prepared for coding. The workers share it.
type Codebook struct {
	dictionary.Dictionary
	Channels, Length int
	Whitener         *background.Whitener
	// Transients holds the atoms that TransientAtoms lists by index, whitened. Rhythm, which may be nil, holds the others.
	Transients                  *events.Book
	Rhythm                      *events.Rhythm
	TransientAtoms, RhythmAtoms []int
	// Plain holds all the atoms as they are. peaks holds the sample on which each peaks, and heights its value there.
	Plain   *workset.Atoms
	peaks   []int
	heights []float64
	// sharp says that an atom is itself little more than an impulse, so that impulses must stay in the signal.
	sharp bool
}

// Prepare returns the codebook for d. It reuses last, which may be nil, if that has the same atoms and whitening.
func Prepare(last *Codebook, d dictionary.Dictionary, s config.Settings) (b *Codebook, err error) {
	if err := d.Check(s); err != nil {
		return nil, err
	}
	b = last
	if b == nil || !b.Whitening.Equal(d.Whitening) || !slices.EqualFunc(b.Atoms, d.Atoms, sameAtom) {
		b, err = newCodebook(d, s)
		if err != nil {
			return nil, err
		}
	}
	b.Lambda, b.History = d.Lambda, d.History
	b.CorrelationTime = max(d.CorrelationTime, 1)
	return b, nil
}

func sameAtom(a, b dictionary.Atom) bool {
	return a.ID == b.ID && a.Kind == b.Kind && a.AtomHistory == b.AtomHistory && slices.Equal(a.Waveform, b.Waveform)
}

func newCodebook(d dictionary.Dictionary, s config.Settings) (b *Codebook, err error) {
	b = &Codebook{Dictionary: dictionary.Dictionary{Whitening: d.Whitening.Clone()}, Channels: s.Channels, Length: s.AtomLength}
	b.Whitener, err = b.Whitening.Whitener(s.Channels)
	if err != nil {
		return nil, err
	}
	b.Plain = workset.NewAtoms(dictionary.Waveforms(d.Atoms), s.Channels)
	var transients, rhythmPeaks []int
	var rate, overlaps float64
	for k, atom := range d.Atoms {
		atom.Waveform = b.Plain.Atom(k)
		b.Atoms = append(b.Atoms, atom)
		b.peaks = append(b.peaks, atom.PeakIndex())
		b.heights = append(b.heights, atom.Waveform[atom.Peak()])
		switch {
		case shape.Norm(atom.Waveform) == 0:
		case atom.Kind == dictionary.Rhythm:
			b.RhythmAtoms, rhythmPeaks = append(b.RhythmAtoms, k), append(rhythmPeaks, atom.PeakIndex())
		default:
			transients, rate, overlaps = append(transients, k), rate+atom.Rate, overlaps+atom.Overlaps
			b.sharp = b.sharp || shape.Concentration(atom.Waveform, s.Channels, 2) > 0.5
		}
	}
	slices.SortStableFunc(transients, func(j, k int) int { return cmp.Compare(d.Atoms[k].Rate, d.Atoms[j].Rate) })
	b.Transients = events.NewBook(b.waveforms(transients), s.AtomLength, b.Whitener, overlaps > crowdedShare*rate)
	for k, given := range b.Transients.Order {
		b.TransientAtoms = append(b.TransientAtoms, transients[given])
		b.Transients.Habits[k] = d.Atoms[transients[given]].Habit
	}
	if len(b.RhythmAtoms) > 0 {
		b.Rhythm = events.NewRhythm(b.waveforms(b.RhythmAtoms), rhythmPeaks, b.Whitener.Gains, d.Atoms[b.RhythmAtoms[0]].Period)
	}
	return b, nil
}

func (b *Codebook) waveforms(places []int) (rows [][]float64) {
	for _, k := range places {
		rows = append(rows, b.Atoms[k].Waveform)
	}
	return rows
}

// unwhitened returns an activation of a whitened transient as one of the dictionary's own atom.
func (b *Codebook) unwhitened(a workset.Activation) workset.Activation {
	return workset.Activation{Atom: b.TransientAtoms[a.Atom], Onset: a.Onset, Value: a.Value / b.Transients.Gains[a.Atom]}
}

// ofCycle returns a cycle of the rhythm as an activation of the dictionary's own atom.
func (b *Codebook) ofCycle(a workset.Activation) workset.Activation {
	a.Atom = b.RhythmAtoms[a.Atom]
	return a
}
