package export

import (
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/acscflow/acscflow/internal/spans"
)

const (
	// A train is regular if most of its intervals are within this share of the one before, as in the report.
	steadyWithin = 0.2
	// In a regular train, an interval holds a missed event if it is so much longer than the median of its neighbours.
	missedFactor, neighbours = 1.5, 5
)

// intervalsOf returns the seconds from each event's predecessor to it. NaN stands for an interval that does not count:
// one across a gap or a join, and in a regular train one in which an event was missed or was of another class.
func intervalsOf(events []occurrence, usable spans.Set, joins []float64) []float64 {
	all := make([]float64, len(events))
	var interruptions [64]int
	for i, e := range events {
		if all[i] = math.NaN(); i == 0 || !together(usable, events[i-1].sample, e.sample) {
			continue
		}
		if join := sort.SearchFloat64s(joins, math.Nextafter(events[i-1].time, math.Inf(1))); join < len(joins) && joins[join] <= e.time {
			continue
		}
		all[i] = e.time - events[i-1].time
		for others := e.after; others != 0; others &= others - 1 {
			interruptions[bits.TrailingZeros64(others)]++
		}
	}
	// A class that comes in most intervals, as T waves or a second heart do, takes no event's place.
	var replacing uint64
	for class, count := range interruptions {
		if 2*count < len(events) {
			replacing |= 1 << class
		}
	}
	unbroken := slices.Clone(all)
	for i, e := range events {
		if e.after&replacing != 0 {
			unbroken[i] = math.NaN()
		}
	}
	if !regular(unbroken) {
		return all
	}
	return withoutMissed(unbroken)
}

// together reports whether two samples lie in one span of a set.
func together(set spans.Set, first, last int64) bool {
	i := sort.Search(len(set), func(i int) bool { return set[i][1] > first })
	return i < len(set) && set[i][0] <= first && last < set[i][1]
}

func regular(intervals []float64) bool {
	compared, steady := 0, 0
	for i := 1; i < len(intervals); i++ {
		if change := math.Abs(intervals[i] - intervals[i-1]); !math.IsNaN(change) {
			if compared++; change <= steadyWithin*intervals[i-1] {
				steady++
			}
		}
	}
	return compared >= neighbours && 2*steady > compared
}

func withoutMissed(intervals []float64) []float64 {
	kept, around := slices.Clone(intervals), make([]float64, 0, 2*neighbours+1)
	for i, interval := range intervals {
		around = append(around[:0], intervals[max(i-neighbours, 0):min(i+neighbours+1, len(intervals))]...)
		if interval > missedFactor*median(around) {
			kept[i] = math.NaN()
		}
	}
	return kept
}

// variability returns the median, the standard deviation and the root mean square of successive differences, or NaN.
// It passes over intervals that are NaN, and reorders the rest.
func variability(intervals []float64) (middle, sd, rmssd float64) {
	var n, sum, pairs, changes, squares float64
	for i, interval := range intervals {
		if math.IsNaN(interval) {
			continue
		}
		if n, sum = n+1, sum+interval; i > 0 && !math.IsNaN(intervals[i-1]) {
			pairs, changes = pairs+1, changes+(interval-intervals[i-1])*(interval-intervals[i-1])
		}
	}
	for _, interval := range intervals {
		if !math.IsNaN(interval) {
			squares += (interval - sum/n) * (interval - sum/n)
		}
	}
	return median(intervals), math.Sqrt(squares / max(n-1, 0)), math.Sqrt(changes / pairs)
}

// median passes over NaN, and reorders the values. Of none, it is NaN.
func median(values []float64) float64 {
	values = slices.DeleteFunc(values, math.IsNaN)
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
