package trial

import (
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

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
	b.Lambda = d.Lambda
	b.History = dictionary.History{CorrelationTime: max(d.CorrelationTime, 1), ScoreRate: d.ScoreRate}
	for k, place := range b.TransientAtoms {
		b.Transients.Misfits[k], b.Transients.Rates[k] = d.Atoms[place].Misfit, d.Atoms[place].Rate
	}
	return b, nil
}

func sameAtom(a, b dictionary.Atom) bool {
	return a.ID == b.ID && a.Kind == b.Kind && a.HeldPeak == b.HeldPeak && slices.Equal(a.Waveform, b.Waveform)
}

func newCodebook(d dictionary.Dictionary, s config.Settings) (b *Codebook, err error) {
	b = &Codebook{Dictionary: dictionary.Dictionary{Whitening: d.Whitening.Clone()}, Channels: s.Channels, Length: s.AtomLength}
	b.Whitener, err = b.Whitening.Whitener(s.Channels)
	if err != nil {
		return nil, err
	}
	b.Plain = workset.NewAtoms(dictionary.Waveforms(d.Atoms), s.Channels)
	var transients, rhythms [][]float64
	var rhythmPeaks []int
	for k, atom := range d.Atoms {
		atom.Waveform = b.Plain.Atom(k)
		b.Atoms = append(b.Atoms, atom)
		b.peaks = append(b.peaks, atom.PeakIndex())
		b.heights = append(b.heights, atom.Waveform[atom.Peak()])
		switch {
		case shape.Norm(atom.Waveform) == 0:
		case atom.Kind == dictionary.Rhythm:
			b.RhythmAtoms = append(b.RhythmAtoms, k)
			rhythms = append(rhythms, atom.Waveform)
			rhythmPeaks = append(rhythmPeaks, atom.PeakIndex())
		default:
			b.TransientAtoms = append(b.TransientAtoms, k)
			transients = append(transients, atom.Waveform)
		}
	}
	b.Transients = events.NewBook(transients, s.AtomLength, b.Whitener)
	if len(rhythms) > 0 {
		b.Rhythm = events.NewRhythm(rhythms, rhythmPeaks, b.Whitener.Gains)
	}
	return b, nil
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
