package dsp

import (
	"cmp"
	"math"
	"slices"
)

const (
	largestValue = 1e30 // beyond it lie placeholders for "no value", and float32's end
	shortestFlat = 32   // samples
	longFlat     = 0.5  // seconds
	fewestAtRail = 5    // samples in a window; a smooth peak can repeat its top value by chance
	railDrop     = 8    // quanta; a rounded peak falls by at most 4 within half its plateau's width
)

// A fault is a run of unusable source samples, as indices into a window.
type fault struct {
	start, stop int
	reason      string
	bridged     bool // filters run across it; its neighbours are good samples
}

// detector finds faults. Equal neighbours alone prove nothing, since coarse, slow or oversampled signals
// are full of them: what counts is a run that is out of character with the signal around it.
type detector struct {
	longFlat      int // samples
	longestBridge int // over missing samples
}

func newDetector(sourceRate, rate float64) detector {
	return detector{
		longFlat:      int(min(max(longFlat*sourceRate, shortestFlat), maxReach)),
		longestBridge: max(2, int(sourceRate/rate)),
	}
}

// find returns a window's faults, in order and without overlap.
func (d detector) find(x []float64) []fault {
	s := newSurvey(x)
	var faults []fault
	if s.incomplete {
		faults = appendRuns(faults, x, Missing, func(v float64) bool { return !usable(v) })
	}
	var rails []float64
	for _, e := range []extreme{s.low, s.high} {
		if e.count >= fewestAtRail && s.isRail(e.value) {
			rails = append(rails, e.value)
			faults = appendRuns(faults, x, Clipped, func(v float64) bool { return v == e.value })
		}
	}
	const stride = shortestFlat / 2
	for i := 0; i+stride < len(x); i += stride {
		if x[i] != x[i+stride] || !usable(x[i]) {
			continue
		}
		start, stop := runAround(x, i)
		if !slices.Contains(rails, x[i]) && s.isFlat(start, stop, d.longFlat) {
			faults = append(faults, fault{start: start, stop: stop, reason: Flat})
		}
		i = max(i, stop-stride)
	}
	slices.SortFunc(faults, func(a, b fault) int { return cmp.Compare(a.start, b.start) })
	d.markBridges(x, faults)
	return faults
}

func (d detector) markBridges(x []float64, faults []fault) {
	for i := range faults {
		f := &faults[i]
		length := f.stop - f.start
		if f.reason == Clipped && x[f.start] == 0 && length >= shortestFlat {
			f.reason = Flat // a dropout filled with zeros, below a signal that has an offset
		}
		alone := f.start > 0 && f.stop < len(x) &&
			(i == 0 || faults[i-1].stop < f.start) && (i == len(faults)-1 || faults[i+1].start > f.stop)
		f.bridged = alone && (f.reason == Missing && length <= d.longestBridge || f.reason == Clipped && length < d.longFlat)
	}
}

func usable(v float64) bool { return math.Abs(v) <= largestValue }

func appendRuns(faults []fault, x []float64, reason string, bad func(float64) bool) []fault {
	for i := 0; i < len(x); i++ {
		start := i
		for i < len(x) && bad(x[i]) {
			i++
		}
		if i > start {
			faults = append(faults, fault{start: start, stop: i, reason: reason})
		}
	}
	return faults
}

// runAround returns the run of equal values that holds x[i].
func runAround(x []float64, i int) (start, stop int) {
	for start = i; start > 0 && x[start-1] == x[i]; start-- {
	}
	for stop = i + 1; stop < len(x) && x[stop] == x[i]; stop++ {
	}
	return start, stop
}

type extreme struct {
	value float64
	count int
}

func (e *extreme) reach(v float64) {
	if v != e.value {
		*e = extreme{value: v}
	}
	e.count++
}

// survey is the character of a window.
type survey struct {
	x          []float64
	low, high  extreme
	incomplete bool
	quantum    float64 // the smallest step; 0 until measureGrain
	hold       int     // the shortest run of equal values, above 1 if samples were repeated to raise the rate
}

func newSurvey(x []float64) survey {
	s := survey{x: x, low: extreme{value: math.Inf(1)}, high: extreme{value: math.Inf(-1)}}
	for _, v := range x {
		if v > s.low.value && v < s.high.value {
			continue
		}
		if !usable(v) {
			s.incomplete = true
			continue
		}
		if v <= s.low.value {
			s.low.reach(v)
		}
		if v >= s.high.value {
			s.high.reach(v)
		}
	}
	return s
}

func (s *survey) measureGrain() {
	if s.quantum > 0 {
		return
	}
	s.quantum, s.hold = math.Inf(1), len(s.x)
	changed := -len(s.x)
	for i := 1; i < len(s.x); i++ {
		if step := math.Abs(s.x[i] - s.x[i-1]); step > 0 {
			s.quantum, s.hold, changed = min(s.quantum, step), min(s.hold, i-changed), i
		}
	}
}

// isRail reports whether the signal somewhere stays at an extreme value and leaves it too steeply for a rounded peak.
func (s *survey) isRail(value float64) bool {
	for i := 0; i < len(s.x); i++ {
		if s.x[i] != value {
			continue
		}
		start, stop := runAround(s.x, i)
		i = stop
		if stop-start < 3 || stop-start == len(s.x) {
			continue
		}
		s.measureGrain()
		if s.hold > 1 && stop-start <= 3*(s.hold+1) {
			continue
		}
		half := (stop - start + 1) / 2
		before, after := s.x[max(start-half, 0):start], s.x[stop:min(stop+half, len(s.x))]
		if s.fallsFrom(value, before) && s.fallsFrom(value, after) {
			return true
		}
	}
	return false
}

func (s *survey) fallsFrom(value float64, side []float64) bool {
	return len(side) == 0 || slices.ContainsFunc(side, func(v float64) bool { return math.Abs(v-value) > railDrop*s.quantum })
}

// isFlat judges a run of equal values. A short one must lie amid lively signal;
// a long one is flat unless it is a mere step of a slow signal's staircase.
func (s *survey) isFlat(start, stop, long int) bool {
	if stop-start < shortestFlat {
		return false
	}
	before, after := s.x[max(start-shortestFlat, 0):start], s.x[stop:min(stop+shortestFlat, len(s.x))]
	if repeats(before) < 0.25 && repeats(after) < 0.25 {
		return true
	}
	if stop-start < long {
		return false
	}
	s.measureGrain()
	gentle := func(side []float64, neighbour int) bool {
		return len(side) == 0 || (repeats(side) > 0.5 || len(side) < shortestFlat) && math.Abs(s.x[neighbour]-s.x[start]) < 2.5*s.quantum
	}
	return !gentle(before, start-1) || !gentle(after, stop)
}

// repeats is the share of samples that equal the one before.
func repeats(x []float64) float64 {
	count := 0
	for i := 1; i < len(x); i++ {
		if x[i] == x[i-1] {
			count++
		}
	}
	return float64(count) / float64(max(len(x)-1, 1))
}
