package stamps

import (
	"math"
	"slices"
)

const (
	mostKnots    = 2048
	notableStray = 0.01 // seconds
	sameLevel    = 0.03 // steps within this share of each other belong to one rate
	otherLevel   = 0.08
	levelWindows = 3 // in a row, to show a rate
)

// A knot is a stamp that is kept, to check the time line against.
type knot struct {
	stamp
	running stamp // the samples and time up to it, without gaps
}

// knots keeps evenly spread stamps. When it is full, it drops every other one.
type knots struct {
	kept      []knot
	thinned   int
	count     int64
	running   stamp
	sinceJump int
}

// add leaves a lone jump out of the running time. Jumps that come thick and fast are a slower rate.
func (k *knots) add(previous, s stamp, jumped bool) {
	const lone = 4
	if !jumped || k.sinceJump < lone && s.time > previous.time {
		k.running.sample += s.sample - previous.sample
		k.running.time += s.time - previous.time
	}
	k.sinceJump++
	if jumped {
		k.sinceJump = 0
	}
	if len(k.kept) == mostKnots {
		for i := range mostKnots / 2 {
			k.kept[i] = k.kept[2*i]
		}
		k.kept = k.kept[:mostKnots/2]
		k.thinned++
	}
	if k.count&(1<<k.thinned-1) == 0 {
		k.kept = append(k.kept, knot{s, k.running})
	}
	k.count++
}

// Stray returns how many seconds the samples, as Place has put them at a rate, move away from their stamps.
// It is 0 if the stamps' own precision explains that, or if it is too little to matter.
func (c *Clock) Stray(scale Scale, rate float64) float64 {
	const neighbours = 9 // their median passes over a wild stamp
	if scale.Step == 0 {
		scale.Step, _ = c.Step()
	}
	var offsets []float64 // in samples
	spans, resets, before, shifted := c.line.Spans, c.resets, int64(0), 0.0
	for _, k := range c.knots.kept {
		for len(spans) > 0 && k.sample-before >= spans[0].Stop-spans[0].Start {
			before += spans[0].Stop - spans[0].Start
			spans = spans[1:]
		}
		for len(resets) > 0 && resets[0].sample <= k.sample {
			shifted = resets[0].shifted
			resets = resets[1:]
		}
		if len(spans) > 0 {
			number := float64(spans[0].Start + k.sample - before)
			offsets = append(offsets, number-shifted-(scale.corrected(k.stamp).time-c.first.time)/scale.Step)
		}
	}
	low, high := math.Inf(1), math.Inf(-1)
	for i := neighbours; i <= len(offsets); i++ {
		median := slices.Sorted(slices.Values(offsets[i-neighbours : i]))[neighbours/2]
		low, high = min(low, median), max(high, median)
	}
	if stray := high - low; stray > max(2, 2*(c.jitter+c.grain.coarsest)/scale.Step, notableStray*rate) {
		return stray / rate
	}
	return 0
}

// Change is a place where stamps go from one steady step to another.
type Change struct {
	Sample        int64 // roughly
	Before, After float64
}

// Change finds the first change of rate. Stamps of arrival show none, since they also hurry after a stall.
func (c *Clock) Change() (Change, bool) {
	if !c.exact || len(c.knots.kept) == 0 {
		return Change{}, false
	}
	shortest := max(64*c.step, 2*(c.jitter+c.grain.coarsest)/sameLevel)
	var level, settled float64
	var windows int
	from := c.knots.kept[0]
	began := from
	for _, to := range c.knots.kept {
		time := to.running.time - from.running.time
		if time < shortest {
			continue
		}
		if step := time / float64(to.running.sample-from.running.sample); math.Abs(step/level-1) <= sameLevel {
			windows++
		} else {
			level, windows, began = step, 1, from
		}
		from = to
		if windows < levelWindows {
			continue
		}
		mean := (to.running.time - began.running.time) / float64(to.running.sample-began.running.sample)
		if settled > 0 && windows == levelWindows && math.Abs(mean/settled-1) > otherLevel {
			return Change{began.sample, settled, mean}, true
		}
		settled = mean
	}
	return Change{}, false
}
