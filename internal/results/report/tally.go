package report

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/internal/results/store"
)

// ratio is 0 where it would not be finite.
func ratio(a, b float64) float64 {
	if r := a / b; !math.IsNaN(r) && !math.IsInf(r, 0) {
		return r
	}
	return 0
}

// tally counts magnitudes in 128 steps an octave, so it needs no range in advance and stays small.
type tally map[uint32]int64

const tallyShift = 52 - 7 // keeps a float64's exponent and seven bits

func (t tally) add(v float64) { t[uint32(math.Float64bits(math.Abs(v))>>tallyShift)]++ }

func stepEdges(key uint32) (low, high float64) {
	return math.Float64frombits(uint64(key) << tallyShift), math.Float64frombits(uint64(key+1) << tallyShift)
}

func (t tally) count() (total int64) {
	for _, count := range t {
		total += count
	}
	return total
}

// without returns the counts that are not among some of them.
func (t tally) without(some tally) tally {
	rest := tally{}
	for key, count := range t {
		if count > some[key] {
			rest[key] = count - some[key]
		}
	}
	return rest
}

func (t tally) quantile(p float64) float64 {
	rest := p * float64(t.count())
	var low, high float64
	for _, key := range slices.Sorted(maps.Keys(t)) {
		low, high = stepEdges(key)
		if rest <= float64(t[key]) {
			return low + (high-low)*rest/float64(t[key])
		}
		rest -= float64(t[key])
	}
	return high
}

// between spreads the counts over the bins between edges.
func (t tally) between(edges []float64) []float64 {
	counts := make([]float64, len(edges)-1)
	for _, key := range slices.Sorted(maps.Keys(t)) {
		low, high := stepEdges(key)
		for i := range counts {
			counts[i] += float64(t[key]) * ratio(max(min(high, edges[i+1])-max(low, edges[i]), 0), high-low)
		}
	}
	return counts
}

// reservoir is a uniform sample of events.
type reservoir struct {
	picks []pick
	seen  int64
}

type pick struct {
	sample, version int64
	inArtifact      bool
}

func (r *reservoir) offer(e *event, random *rand.Rand) {
	r.seen++
	p := pick{e.Sample, e.DictionaryVersion, e.Weight < store.ArtifactWeight}
	if len(r.picks) < occurrencesShown {
		r.picks = append(r.picks, p)
	} else if i := random.Int64N(r.seen); i < occurrencesShown {
		r.picks[i] = p
	}
}

// usual returns a pick outside artifacts if there is one. The reservoir must not be empty.
func (r *reservoir) usual() pick {
	picks := slices.DeleteFunc(slices.Clone(r.picks), func(p pick) bool { return p.inArtifact })
	if len(picks) == 0 {
		picks = r.picks
	}
	return picks[len(picks)/2]
}

const timeBins = 240

// timeline cuts the time that a recording's channels cover into timeBins.
type timeline struct{ start, stop float64 } // seconds

func (t timeline) width() float64 { return (t.stop - t.start) / timeBins }

func (t timeline) edge(bin int) float64 { return t.start + float64(bin)*t.width() }

func (t timeline) bin(seconds float64) int {
	return int(min(max(ratio(seconds-t.start, t.width()), 0), timeBins-1))
}

// spread adds to each bin the seconds that it shares with [from, to).
func (t timeline) spread(bins *[timeBins]float64, from, to float64) {
	for i, last := t.bin(from), t.bin(to); i <= last; i++ {
		bins[i] += max(min(to, t.edge(i+1))-max(from, t.edge(i)), 0)
	}
}
