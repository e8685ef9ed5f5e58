package events

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// An event's misfit counts as noise for its neighbours: see package noise.

const (
	// An occurrence differs from its atom by up to misfitShare of its size.
	misfitShare = 0.3
	// A waveform outlasts its atom, as a T wave does its QRS complex. Its misfit reaches misfitReach atom lengths.
	misfitReach = 1.5
	// Single events leave up to misfitSpread times the mean of what an atom's events have left.
	misfitSpread = 3
	// The misfit of a single sample reaches misfitPeak times its share of the atom's tallest.
	misfitPeak = 2
	// A block may hold misfitEnergy times the misfit that lies along one atom.
	misfitEnergy = 2
	// The largest correlation of noise in a step is about chancePeak standard deviations, and is no misfit.
	chancePeak = 2
	// Two atoms fire together by chance if the weaker falls on this share of the stronger's events.
	coincidence = 0.05
	// Lags is the number of steps of Book.Step in a Misfit, from one end of that reach to the other.
	Lags = int(2*StepsPerAtom*misfitReach) + 1
)

// Misfit is what an atom's events have left in the correlations with atoms in the same place, and with those elsewhere.
type Misfit [2]Leftover

// Leftover sums what events have left at each lag, as a share of their size.
type Leftover struct {
	Events float64
	Shares [Lags]float64
}

// Add adds factor times other.
func (m *Misfit) Add(other Misfit, factor float64) {
	for place := range m {
		m[place].Events += factor * other[place].Events
		for lag, share := range other[place].Shares {
			m[place].Shares[lag] += factor * share
		}
	}
}

// bound returns misfitSpread times the mean share at a lag, as if one more event had fitted badly.
func (l *Leftover) bound(lag float64) float64 {
	lag = min(max(lag+float64(Lags/2), 0), float64(Lags-1))
	return misfitSpread * (max(l.Shares[int(lag)], l.Shares[int(math.Ceil(lag))]) + misfitShare) / (l.Events + 1)
}

// place is 0 for two atoms whose channels are at least half alike, and else 1.
func (b *Book) place(j, k int) int {
	if b.likeness[j][k] > shape.HalfSimilarity {
		return 0
	}
	return 1
}

// same reports whether a weaker activation is one occurrence with a stronger one. At one time they are, unless
// chance explains it: the weaker lies elsewhere, the other's events leave little there, and it is frequent enough to
// fall on the share coincidence of them.
func (b *Book) same(weaker, stronger workset.Activation) bool {
	distance, place := b.Centre(weaker)-b.Centre(stronger), b.place(stronger.Atom, weaker.Atom)
	duration := max(b.traits[weaker.Atom].duration, b.traits[stronger.Atom].duration)
	if max(distance, -distance) >= duration {
		return false
	}
	return place == 0 || b.Habits[stronger.Atom].Misfit[place].bound(0) > misfitShare/2 || b.Habits[weaker.Atom].Rate*float64(2*duration) < coincidence
}

// fade returns the share of an occurrence's size that its misfit may have, some samples away.
func (b *Book) fade(distance int) float64 {
	u := float64(distance) / (misfitReach * float64(b.Length))
	return misfitShare * max(1-u*u, 0)
}

// misfit returns what an occurrence of atom j may leave in the correlation with atom k, some samples later. An atom
// that is known to fit better, such as a stimulator's pulse, hides less, though never less than the threshold
// on its neighbour, since noise and misfit add.
func (b *Book) misfit(j, k, distance int, size, threshold float64) float64 {
	misfit := size * b.fade(distance)
	if misfit > threshold {
		misfit = min(misfit, max(size*b.Habits[j].Misfit[b.place(j, k)].bound(float64(distance)/float64(b.Step)), threshold))
	}
	return misfit
}

// blocksReached returns the range of the whitened signal's blocks that an occurrence's misfit reaches.
func (b *Book) blocksReached(a workset.Activation, blocks int) (first, stop int) {
	centre, reach := b.Centre(a), int(misfitReach*float64(b.Length))
	return max(centre-reach, 0) / b.Step, min((centre+reach+b.Step-1)/b.Step, blocks)
}

// misfitIn returns the size that an occurrence's misfit may have in a block.
func (b *Book) misfitIn(a workset.Activation, block int) float64 {
	return a.Value * b.fade(block*b.Step+b.Step/2-b.Centre(a))
}

// within reports whether a distance from an occurrence may still lie in its own waveform, as a P or T wave does.
func (b *Book) within(distance int) bool {
	return math.Abs(float64(distance)) < misfitReach/2*float64(b.Length)
}

// reach is the distance between onsets beyond which two activations do not affect each other.
func (b *Book) reach() int { return int(misfitReach*float64(b.Length)) + b.Len() }

// Misfit measures event i, given the correlations with the residual.
// It is empty for an event too small to hide any.
func (f *Finder) Misfit(i int, residual *workset.Correlator) (m Misfit) {
	b, e := f.book, f.Events[i]
	if misfitShare*e.Score < f.threshold && b.Channels() == 1 {
		return m
	}
	start := b.Centre(e.Activation) - Lags*b.Step/2
	for k, t := range b.traits[:b.Leads.Count()] {
		row, chance := residual.Row(k), chancePeak*f.levels.Usual(k)
		left := &m[b.place(e.Atom, k)]
		left.Events = 1
		for lag := range left.Shares {
			from := start + lag*b.Step - t.centre
			peak := residual.Unit() * float64(kernel.Max(row[min(max(from, 0), len(row)):min(max(from+b.Step, 0), len(row))], 0))
			left.Shares[lag] = max(left.Shares[lag], min((peak-chance)/e.Value, misfitShare))
		}
	}
	return m
}

// SampleMisfits sets the squared misfit that the events may leave in one sample, for each Book.Step samples of the whitened signal.
// Without it a clean event far above the noise would be an outlier.
func (f *Finder) SampleMisfits(squares []float64) {
	clear(squares)
	for _, e := range f.Events {
		for i, stop := f.book.blocksReached(e.Activation, len(squares)); i < stop; i++ {
			misfit := misfitPeak * f.book.misfitIn(e.Activation, i) * f.book.traits[e.Atom].tallest
			squares[i] += misfit * misfit
		}
	}
}
