package export

import (
	"math"
	"slices"
	"sort"

	"github.com/acscflow/acscflow/internal/input/source"
)

// The time lines of the bids and mne formats.
const (
	Auto    = "auto"    // the one that the file has in MNE, or in the usual reader of its format
	Joined  = "joined"  // stored samples alone: gaps are closed up
	Elapsed = "elapsed" // the tables' own
)

// Timelines returns the names of all time lines.
func Timelines() []string { return []string{Auto, Joined, Elapsed} }

// cut is a stretch that a time line leaves out, wholly or in part.
type cut struct {
	from, to float64 // elapsed seconds
	share    float64 // of each second; negative where the line draws it out
	total    float64 // left out, with this one
}

// timeline turns elapsed seconds into a target's. Its cuts are in order; without any, it changes nothing.
type timeline []cut

func (t timeline) without(from, to float64) timeline { return t.shortened(from, to, 1) }

func (t timeline) shortened(from, to, share float64) timeline {
	if to <= from {
		return t
	}
	return append(t, cut{from, to, share, t.total() + share*(to-from)})
}

func (t timeline) total() float64 {
	if len(t) == 0 {
		return 0
	}
	return t[len(t)-1].total
}

// before returns the seconds that are left out before a time.
func (t timeline) before(seconds float64) float64 {
	n := sort.Search(len(t), func(i int) bool { return t[i].from >= seconds })
	if n == 0 {
		return 0
	}
	return t[n-1].total - t[n-1].share*max(t[n-1].to-seconds, 0)
}

func (t timeline) at(seconds float64) float64 {
	if len(t) == 0 {
		return seconds
	}
	return max(math.Round((seconds-t.before(seconds))*1e9)/1e9, 0) // the difference is not exact
}

func joinedLine(l source.Layout) (t timeline) {
	stop := int64(0)
	for _, s := range l.Spans {
		t, stop = t.without(float64(stop)/l.Rate, float64(s.Start)/l.Rate), s.Stop
	}
	return t
}

// fromFirstSample keeps the gaps, and counts from the earliest sample of some channels.
func fromFirstSample(layouts []source.Layout) timeline {
	first := math.Inf(1)
	for _, l := range layouts {
		first = min(first, float64(l.Spans[0].Start)/l.Rate)
	}
	return timeline{}.without(0, first)
}

// atNominalRate continues a line for a reader that counts samples at the header's rate, and measures gaps by the stamps.
func (t timeline) atNominalRate(l source.Layout) timeline {
	t = slices.Clone(t)
	for _, s := range l.Spans {
		t = t.shortened(float64(s.Start)/l.Rate, float64(s.Stop)/l.Rate, 1-l.Rate/l.Nominal)
	}
	return t
}

// inStep reports whether channels still lie side by side, to within their samples, once their gaps are closed up.
func inStep(layouts []source.Layout) bool {
	first := joinedLine(layouts[0])
	return !slices.ContainsFunc(layouts[1:], func(l source.Layout) bool {
		other := joinedLine(l)
		slack := float64(max(len(first), len(other))) / min(l.Rate, layouts[0].Rate)
		return math.Abs(first.total()-other.total()) > slack
	})
}
