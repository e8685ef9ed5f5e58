package seed

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// Two windows hold one waveform if that explains about two thirds of each, apart from their noise.
const sameWaveform = 0.8

// Group is the windows that hold one waveform.
type Group struct {
	// Atom is the mean of the closest, of unit norm, with its energy in the middle.
	Atom []float64
	// Purity is the share of that mean that is waveform, not noise.
	Purity  float64
	Members []int
}

// Recurring returns a group for each window from first on that has at least the given number of members, the largest
// group first. A member must resemble that window, and the two must match by threshold standard deviations of the
// noisier one's noise.
func Recurring(windows []Window, first, length, least int, threshold float64) []Group {
	m := newMatcher(length)
	inverses := make([][]float32, len(windows))
	for j, w := range windows {
		inverses[j] = m.inverseNorms(w)
	}
	purity := func(w Window) float64 { return math.Sqrt(max(1-w.Chance/(w.Norm*w.Norm), 0)) }
	var groups []Group
	for _, leader := range windows[first:] {
		var group Group
		sum, noise := m.newMean(leader), 0.0
		for j, w := range windows {
			at := m.match(leader, w, inverses[j])
			similarity, attainable := float64(at.similarity), purity(leader)*purity(w)
			if similarity < sameWaveform*attainable || similarity*min(leader.Norm, w.Norm) < threshold {
				continue
			}
			group.Members = append(group.Members, j)
			// A blend of two waveforms would fit both too well for either to get its own atom.
			if similarity >= math.Sqrt(sameWaveform)*attainable {
				sum.add(w, at, 1)
				noise += 1 - purity(w)*purity(w)
			}
		}
		if len(group.Members) >= least {
			var energy float64
			group.Atom, energy = sum.centred()
			group.Purity = 1 - noise/energy
		}
		if group.Atom != nil {
			groups = append(groups, group)
		}
	}
	slices.SortStableFunc(groups, func(a, b Group) int { return len(b.Members) - len(a.Members) })
	return groups
}

// centred returns the middle of the mean, of unit norm, or nil if it is flat, and the energy of the sum there.
func (m mean) centred() (atom []float64, energy float64) {
	atom, middle := make([]float64, len(m.pattern)*m.length), m.sum[(len(m.sum)-m.length)/2:][:m.length]
	shape.Factor{Pattern: m.pattern, Waveform: middle}.AddTo(atom, 1)
	if !shape.Normalise(atom) {
		return nil, 0
	}
	return atom, kernel.Dot(middle, middle)
}
