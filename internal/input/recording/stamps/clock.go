// Package stamps turns a time stamp per sample into a rate and a time line, in bounded memory.
//
// Stamps are seldom exact: they are rounded, or give the time at which a packet arrived.
// So a jump is a gap only if it stands out from the usual jitter, and the stamps do not catch up afterwards.
package stamps

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const (
	calibrationStamps = 8192
	fewestWhileLive   = 256 // stamps from which a growing file's jitter is judged
	mostPending       = 8
	longestCatchUp    = 8192 // samples
)

type stamp struct {
	sample int64
	time   float64
}

// A plateau is the last of some equal stamps.
type plateau struct {
	stamp
	length int64
}

// A jump lies between two stamps.
type jump struct {
	steady    stamp // the last one that the jump cannot have touched
	from, to  stamp
	deadline  int64 // the sample by which the stamps must have caught up
	tolerance float64
}

// Clock follows the stamps of one stream. They may be in any unit. The zero value is ready for use.
type Clock struct {
	// Live says that more stamps may come after Settle.
	Live bool

	seen     int64
	opening  stamp
	held     plateau
	holding  bool
	repeated bool
	early    []plateau // until calibration

	character
	grain          grain
	knots          knots
	first, last    stamp
	beforeLast     stamp
	disturbed      int64 // the sample at which the latest jump ends
	pending, jumps []jump
	jumpCount      int
	lost           stamp // the samples and time within all jumps

	placer
	anchorer anchorer
}

// Add notes the stamp of a sample. Samples come in order, and may be left out.
func (c *Clock) Add(sample int64, time float64) {
	if !(math.Abs(time) < 1e30) {
		return
	}
	c.seen++
	if c.seen == 1 {
		c.opening = stamp{sample, time}
	}
	c.repeated = c.seen > 1 && math.Abs(time-c.held.time) <= c.bunch
	if c.holding && !c.repeated {
		c.accept(c.held)
	}
	if !c.repeated {
		c.held.length = 0
	}
	c.held, c.holding = plateau{stamp{sample, time}, c.held.length + 1}, true
}

func (c *Clock) accept(s plateau) {
	if c.step > 0 {
		c.follow(s)
		return
	}
	c.early = append(c.early, s)
	if len(c.early) == calibrationStamps && !c.calibrate() {
		c.early = c.early[:0]
	}
}

// Settle takes the stamps so far as final, and reports whether they advance steadily enough to give a rate.
func (c *Clock) Settle() bool {
	if c.holding && !c.repeated { // a run that is cut off does not show when it would have ended
		c.accept(c.held)
		c.holding = false
	}
	if c.step == 0 && (!c.Live || len(c.early) >= fewestWhileLive) {
		c.calibrate()
	}
	for len(c.pending) > 0 {
		c.confirm()
	}
	return c.step > 0
}

func (c *Clock) calibrate() bool {
	c.character = measure(c.early)
	if bunch := c.bunch; bunch > 0 {
		c.early = lastOfEach(c.early, bunch)
		c.character = measure(c.early)
		c.bunch = bunch
	}
	if c.step == 0 {
		return false
	}
	c.first, c.beforeLast, c.last = c.early[0].stamp, c.early[0].stamp, c.early[0].stamp
	for _, s := range c.early[1:] {
		c.follow(s)
	}
	c.early = nil
	return true
}

// excess is how much later than expected b comes after a.
func excess(a, b stamp, step float64) float64 {
	return b.time - a.time - float64(b.sample-a.sample)*step
}

func (c *Clock) follow(r plateau) {
	s, previous, steady := r.stamp, c.last, c.last
	if (c.repeats || c.grain.runs[2] > 1) && c.beforeLast.sample >= c.disturbed {
		steady = c.beforeLast
	}
	c.beforeLast, c.last = previous, s
	size, tolerance := excess(previous, s, c.step), max(c.tolerance, c.grain.note(r.length, c.step))
	if math.Abs(size) < 0.9*c.step { // no sample was lost, so this is rounding
		c.grain.coarsest = max(c.grain.coarsest, math.Abs(size)-2*c.jitter)
	}
	c.knots.add(previous, s, math.Abs(size) > tolerance)
	c.anchorer.recent.add(previous, s, false)
	for i, j := range c.pending {
		if s.sample <= j.deadline && math.Abs(excess(j.from, s, c.step)) <= j.tolerance {
			c.pending = c.pending[:i]
			return
		}
	}
	// After a stall, the samples that waited arrive at once: their stamps are early, but do not run backwards.
	if n := len(c.pending); size > tolerance || size < -tolerance && s.time < previous.time {
		c.pending = append(c.pending, jump{steady, previous, s, s.sample + int64(min(32+2*math.Abs(size)/c.step, longestCatchUp)), tolerance})
		c.disturbed = s.sample
	} else if size < -tolerance && n > 0 {
		c.pending[n-1].to, c.disturbed = s, s.sample
	}
	for len(c.pending) > mostPending || len(c.pending) > 0 && c.pending[0].deadline <= s.sample {
		c.confirm()
	}
}

func (c *Clock) confirm() {
	j := c.pending[0]
	c.pending = slices.Delete(c.pending, 0, 1)
	if len(c.jumps) <= recording.MaxSpans { // one more than the limit, for the time line to refuse
		c.jumps = append(c.jumps, j)
	}
	c.jumpCount++
	c.lost.sample += j.to.sample - j.steady.sample
	c.lost.time += j.to.time - j.steady.time
}

// Step returns the mean time from a sample to the next, gaps aside, and its relative uncertainty. Settle must have succeeded.
func (c *Clock) Step() (step, uncertainty float64) {
	samples, time := c.last.sample-c.first.sample-c.lost.sample, c.last.time-c.first.time-c.lost.time
	if samples < 1 || !(time > 0) {
		return c.step, 0
	}
	rounding := 4e-16 * max(math.Abs(c.first.time), math.Abs(c.last.time))
	return time / float64(samples), (2*c.jitter+c.grain.coarsest+rounding)*math.Sqrt(float64(c.jumpCount+1))/time + 1e-12
}

// Rate returns the roundest rate that the stamps allow, given the seconds in their unit.
func (c *Clock) Rate(unit float64) float64 {
	step, uncertainty := c.Step()
	rate := 1 / (step * unit)
	slack := rate * min(uncertainty, 0.01)
	if binary := math.Exp2(math.Round(math.Log2(rate))); rate > 100 && math.Abs(binary-rate) <= slack && math.Abs(binary-rate) < math.Abs(50*math.Round(rate/50)-rate) {
		return binary
	}
	for digits := 2; digits < 15; digits++ {
		if round, ok := recording.Number(fmt.Sprintf("%.*g", digits, rate)); ok && math.Abs(round-rate) <= slack {
			return round
		}
	}
	return rate
}

// Origin returns the time of sample 0, and whether there was any stamp.
func (c *Clock) Origin() (float64, bool) {
	return c.opening.time - float64(c.opening.sample)*c.step, c.seen > 0
}
