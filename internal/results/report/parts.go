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
	pauseRatio = 1.3          // of an interval with a premature beat to the usual one; a full compensatory pause gives 2
	clearScore = 2            // thresholds: a waveform that scores this high is seldom missed
)

// lagCounts holds how often a second atom fired at each lag from a first, and the sum of those lags in seconds.
type lagCounts struct {
	events, sums [2*lagReach + 1]float64
	around       tally // the intervals of the first that hold an event of the second
}

type pastEvent struct {
	atom    *atom
	seconds float64
}

// pair notes an event's lags from the cohort's latest events of other atoms. Its own train does not hold it yet.
func (l *cohort) pair(a *atom, seconds float64) {
	own := a.firings[l]
	for i, past := range l.recent {
		if past.atom == a {
			continue
		}
		again := slices.ContainsFunc(l.recent[i+1:], func(later pastEvent) bool { return later.atom == past.atom })
		if own != nil && own.last < past.seconds && past.seconds < seconds && !again {
			l.lagsOf(a, past.atom).around.add(seconds - own.last)
		}
		if math.Abs(seconds-past.seconds) < a.seconds()*lagReach/lagSteps {
			l.lagsOf(past.atom, a).add(seconds-past.seconds, a.seconds())
			l.lagsOf(a, past.atom).add(past.seconds-seconds, a.seconds())
		}
	}
	if len(l.recent) == neighbours {
		l.recent = slices.Delete(l.recent, 0, 1)
	}
	l.recent = append(l.recent, pastEvent{a, seconds})
}

func (l *cohort) lagsOf(first, second *atom) *lagCounts {
	key := [2]*atom{first, second}
	if l.lags[key] == nil {
		l.lags[key] = &lagCounts{around: tally{}}
	}
	return l.lags[key]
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

func (s *findings) parts() []part {
	var parts []part
	for _, weaker := range s.atoms[:min(len(s.atoms), atomsShown)] {
		var candidates []part
		for _, stronger := range s.atoms {
			if p, is := weaker.asPartOf(stronger); is {
				candidates = append(candidates, p)
			}
		}
		if len(candidates) > 0 {
			parts = append(parts, slices.MaxFunc(candidates, func(a, b part) int { return cmp.Compare(a.share, b.share) }))
		}
	}
	return parts
}

// asPartOf judges two atoms in the cohort where the weaker fires most. One that a person has named is no longer in doubt.
func (a *atom) asPartOf(stronger *atom) (p part, is bool) {
	if !a.recurs() || a.name != "" {
		return p, false
	}
	l := a.home.channel.cohort
	lags, whole := l.lags[[2]*atom{stronger, a}], stronger.firings[l]
	if lags == nil || whole.usualActivation(stronger) <= a.home.usualActivation(a) || stronger.scores.quantile(0.5) <= a.scores.quantile(0.5) {
		return p, false
	}
	events, lag := lags.commonest()
	share, chance := min(events/float64(a.home.events), 1), min(whole.rate()*stronger.seconds()*lagWindow/lagSteps, 1)
	// A premature beat comes at one lag too. But it is plain to see and yet absent from most beats, or it takes a beat's place.
	occasional := a.scores.quantile(0.5) > clearScore*a.home.channel.Number("threshold") && events < float64(whole.events)/2
	return part{a, stronger, lag, share}, share > (1+chance)/2 && !occasional && !lags.lengthens(whole.intervals)
}

// lengthens reports whether the first atom pauses where the second fires, given all of the first's intervals.
func (l *lagCounts) lengthens(intervals tally) bool {
	others := intervals.without(l.around)
	return others.count() >= fewestEvents && l.around.quantile(0.5) > pauseRatio*others.quantile(0.5)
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
