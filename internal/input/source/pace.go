package source

import (
	"math"
	"time"
)

// In seconds, but for paceTolerance.
const (
	paceWindow    = 1
	paceTolerance = 0.1  // share by which a live source's rate may differ from the stated one
	shortestPause = 0.5  // less is taken for drift
	leastDrift    = 1e-3 // that moves the clock
	longestDoubt  = 2    // of silence, while samples are held back
	longestStart  = 4    // until the first sample's time is settled
)

// pacer judges from their arrival when a stream's samples were taken.
//
// A block's lag is its arrival less the duration of all samples so far. Buffers only add to it, so the least lag
// in a window is the source's own clock. That is level for a live source, falls in a replay or a burst, and rises
// for good at a pause. Samples that come late are held back until it shows which. Times are seconds from the first arrival.
type pacer struct {
	rate    float64
	onClock bool // sample 0 is to be dated by the wall

	marks    []mark // that the reader has yet to pass
	skipped  int64
	late     float64
	expected float64 // lag
	zero     float64 // the lag at which samples are on time
	hasZero  bool
	live     bool // it has kept pace, and has neither run ahead nor had to wait since

	heardAt, interval float64
	opening           float64 // the first block's duration
	window, previous  *window
	doubt             *doubt
}

// mark says how to number and time the samples from one on.
type mark struct {
	sample, skipped int64
	late            time.Duration
}

type window struct{ from, floor float64 }

// doubt is a rise of the lag, which began at a sample.
type doubt struct {
	sample         int64
	floor          float64
	fellTo, fellAt float64
}

func (p *pacer) arrive(first, stop int64, at float64) {
	if first == 0 {
		p.opening = float64(stop) / p.rate
		p.expected = at - p.opening
	}
	p.heardAt = at
	if p.window != nil && at-p.window.from >= paceWindow {
		p.closeWindow(first, at)
	}
	lag := at - float64(stop+p.skipped)/p.rate
	switch d := p.doubt; {
	case lag <= p.expected+shortestPause:
		p.doubt = nil
	case d == nil:
		p.doubt, p.window, p.previous = &doubt{first, lag, lag, at}, nil, nil
	case lag < d.fellTo-shortestPause/2:
		d.floor, d.fellTo, d.fellAt = lag, lag, at
	default:
		d.floor = min(d.floor, lag)
	}
	if lag < p.expected-2*shortestPause { // no live source runs ahead of itself
		p.live, p.hasZero = false, p.hasZero && p.onClock
	}
	p.expected = min(p.expected, lag)
	if p.window == nil {
		p.window = &window{at, lag}
	}
	p.window.floor = min(p.window.floor, lag)
}

func (p *pacer) closeWindow(next int64, at float64) {
	last, before := p.window, p.previous
	p.window, p.previous = nil, last
	if before == nil {
		return
	}
	rise, floor := last.floor-before.floor, min(last.floor, before.floor)
	level := math.Abs(rise) <= min(paceTolerance*(last.from-before.from), shortestPause)
	if level {
		p.live, p.interval = true, last.from-before.from
	}
	switch {
	case p.doubt != nil && (level || rise > 0):
		p.resolve(p.live)
	case p.doubt == nil && level:
		p.follow(next, floor)
	}
}

// follow takes a level lag for the source's clock.
func (p *pacer) follow(sample int64, lag float64) {
	p.expected = lag
	if !p.hasZero {
		p.zero, p.hasZero = lag-p.late, true
	}
	if math.Abs(lag-p.zero-p.late) >= leastDrift {
		p.late = lag - p.zero
		p.mark(sample)
	}
}

// resolve ends a doubt. At a pause, as many numbers are skipped as would have come.
func (p *pacer) resolve(paused bool) {
	if paused {
		p.skipped += int64(math.Round((p.doubt.floor - p.expected) * p.rate))
		p.mark(p.doubt.sample)
	} else {
		p.expected = p.doubt.floor
	}
	p.doubt, p.window, p.previous = nil, nil, nil
}

func (p *pacer) mark(sample int64) {
	p.marks = append(p.marks, mark{sample, p.skipped, time.Duration(p.late * 1e9)})
}

// wait notes that nothing has come up to a time.
func (p *pacer) wait(at float64) {
	if p.doubt != nil && at-p.heardAt > longestDoubt+p.interval {
		p.resolve(p.live)
	}
	if at > longestStart {
		p.date()
	}
}

// finish decides on all that has come, since no more will.
func (p *pacer) finish() {
	if p.doubt != nil {
		p.resolve(p.live)
	}
	p.date()
}

// overflow decides on all that has come, since there is no room to hold more. The next arrivals tell of the pipeline, not of the source.
func (p *pacer) overflow() {
	if p.doubt != nil {
		p.resolve(p.live && p.heardAt-p.doubt.fellAt > shortestPause)
	}
	p.live, p.window, p.previous = false, nil, nil
	p.date()
}

// date settles the time of sample 0 for a source that has not shown its pace: its first block has just been filled, unless that is too long.
func (p *pacer) date() {
	if !p.onClock || p.hasZero {
		return
	}
	p.hasZero = true
	if p.opening <= paceWindow {
		p.zero = -p.opening
	}
}

// decided returns the first sample that must be held back.
func (p *pacer) decided() int64 {
	switch {
	case p.onClock && !p.hasZero:
		return 0
	case p.doubt != nil:
		return p.doubt.sample
	}
	return math.MaxInt64
}
