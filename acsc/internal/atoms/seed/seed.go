package seed

import (
	"math"
	"math/rand/v2"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// match says how well a window resembles the middle of another, when shifted by lag.
type match struct {
	similarity float32
	lag        int32
}

// matcher aligns windows. A shift is at most half the margin, which leaves the other half for the mean.
type matcher struct {
	length, reach int
	// There are at least kernel.Tile products, since fewer are slower.
	products, padded []float32
	widened          []float64
}

func newMatcher(length int) *matcher {
	reach := margin(length) / 2
	products := max(2*reach+1, kernel.Tile)
	return &matcher{
		length: length, reach: reach,
		products: make([]float32, products), padded: make([]float32, products+length-1), widened: make([]float64, Size(length)),
	}
}

// inverseNorms returns one over the norm of w's middle at each shift.
func (m *matcher) inverseNorms(w Window) []float32 {
	x := w.Samples[margin(m.length)-m.reach:]
	inverse, energy := make([]float32, 2*m.reach+1), 0.0
	for i, v := range x[:m.length+2*m.reach] {
		energy += float64(v) * float64(v)
		if first := i + 1 - m.length; first >= 0 {
			inverse[first] = float32(1 / math.Sqrt(max(energy, 1e-6)))
			energy -= float64(x[first]) * float64(x[first])
		}
	}
	return inverse
}

func (m *matcher) match(leader, w Window, inverseNorms []float32) match {
	edge, products := margin(m.length), m.products[:2*m.reach+1]
	copy(m.padded, w.Samples[edge-m.reach:])
	kernel.Correlate(m.products, m.padded, leader.Samples[edge:][:m.length])
	var best match
	place := float32(kernel.Dot(leader.Pattern, w.Pattern))
	for i, product := range products {
		if similarity := place * product * inverseNorms[i]; similarity > best.similarity {
			best = match{similarity, int32(i - m.reach)}
		}
	}
	return best
}

// mean accumulates aligned windows.
type mean struct {
	*matcher
	leader       Window
	sum, pattern []float64
}

func (m *matcher) newMean(leader Window) mean {
	return mean{m, leader, make([]float64, Size(m.length)-2*m.reach), make([]float64, len(leader.Pattern))}
}

func (m mean) add(w Window, at match, weight float64) {
	// A pattern and a waveform may both change sign.
	weight = math.Copysign(weight, kernel.Dot(m.leader.Pattern, w.Pattern))
	kernel.Axpy(m.pattern, weight, w.Pattern)
	aligned := m.widened[:len(m.sum)]
	kernel.Widen(aligned, 1, w.Samples[m.reach+int(at.lag):][:len(m.sum)])
	kernel.Axpy(m.sum, weight, aligned)
}

// atom returns the strongest part of the mean, of unit norm, or nil if it is flat.
func (m mean) atom() []float64 {
	atom := make([]float64, len(m.pattern)*m.length)
	shape.Factor{Pattern: m.pattern, Waveform: shape.Crop(m.sum, m.length)}.AddTo(atom, 1)
	if !shape.Normalise(atom) {
		return nil
	}
	return atom
}

// Table holds the similarity of every pair of windows, to choose atoms by greedy facility location. It costs one short
// correlation for each pair. Choose it to find all the atoms at once; Recurring adds one at a time.
type Table struct {
	*matcher
	windows []Window
	// matches[i][j] aligns window j with leader i.
	matches [][]match
}

// NewTable compares windows that were cut for atoms of the given length.
func NewTable(windows []Window, length int) *Table {
	t := &Table{matcher: newMatcher(length), windows: windows, matches: make([][]match, len(windows))}
	for j, w := range windows {
		t.matches[j] = make([]match, len(windows))
		inverse := t.inverseNorms(w)
		for i, leader := range windows[:j] {
			m := t.match(leader, w, inverse)
			t.matches[i][j], t.matches[j][i] = m, match{m.similarity, -m.lag}
		}
	}
	return t
}

// Choose returns up to count atoms of unit norm. It greedily picks the windows that best cover the others,
// and averages each with those it covers. Each window counts once, so a large artifact cannot win.
// With an rng, a random half of the windows count, which gives another start.
func (t *Table) Choose(count int, rng *rand.Rand) [][]float64 {
	covered := make([]float32, len(t.windows))
	for j := range covered {
		if rng != nil && rng.IntN(2) == 0 {
			covered[j] = 1
		}
	}
	var leaders []int
	for range count {
		leader := t.bestCover(covered)
		if leader < 0 {
			break
		}
		for j, m := range t.matches[leader] {
			covered[j] = max(covered[j], affinity(m))
		}
		covered[leader] = 1
		leaders = append(leaders, leader)
	}
	var atoms [][]float64
	for _, leader := range leaders {
		if atom := t.consensus(leader, leaders); atom != nil {
			atoms = append(atoms, atom)
		}
	}
	return atoms
}

// affinity favours close matches: many loose ones come about by chance in coloured noise.
func affinity(m match) float32 {
	squared := m.similarity * m.similarity
	return squared * squared
}

// bestCover returns the window that adds most to the cover, or −1 if none adds anything.
func (t *Table) bestCover(covered []float32) int {
	best, most := -1, float32(0)
	for i, row := range t.matches {
		var gain float32
		for j, m := range row {
			gain += max(affinity(m)-covered[j], 0)
		}
		if gain > most {
			best, most = i, gain
		}
	}
	return best
}

// consensus averages a leader with the windows that match it better than any other leader.
func (t *Table) consensus(leader int, leaders []int) []float64 {
	sum := t.newMean(t.windows[leader])
	var closest float32
	for j, m := range t.matches[leader] {
		own := true
		for _, other := range leaders {
			own = own && j != other && t.matches[other][j].similarity <= m.similarity
		}
		if own {
			sum.add(t.windows[j], m, float64(affinity(m)*affinity(m)))
			closest = max(closest, affinity(m))
		}
	}
	sum.add(t.windows[leader], match{}, max(float64(closest*closest), 1e-12))
	return sum.atom()
}

// Noise returns count atoms of white noise and unit norm, which is how Jas et al. (2017) start.
func Noise(count, length int, rng *rand.Rand) [][]float64 {
	atoms := make([][]float64, count)
	for k := range atoms {
		atoms[k] = make([]float64, length)
		for l := range atoms[k] {
			atoms[k][l] = rng.NormFloat64()
		}
		shape.Normalise(atoms[k])
	}
	return atoms
}
