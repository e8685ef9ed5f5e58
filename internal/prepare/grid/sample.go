package grid

import "math"

const (
	// A group's first dictionary gets groupCores, however many its channels, as long as they stay within groupValues.
	groupCores  = 24
	groupValues = 1 << 25
)

// StartSamples is how many samples, counted along one row of its trials, a first dictionary for so many channels is learnt from:
// room for some thousands of waveforms.
func StartSamples(atomLength int64, channels int) int64 {
	usual := min(max(3000*atomLength, 1<<20), 1<<21)
	return max(usual, min(groupCores*atomsPerCore*atomLength*int64(channels), groupValues)) / int64(channels)
}

// Span is unbroken signal, in source samples.
type Span struct{ Start, Stop int64 }

// Pick is a trial for a first dictionary.
type Pick struct {
	Window
	Peer int // which of the channels or groups that share the dictionary
	Span Span
}

// Sample picks trials from all over the spans of some peers, whose cores hold about a number of samples: all, if they have fewer.
func (g *Geometry) Sample(spans []Span, peers int, samples int64) (picks []Pick) {
	var cores, length int64 // of one peer
	for _, span := range spans {
		cores, length = cores+g.coresIn(span), length+span.Stop-span.Start
	}
	all := cores * int64(peers)
	count := all
	if total := g.FitSample(length) * int64(peers); total > samples {
		count = min(max(int64(float64(all)*float64(samples)/float64(total)), 1), all)
	}
	var passed int64 // cores in the spans before spans[0]
	for i := range count {
		// Time advances evenly, and peers take turns, spread out if not all get one.
		peer := i % int64(peers)
		if count < int64(peers) {
			peer = i * int64(peers) / count
		}
		core := int64(float64(cores) * (float64(i) + 0.5) / float64(count))
		for ; core >= passed+g.coresIn(spans[0]); spans = spans[1:] {
			passed += g.coresIn(spans[0])
		}
		w := g.From(g.FitSample(spans[0].Start) + (core-passed)*g.Core)
		if core-passed == g.coresIn(spans[0])-1 {
			w = g.Around(w.CoreStart, g.FitSample(spans[0].Stop))
		}
		picks = append(picks, Pick{w, int(peer), spans[0]})
	}
	return picks
}

// coresIn counts the cores of a span. The last takes what is left over.
func (g *Geometry) coresIn(span Span) int64 {
	length := g.FitSample(span.Stop) - g.FitSample(span.Start)
	return min(max(int64(math.Round(float64(length)/float64(g.Core))), 1), length)
}
