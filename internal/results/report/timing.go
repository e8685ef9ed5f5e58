package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// steadyRatio is the most by which an interval may differ from the one before and still count as regular.
// Nearly all of a heart's do, and one in eleven of a random train's.
const steadyRatio = 1.2

// train follows the intervals between one atom's events on one channel.
type train struct {
	intervals        tally
	begun            bool
	last, interval   float64 // seconds
	compared, steady int64
}

func (t *train) add(seconds float64) {
	interval := 0.0
	if t.begun && seconds > t.last { // several fitters may store trials out of order
		interval = seconds - t.last
		t.intervals.add(interval)
	}
	if interval > 0 && t.interval > 0 {
		t.compared++
		if max(interval, t.interval) <= steadyRatio*min(interval, t.interval) {
			t.steady++
		}
	}
	t.begun, t.last, t.interval = true, seconds, interval
}

// regularity is the share of steady intervals, or -1 with too few to tell.
func (t *train) regularity() float64 {
	if t.compared < 2*fewestEvents {
		return -1
	}
	return float64(t.steady) / float64(t.compared)
}

// beats reports whether the train is regular enough to have a pace.
func (t *train) beats() bool { return t.regularity() > 0.5 }

// pace is the rate that the median interval gives. Unlike the mean rate, a few missed events do not change it.
func (t *train) pace() float64 { return ratio(1, t.intervals.quantile(0.5)) }

const (
	lagSteps   = 16           // to an atom's length
	lagReach   = 2 * lagSteps // either way
	lagWindow  = 3            // steps that count as one lag
	neighbours = 8            // earlier events that a new one is paired with
)

// lagCounts holds how often a second atom fired at each lag from a first, and the sum of those lags in seconds.
type lagCounts struct{ events, sums [2*lagReach + 1]float64 }

type pastEvent struct {
	atom    *atom
	seconds float64
}

// pair notes an event's lags from the latest ones of other atoms on its channel.
func (s *survey) pair(c *channel, a *atom, seconds float64) {
	for _, past := range c.recent {
		if past.atom != a && math.Abs(seconds-past.seconds) < a.seconds()*lagReach/lagSteps {
			s.addLag(past.atom, a, seconds-past.seconds, a.seconds())
			s.addLag(a, past.atom, past.seconds-seconds, a.seconds())
		}
	}
	if len(c.recent) == neighbours {
		c.recent = slices.Delete(c.recent, 0, 1)
	}
	c.recent = append(c.recent, pastEvent{a, seconds})
}

func (s *survey) addLag(first, second *atom, lag, atomSeconds float64) {
	key := [2]*atom{first, second}
	if s.lags[key] == nil {
		s.lags[key] = new(lagCounts)
	}
	step := lagReach + int(math.Round(lagSteps*lag/atomSeconds))
	s.lags[key].events[step]++
	s.lags[key].sums[step] += lag
}

// part is an atom that mostly fires at one lag from a stronger one.
type part struct {
	weaker, stronger *atom
	lag, share       float64
}

func (s *survey) parts() []part {
	var parts []part
	for _, weaker := range s.atoms[:min(len(s.atoms), atomsShown)] {
		var candidates []part
		for _, stronger := range s.atoms {
			lags := s.lags[[2]*atom{stronger, weaker}]
			if lags == nil || !weaker.recurs() || stronger.scores.quantile(0.5) <= weaker.scores.quantile(0.5) {
				continue
			}
			events, lag := lags.commonest()
			share := min(events/float64(weaker.events), 1)
			chance := min(stronger.home.rate()*stronger.seconds()*lagWindow/lagSteps, 1)
			if share > (1+chance)/2 {
				candidates = append(candidates, part{weaker, stronger, lag, share})
			}
		}
		if len(candidates) > 0 {
			parts = append(parts, slices.MaxFunc(candidates, func(a, b part) int { return cmp.Compare(a.share, b.share) }))
		}
	}
	return parts
}

// commonest returns the most events in one window of lags, and their mean lag.
func (l *lagCounts) commonest() (events, lag float64) {
	for from := 0; from+lagWindow <= len(l.events); from++ {
		if n := floats.Sum(l.events[from:][:lagWindow]); n > events {
			events, lag = n, floats.Sum(l.sums[from:][:lagWindow])/n
		}
	}
	return events, lag
}
