// Package events decides which activations are occurrences that can be trusted.
//
// An occurrence of a transient atom must stand out from the noise around it, and from the misfit of stronger
// occurrences nearby. A rhythm is its own background, so it is judged as a whole, and each of its cycles counts.
package events

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const (
	// Noise and λ are followed in stepsPerAtom steps to an atom, so that a burst shorter than an atom shows.
	stepsPerAtom = 4
	// An atom lasts while its power is within 10 dB of its peak.
	lobeShare = 0.1
)

// Book is transient atoms, whitened and of unit norm. Goroutines may share it.
type Book struct {
	*workset.Atoms
	// Length is that of the atoms before whitening, and Step the quarter of it in which noise and λ are followed.
	Length, Step int
	// Gains holds the norm that whitening gave each atom.
	Gains []float64
	// Misfits holds what is known of each atom's, and Rates its events for each sample. They may change between trials.
	Misfits []Misfit
	Rates   []float64
	traits  []traits
	// likeness, from 0 to 1, says how far two atoms lie on the same channels.
	likeness [][]float64
}

type traits struct {
	// centre is the middle of the atom's energy, and duration the span within which two occurrences are one.
	centre, duration         int
	tallest, correlationTime float64
	// blockShares holds the share of its energy in each block, if it starts in the middle of the first.
	blockShares []float64
}

// NewBook whitens atoms of the given length.
func NewBook(atoms [][]float64, length int, w *background.Whitener) *Book {
	b := &Book{Length: length, Step: max(length/stepsPerAtom, 1), Misfits: make([]Misfit, len(atoms)), Rates: make([]float64, len(atoms))}
	var whitened [][]float64
	var factors [][]shape.Factor
	for _, atom := range atoms {
		e := w.Atom(atom)
		b.Gains = append(b.Gains, shape.Norm(e))
		shape.Normalise(e)
		whitened = append(whitened, e)
		factors = append(factors, shape.Factors(e, w.Channels, w.Channels))
		t := traits{tallest: math.Abs(e[shape.Peak(e)]), correlationTime: 1}
		envelope := shape.Envelope(e, w.Channels)
		t.blockShares = make([]float64, len(envelope)/b.Step+2)
		for l, v := range envelope {
			t.blockShares[(l+b.Step/2)/b.Step] += v * v
		}
		t.centre, t.duration = Extent(e, w.Channels, length)
		if leading := factors[len(factors)-1]; len(leading) > 0 {
			t.correlationTime = background.CorrelationTime(leading[0].Waveform)
		}
		b.traits = append(b.traits, t)
	}
	b.Atoms = workset.NewAtoms(whitened, w.Channels)
	for _, one := range factors {
		row := make([]float64, len(factors))
		for k, other := range factors {
			row[k] = min(patternProduct(one, other)/math.Sqrt(max(patternProduct(one, one)*patternProduct(other, other), 1e-300)), 1)
		}
		b.likeness = append(b.likeness, row)
	}
	return b
}

// Extent returns the middle of a whitened atom, and how long it lasts: while its power stays above lobeShare of its
// peak's, and at least a step. Half a step smooths its cycles away.
func Extent(whitened []float64, channels, length int) (centre, duration int) {
	centre, duration = shape.Lobe(shape.Envelope(whitened, channels), max(length/stepsPerAtom/2, 1), lobeShare)
	return centre, max(duration, length/stepsPerAtom, 1)
}

// patternProduct is the inner product of two atoms' covariances across the channels.
func patternProduct(a, b []shape.Factor) (sum float64) {
	for _, f := range a {
		for _, g := range b {
			product := floats.Dot(f.Pattern, g.Pattern)
			sum += product * product
		}
	}
	return sum
}

// Centre returns the sample of the whitened signal on which an activation's energy is centred.
func (b *Book) Centre(a workset.Activation) int { return a.Onset + b.traits[a.Atom].centre }
