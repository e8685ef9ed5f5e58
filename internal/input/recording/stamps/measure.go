package stamps

import (
	"math"
	"slices"
)

// slip is how many samples late stamps of arrival may fall for good, with none lost: computers' clocks tick coarsely.
const slip = 6

// character is how a stream's stamps behave.
type character struct {
	step      float64 // from a sample to the next; 0 if the stamps show no trend
	jitter    float64 // how far a stamp commonly strays
	tolerance float64 // a larger jump may be a gap
	bunch     float64 // stamps this close count as equal
	exact     bool    // but for rounding
	repeats   bool    // most stamps are shared by several samples
}

func measure(s []plateau) character {
	n := len(s) - 1
	if n < 1 {
		return character{}
	}
	values := make([]float64, n)
	ranked := func(rank int, value func(a, b stamp) float64) float64 {
		for i := range values {
			values[i] = value(s[i].stamp, s[i+1].stamp)
		}
		slices.Sort(values)
		return values[rank]
	}
	c := character{step: ranked((n-1)/2, func(a, b stamp) float64 { return (b.time - a.time) / float64(b.sample-a.sample) })}
	common := n - 1 - max(min(8, n/3), n/100) // what is rarer than this may be a gap
	if c.losesSamples(s) {
		common = (n - 1) / 2
	}
	stray := func(a, b stamp) float64 { return math.Abs(excess(a, b, c.step)) }
	c.jitter = ranked(common, stray)
	least := 0.5
	c.exact = c.onlyRounded(s)
	if !c.exact {
		least = slip
		if bunch := slip*c.step + 4*c.jitter; c.isBunched(s, bunch) {
			return character{bunch: bunch}
		}
	}
	var time, samples, worst float64
	for i := range n {
		if d := stray(s[i].stamp, s[i+1].stamp); d <= least*c.step+4*c.jitter {
			time, samples, worst = time+s[i+1].time-s[i].time, samples+float64(s[i+1].sample-s[i].sample), max(worst, d)
		}
	}
	c.step = time / samples
	if c.jitter = ranked(common, stray); !(c.step > 0) || c.jitter > time/4 && c.jitter > c.step/2 {
		return character{}
	}
	c.tolerance = max(least*c.step, 2*c.jitter)
	if least == slip {
		c.jitter = worst
	}
	// Where stamps repeat, a run that a gap cuts short ends early by up to its usual length.
	if usual := ranked((n-1)/2, func(a, b stamp) float64 { return float64(b.sample - a.sample) }); usual > 1 {
		c.jitter, c.tolerance, c.repeats = c.jitter+c.step, max(c.tolerance, (usual-0.5)*c.step), true
	}
	return c
}

// losesSamples recognises exact stamps with many gaps: most steps are equal, and the rest are multiples of them.
// Rounding can give the same, as at 800 Hz in milliseconds, but it spaces the long steps evenly.
func (c character) losesSamples(s []plateau) bool {
	var spacings []int
	latest := 0
	for i := 1; i < len(s); i++ {
		lost := excess(s[i-1].stamp, s[i].stamp, c.step) / c.step
		if s[i].length > 1 || !(lost > -0.02 && math.Abs(lost-math.Round(lost)) < 0.02*(1+lost)) {
			return false
		}
		if lost > 0.5 {
			spacings, latest = append(spacings, i-latest), i
		}
	}
	slices.Sort(spacings)
	n := len(spacings)
	return n >= 10 && spacings[n-1-n/5]-spacings[n/5] > 2
}

// isBunched reports whether the stamps come in packets, with nearly all the time passing between these.
func (c character) isBunched(s []plateau, bunch float64) bool {
	const fewest = 4
	var count int
	var waiting, other float64
	for i := 1; i < len(s); i++ {
		if e := excess(s[i-1].stamp, s[i].stamp, c.step); e > bunch {
			count, waiting = count+1, waiting+e
		} else {
			other += s[i].time - s[i-1].time
		}
	}
	return count >= max(fewest, len(s)/1024) && waiting > 10*other
}

// lastOfEach keeps the last stamp of each whole packet.
func lastOfEach(s []plateau, bunch float64) (kept []plateau) {
	for i := 1; i < len(s); i++ {
		if math.Abs(s[i].time-s[i-1].time) > bunch {
			kept = append(kept, s[i-1])
		}
	}
	return kept
}

// onlyRounded reports whether the stamps are exact but for rounding, which leaves steps of two sizes at most.
func (c character) onlyRounded(s []plateau) bool {
	precision := c.step / 50
	var sizes []float64
	for i := 1; i < len(s) && len(sizes) <= 2 && c.jitter > precision; i++ {
		e := excess(s[i-1].stamp, s[i].stamp, c.step)
		if math.Abs(e) <= c.jitter+precision && !slices.ContainsFunc(sizes, func(size float64) bool { return math.Abs(size-e) <= precision }) {
			sizes = append(sizes, e)
		}
	}
	return len(sizes) <= 2
}
