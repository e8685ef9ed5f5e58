// Package events decides which activations are occurrences that can be trusted.
//
// An occurrence of a transient atom must stand out from the noise around it, and from the misfit of stronger
// occurrences nearby. A rhythm is its own background, so it is judged as a whole, and each of its cycles counts.
package events

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const (
	// Noise and λ are followed in StepsPerAtom steps to an atom, so that a burst shorter than an atom shows.
	StepsPerAtom = 4
	// An atom lasts while its power is within 10 dB of its peak.
	lobeShare = 0.1
	// A lead finds the events of an atom that is leadSimilarity like it, for a tenth of their score.
	leadSimilarity = 0.9
)

// Book is transient atoms, whitened and of unit norm. Goroutines may share it.
//
// Only its leads are correlated with the signal. Each other atom is so like a lead that the lead finds its events,
// and Finder.Classify then hands them over. So atoms of nearly one shape cost little more than one does.
type Book struct {
	*workset.Atoms
	// Leads holds the first of the atoms.
	Leads *workset.Atoms
	// Order holds each atom's index among those that were given.
	Order []int
	// Length is that of the atoms before whitening, and Step the quarter of it in which noise and λ are followed.
	Length, Step int
	// Gains holds the norm that whitening gave each atom.
	Gains []float64
	// Habits may change between trials.
	Habits []Habit
	traits []traits
	// likeness, from 0 to 1, says how far two atoms lie on the same channels.
	likeness [][]float64
}

// Habit is what a model has seen of an atom's events. The zero value is nothing.
type Habit struct {
	Misfit Misfit
	// Rate is in events for each sample, and Overlaps counts those of them that lie within a stronger one.
	Rate, Overlaps float64
	// Size and Spread are the mean and the standard deviation of Event.Size. A Spread of 0 is unknown.
	Size, Spread float64
	// Mode says that the atom is one of the modes that another's events fell in.
	Mode bool
}

// relative is an atom that may explain another's events, when it starts lag samples later.
type relative struct{ atom, lag int }

type traits struct {
	// centre is the middle of the atom's energy, and duration the span within which two occurrences are one.
	centre, duration         int
	tallest, correlationTime float64
	// blockShares holds the share of its energy in each block, if it starts in the middle of the first.
	blockShares []float64
	// relatives is kept for leads alone, and lists the lead too.
	relatives []relative
	// leading is the atom's largest factor, with a pattern of unit norm.
	leading shape.Factor
}

// NewBook whitens atoms of the given length. The earlier of two like atoms leads.
// Two sharp waveforms within a step of each other are one event, unless events are crowded: a heart's never overlap, and motor units' do.
func NewBook(atoms [][]float64, length int, w *background.Whitener, crowded bool) *Book {
	b := &Book{Length: length, Step: max(length/StepsPerAtom, 1), Habits: make([]Habit, len(atoms))}
	parts := StepsPerAtom
	if crowded {
		parts = shape.Slices
	}
	given, gains := make([][]float64, len(atoms)), make([]float64, len(atoms))
	for k, atom := range atoms {
		given[k] = w.Atom(atom)
		gains[k] = shape.Norm(given[k])
		shape.Normalise(given[k])
	}
	relatives := b.chooseLeads(given, w.Channels)
	var whitened [][]float64
	var factors [][]shape.Factor
	for _, k := range b.Order {
		whitened, b.Gains = append(whitened, given[k]), append(b.Gains, gains[k])
		factors = append(factors, shape.Factors(given[k], w.Channels, w.Channels))
		b.traits = append(b.traits, b.traitsOf(given[k], factors[len(factors)-1], w.Channels, parts))
	}
	for lead := range relatives {
		b.traits[lead].relatives = relatives[lead]
	}
	b.Atoms = workset.NewAtoms(whitened, w.Channels)
	if b.Leads = b.Atoms; len(relatives) < len(atoms) {
		b.Leads = workset.NewAtoms(whitened[:len(relatives)], w.Channels)
	}
	for _, one := range factors {
		row := make([]float64, len(factors))
		for k, other := range factors {
			row[k] = min(patternProduct(one, other)/math.Sqrt(max(patternProduct(one, one)*patternProduct(other, other), 1e-300)), 1)
		}
		b.likeness = append(b.likeness, row)
	}
	return b
}

// chooseLeads sets Order, and returns the relatives of each lead.
func (b *Book) chooseLeads(whitened [][]float64, channels int) (relatives [][]relative) {
	led, middles := make([]bool, len(whitened)), make([][]float64, len(whitened))
	for k, atom := range whitened { // the ends that whitening adds hold little, and would cost four times as much
		for row := range slices.Chunk(atom, len(atom)/channels) {
			middles[k] = append(middles[k], row[(len(row)-b.Length)/2:][:b.Length]...)
		}
	}
	for k := range whitened {
		if led[k] {
			continue
		}
		own := []relative{{atom: k}}
		for j := range whitened {
			if j == k {
				continue
			}
			similarity, lag := shape.Align(middles[k], middles[j], channels)
			if similarity > shape.HalfSimilarity*shape.HalfSimilarity {
				own = append(own, relative{j, lag})
			}
			led[j] = led[j] || j > k && similarity > leadSimilarity
		}
		b.Order, relatives = append(b.Order, k), append(relatives, own)
	}
	for k := range whitened {
		if led[k] {
			b.Order = append(b.Order, k)
		}
	}
	for _, own := range relatives {
		for i := range own {
			own[i].atom = slices.Index(b.Order, own[i].atom)
		}
	}
	return relatives
}

func (b *Book) traitsOf(whitened []float64, factors []shape.Factor, channels, parts int) traits {
	t := traits{tallest: math.Abs(whitened[shape.Peak(whitened)]), correlationTime: 1}
	envelope := shape.Envelope(whitened, channels)
	t.blockShares = make([]float64, len(envelope)/b.Step+2)
	for l, v := range envelope {
		t.blockShares[(l+b.Step/2)/b.Step] += v * v
	}
	t.centre, t.duration = Extent(whitened, channels, b.Length, parts)
	t.leading = shape.Factor{Pattern: make([]float64, channels), Waveform: make([]float64, len(envelope))}
	if len(factors) > 0 {
		t.correlationTime = background.CorrelationTime(factors[0].Waveform)
		t.leading = shape.Factor{Pattern: slices.Clone(factors[0].Pattern), Waveform: factors[0].Waveform}
		shape.Normalise(t.leading.Pattern)
	}
	return t
}

// Extent returns the middle of a whitened atom, and how long it lasts: while its power stays above lobeShare of its
// peak's, and at least one part of its length. Half a step smooths its cycles away.
func Extent(whitened []float64, channels, length, parts int) (centre, duration int) {
	centre, duration = shape.Lobe(shape.Envelope(whitened, channels), max(length/StepsPerAtom/2, 1), lobeShare)
	return centre, max(duration, length/parts, 1)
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
