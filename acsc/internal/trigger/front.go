package trigger

import "math"

// Fault is why a sample cannot be used.
type Fault int

// The faults.
const (
	sound   Fault = iota
	Missing       // or flat
	Clipped       // or a jump
)

const (
	largestValue = 1e30 // beyond it lie placeholders for "no value"
	// A channel is stuck after some equal samples that it reached by a steep step, as no rounded peak is.
	steepStep = 8 // quanta
	stuckRun  = 3 // which is clipping at an extreme, and fires nothing anywhere
	dropout   = 8 // which is a fault anywhere
)

// front checks and filters the channels, a sample at a time.
type front struct {
	design   *Design
	channels []channel
	filtered []float64 // the newest sample of each channel
	age      int       // sound samples since the last fault
	stuck    bool      // some channel is
}

type channel struct {
	last      float64
	run       int     // of the last value
	steep     bool    // was the step to it
	high, low float64 // the extremes so far
	rails     [2]float64
	offset    float64
	state     [][2]float64 // of each section
}

func newFront(d *Design) front {
	f := front{design: d, channels: make([]channel, len(d.Channels)), filtered: make([]float64, len(d.Channels))}
	for c := range f.channels {
		f.channels[c] = channel{high: math.Inf(-1), low: math.Inf(1), rails: [2]float64{math.NaN(), math.NaN()}, state: make([][2]float64, len(d.Sections))}
	}
	return f
}

// interrupt notes that samples were skipped.
func (f *front) interrupt() {
	f.age = 0
	for c := range f.channels {
		f.channels[c].run = 0
	}
}

// take filters sample i of a block. After a fault the filters start again at rest, so that it leaves no transient.
func (f *front) take(block [][]float64, i int) (fault Fault) {
	f.stuck = false
	for c, limits := range f.design.Channels {
		if ch := &f.channels[c]; limits.Jump > 0 {
			fault = max(fault, ch.check(block[c][i], limits, f.design.Flat))
			f.stuck = f.stuck || ch.stuck()
		}
	}
	if fault != sound {
		f.age = 0
		return fault
	}
	for c := range f.channels {
		ch := &f.channels[c]
		if f.age == 0 {
			ch.offset = ch.last
			clear(ch.state)
		}
		x := ch.last - ch.offset
		for s := range f.design.Sections {
			q, state := &f.design.Sections[s], &ch.state[s]
			y := q[0]*x + state[0]
			state[0], state[1] = q[1]*x+state[1]-q[3]*y, q[2]*x-q[4]*y
			x = y
		}
		f.filtered[c] = x
	}
	f.age++
	return sound
}

func (c *channel) stuck() bool { return c.steep && c.run >= stuckRun }

// check judges a sample by the past alone. So the first samples at an unknown rail pass, unless they came by a jump.
func (c *channel) check(x float64, limits Limits, flat int) Fault {
	if !(math.Abs(x) <= largestValue) {
		c.run = 0
		return Missing
	}
	if c.run == 0 {
		c.last, c.steep = x, false
	}
	step := math.Abs(x - c.last)
	if step > 0 {
		c.last, c.steep, c.run = x, step > steepStep*limits.Quantum, 0
	}
	c.run++
	c.high, c.low = max(x, c.high), min(x, c.low)
	for side, extreme := range [2]float64{c.low, c.high} {
		if x == extreme && (x == c.rails[side] || c.stuck()) {
			c.rails[side] = x
			return Clipped
		}
	}
	switch {
	case step > limits.Jump:
		return Clipped
	case c.run >= flat || c.steep && c.run >= dropout:
		return Missing
	}
	return sound
}
