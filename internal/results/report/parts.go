package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	lagSteps   = 16           // to an atom's length
	lagReach   = 2 * lagSteps // either way
	lagWindow  = 3            // steps that count as one lag
	neighbours = 8            // earlier events that a new one is paired with
	pauseRatio = 1.5          // of an interval to the one before: halfway to a skipped beat
)

// lagCounts holds how often a second atom fired at each lag from a first, and the sum of those lags in seconds.
type lagCounts struct {
	events, sums [2*lagReach + 1]float64
	inPauses     float64 // events of the second that came where the first skipped a beat
}

type pastEvent struct {
	atom    *atom
	seconds float64
}

// pair notes an event's lags from the latest ones of other atoms in its lane. Its own train does not hold it yet.
func (s *survey) pair(l *cohort, a *atom, seconds float64) {
	own := a.firings[l]
	paused := own != nil && own.interval > 0 && seconds-own.last > pauseRatio*own.interval
	for _, past := range l.recent {
		if paused && past.seconds > own.last {
			s.lagsOf(a, past.atom).inPauses++
		}
		if past.atom != a && math.Abs(seconds-past.seconds) < a.seconds()*lagReach/lagSteps {
			s.lagsOf(past.atom, a).add(seconds-past.seconds, a.seconds())
			s.lagsOf(a, past.atom).add(past.seconds-seconds, a.seconds())
		}
	}
	if len(l.recent) == neighbours {
		l.recent = slices.Delete(l.recent, 0, 1)
	}
	l.recent = append(l.recent, pastEvent{a, seconds})
}

func (s *survey) lagsOf(first, second *atom) *lagCounts {
	key := [2]*atom{first, second}
	if s.lags[key] == nil {
		s.lags[key] = new(lagCounts)
	}
	return s.lags[key]
}

func (l *lagCounts) add(lag, atomSeconds float64) {
	step := lagReach + int(math.Round(lagSteps*lag/atomSeconds))
	l.events[step]++
	l.sums[step] += lag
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
			if lags == nil || !weaker.recurs() || !stronger.exceeds(weaker) {
				continue
			}
			events, lag := lags.commonest()
			if stronger.home.beats() { // a beat of another shape comes at one lag too, but takes the place of one
				events -= lags.inPauses
			}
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

// exceeds reports whether an atom's usual event is both larger and clearer than another's, where that one fires most.
func (a *atom) exceeds(other *atom) bool {
	there := a.firings[other.home.channel.lane]
	return there != nil && there.usualActivation(a) > other.home.usualActivation(other) && a.scores.quantile(0.5) > other.scores.quantile(0.5)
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
