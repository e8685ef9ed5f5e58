package trigger

import "math"

// In seconds.
const (
	paceWindow = 0.25
	paceJitter = 0.025 // by which the least lag of a live source differs between windows
	farAhead   = 1     // of its own pace, which no live source runs
)

// pace tells a live source from a replay, and how late a live one's samples are. It needs no clock of the source's.
//
// A block's lag is its arrival less the time of its end. Buffers only add to that, so the least lag is the source's own.
// It is level from window to window for a live source, and falls in a replay.
type pace struct {
	steady         bool    // the source is live
	lag, level     float64 // the least so far, and that of the last level window
	block          float64 // the source's usual one
	window, before *window
}

type window struct{ from, lag, block float64 }

// arrive notes the samples from start to stop, in the recording's time, at a time by the wall.
func (p *pace) arrive(start, stop, at float64) {
	lag := at - stop
	if p.window == nil {
		p.lag = lag
	}
	if last := p.window; last == nil || at-last.from >= paceWindow {
		if p.before != nil && math.Abs(last.lag-p.before.lag) <= paceJitter {
			p.steady, p.lag, p.level, p.block = true, last.lag, last.lag, min(last.block, p.before.block)
		}
		p.window, p.before = &window{at, lag, stop - start}, last
	}
	p.window.lag, p.window.block = min(p.window.lag, lag), min(p.window.block, stop-start)
	p.lag = min(p.lag, lag)
	p.steady = p.steady && lag > p.level-farAhead
}

// delay returns how long a sample has waited, beyond the filling of a usual block.
func (p *pace) delay(sample, now float64) float64 { return now - sample - p.lag - p.block }
