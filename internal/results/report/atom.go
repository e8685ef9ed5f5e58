package report

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/acscflow/acscflow/schemas"
)

type event = schemas.Event

// atom is an atom with its events in one recording.
type atom struct {
	*learnt
	label string
	class *atom // gathers the events of all atoms with its name; nil if it has none

	events  int64
	scores  tally
	firings map[*cohort]*firing
	home    *firing // where it fires most, which sets the unit that it is drawn in; nil if nowhere
}

// firing is one atom in one cohort.
type firing struct {
	channel    *channel // where the atom is largest, whose unit the amplitudes are in
	events     int64
	bins       [timeBins]float64
	amplitudes tally
	examples   reservoir
	train
}

// rate is the mean number of events in a second of coded signal.
func (f *firing) rate() float64 { return ratio(float64(f.events), f.channel.cohort.codedSeconds()) }

// usualActivation is the median event's factor on the atom, which is what λ is a floor on. It is in the cohort's unit.
func (f *firing) usualActivation(a *atom) float64 {
	return f.channel.inCohortUnit(ratio(f.amplitudes.quantile(0.5), math.Abs(a.peak())))
}

func newAtom(l *learnt, label string) *atom {
	return &atom{learnt: l, label: label, scores: tally{}, firings: map[*cohort]*firing{}}
}

func (a *atom) addEvent(c *channel, e *event, bin int, random *rand.Rand) {
	f := a.firings[c.cohort]
	if f == nil {
		f = &firing{channel: cmp.Or(c.cohort.member(a.peakChannel), c), amplitudes: tally{}, train: train{intervals: tally{}}}
		a.firings[c.cohort] = f
	}
	a.events++
	a.scores.add(e.Score)
	f.events++
	f.bins[bin]++
	f.amplitudes.add(convert(e.Amplitude, c, f.channel))
	f.examples.offer(e, random)
	f.add(e.TimeS)
}

func (a *atom) chooseHome(cohorts []*cohort) {
	for _, l := range cohorts {
		if f := a.firings[l]; f != nil && (a.home == nil || f.events > a.home.events) {
			a.home = f
		}
	}
}

// amplitude is the median signed peak on the home channel.
func (a *atom) amplitude() float64 {
	if a.home == nil {
		return 0
	}
	return math.Copysign(a.home.amplitudes.quantile(0.5), a.peak())
}
