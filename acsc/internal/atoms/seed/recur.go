package seed

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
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

// member is a window that resembles a leader.
type member struct {
	Window
	match
	index int
	// near says that it counts for the mean. A blend of two waveforms would fit both too well for either to get its own atom.
	near bool
}

// Recurring returns a group for each window from first on that has at least the given number of members, the largest
// group first. A member must resemble that window, and match the mean of the others by threshold standard deviations
// of noise. That mean is cleaner than any one window, so a waveform need not be much stronger than an event.
func Recurring(windows []Window, first, length, least int, threshold float64) (groups []Group) {
	m := newMatcher(length)
	inverses := make([][]float32, len(windows))
	for j, w := range windows {
		inverses[j] = m.inverseNorms(w)
	}
	for i := first; i < len(windows); i++ {
		leader := windows[i]
		var members []member
		for j, w := range windows {
			at, attainable := m.match(leader, w, inverses[j]), math.Sqrt(leader.purity()*w.purity())
			if similarity := float64(at.similarity); similarity >= sameWaveform*attainable {
				members = append(members, member{w, at, j, similarity >= math.Sqrt(sameWaveform)*attainable})
			}
		}
		if len(members) < least {
			continue
		}
		rough := m.meanOf(leader, members)
		members = slices.DeleteFunc(members, func(w member) bool {
			// The lesser norm counts, or a burst would match anything.
			return w.index != i && rough.likeOthers(w)*min(leader.Norm, w.Norm) < threshold
		})
		if group := m.meanOf(leader, members).group(members); len(members) >= least && group.Atom != nil {
			groups = append(groups, group)
		}
	}
	slices.SortStableFunc(groups, func(a, b Group) int { return len(b.Members) - len(a.Members) })
	return groups
}

func (m *matcher) meanOf(leader Window, members []member) mean {
	sum := m.newMean(leader)
	for _, w := range members {
		if w.near {
			sum.add(w.Window, w.match, 1)
		}
	}
	return sum
}

func (m mean) middle() []float64 { return m.sum[(len(m.sum)-m.length)/2:][:m.length] }

// likeOthers returns a member's correlation with the mean of the others.
func (m mean) likeOthers(w member) float64 {
	middle, sign := m.middle(), math.Copysign(1, kernel.Dot(m.leader.Pattern, w.Pattern))
	own := m.widened[:m.length]
	kernel.Widen(own, sign, w.Samples[margin(m.length)+int(w.lag):][:m.length])
	product, energy, others := kernel.Dot(own, middle), kernel.Dot(own, own), kernel.Dot(middle, middle)
	if w.near {
		others -= 2*product - energy
		product -= energy
	}
	place := sign * kernel.Dot(m.pattern, w.Pattern) / shape.Norm(m.pattern)
	return place * product / math.Sqrt(max(others*energy, 1e-12))
}

// group describes the mean of some members. Its Atom is nil if that is flat.
func (m mean) group(members []member) Group {
	group := Group{Atom: make([]float64, len(m.pattern)*m.length), Purity: 1}
	shape.Factor{Pattern: m.pattern, Waveform: m.middle()}.AddTo(group.Atom, 1)
	if !shape.Normalise(group.Atom) {
		return Group{}
	}
	for _, w := range members {
		group.Members = append(group.Members, w.index)
		if w.near {
			group.Purity -= (1 - w.purity()) / kernel.Dot(m.middle(), m.middle())
		}
	}
	return group
}
