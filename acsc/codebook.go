package acsc

import (
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/events"
)

// codebook is a dictionary prepared for coding. The workers share it.
type codebook struct {
	Dictionary
	channels, length int
	whitener         *background.Whitener
	// transients holds the atoms that transientAtoms lists by index, whitened. rhythm, which may be nil, holds the others.
	transients                  *events.Book
	rhythm                      *events.Rhythm
	transientAtoms, rhythmAtoms []int
	// plain holds all the atoms as they are. peaks holds the sample on which each peaks, and heights its value there.
	plain   *workset.Atoms
	peaks   []int
	heights []float64
}

// prepare makes the codebook for d, unless it has the same atoms and whitening as the last one.
func (c *Coder) prepare(d Dictionary) (err error) {
	if err := d.check(c.settings); err != nil {
		return err
	}
	if c.book == nil || !c.book.Whitening.equal(d.Whitening) || !slices.EqualFunc(c.book.Atoms, d.Atoms, sameAtom) {
		if c.book, err = newCodebook(d, c.settings); err != nil {
			return err
		}
	}
	c.book.Lambda, c.book.correlationTime, c.book.scoreRate = d.Lambda, max(d.correlationTime, 1), d.scoreRate
	for k, place := range c.book.transientAtoms {
		c.book.transients.Misfits[k], c.book.transients.Rates[k] = d.Atoms[place].misfit, d.Atoms[place].rate
	}
	return nil
}

func sameAtom(a, b Atom) bool {
	return a.ID == b.ID && a.Kind == b.Kind && a.heldPeak == b.heldPeak && slices.Equal(a.Waveform, b.Waveform)
}

func newWhitener(w Whitening, channels int) (*background.Whitener, error) {
	whitener, err := background.NewWhitener(channels, w.Filter, w.Spatial)
	if err != nil {
		return nil, fmt.Errorf("the dictionary cannot be used: %w: learn it again", err)
	}
	return whitener, nil
}

func newCodebook(d Dictionary, s config.Settings) (b *codebook, err error) {
	b = &codebook{Dictionary: Dictionary{Whitening: d.Whitening.clone()}, channels: s.Channels, length: s.AtomLength}
	if b.whitener, err = newWhitener(b.Whitening, s.Channels); err != nil {
		return nil, err
	}
	b.plain = workset.NewAtoms(waveformsOf(d.Atoms), s.Channels)
	var transients, rhythms [][]float64
	var rhythmPeaks []int
	for k, atom := range d.Atoms {
		atom.Waveform = b.plain.Atom(k)
		b.Atoms, b.peaks, b.heights = append(b.Atoms, atom), append(b.peaks, atom.PeakIndex()), append(b.heights, atom.Waveform[atom.peak()])
		switch {
		case shape.Norm(atom.Waveform) == 0:
		case atom.Kind == KindRhythm:
			b.rhythmAtoms, rhythms, rhythmPeaks = append(b.rhythmAtoms, k), append(rhythms, atom.Waveform), append(rhythmPeaks, atom.PeakIndex())
		default:
			b.transientAtoms, transients = append(b.transientAtoms, k), append(transients, atom.Waveform)
		}
	}
	b.transients = events.NewBook(transients, s.AtomLength, b.whitener)
	if len(rhythms) > 0 {
		b.rhythm = events.NewRhythm(rhythms, rhythmPeaks, b.whitener.Gains)
	}
	return b, nil
}

// unwhitened returns an activation of a whitened transient as one of the dictionary's own atom.
func (b *codebook) unwhitened(a workset.Activation) workset.Activation {
	return workset.Activation{Atom: b.transientAtoms[a.Atom], Onset: a.Onset, Value: a.Value / b.transients.Gains[a.Atom]}
}

// ofCycle returns a cycle of the rhythm as an activation of the dictionary's own atom.
func (b *codebook) ofCycle(a workset.Activation) workset.Activation {
	a.Atom = b.rhythmAtoms[a.Atom]
	return a
}
