package report

import (
	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/results/traces"
)

// cohort is the channels that are coded together: a group, or one channel. Its magnitudes are in its first channel's unit.
type cohort struct {
	label   string
	members []*channel

	recent []pastEvent
	lags   map[[2]*atom]*lagCounts

	lambdas     tally   // of the trials
	activations tally   // of the transient events whose λ follows the noise
	hiddenFrom  float64 // the λ that the usual one of those would not pass; 0 if there is none
	drowned     []drownedSpan

	coded, loud [timeBins]float64 // seconds in each bin, on the channel that has most; loud ones have a λ above hiddenFrom
	transients  [timeBins]float64 // events in each bin
}

// formCohorts gives each of a recording's channels its cohort.
func formCohorts(channels []*channel) (cohorts []*cohort) {
	groups := map[[2]string]*cohort{}
	for _, c := range channels {
		key := [2]string{c.Model, c.Group}
		if c.Group == "" || groups[key] == nil {
			groups[key] = &cohort{label: c.name, lambdas: tally{}, activations: tally{}, lags: map[[2]*atom]*lagCounts{}}
			cohorts = append(cohorts, groups[key])
		}
		c.cohort = groups[key]
		c.cohort.members = append(c.cohort.members, c)
		if c.Group != "" {
			c.cohort.label = "group " + c.Group
		}
	}
	return cohorts
}

// member returns the cohort's channel of a name, or nil.
func (l *cohort) member(name string) *channel {
	for _, c := range l.members {
		if c.name == name {
			return c
		}
	}
	return nil
}

func (l *cohort) codedSeconds() float64 { return floats.Sum(l.coded[:]) }

// gatherTime takes over the channels' seconds. One channel with signal is enough for a group to be coded.
func (l *cohort) gatherTime() {
	for _, c := range l.members {
		for i := range timeBins {
			l.coded[i] = max(l.coded[i], c.coded[i])
			l.loud[i] = max(l.loud[i], c.loud[i])
		}
	}
}

func convert(value float64, from, to *channel) float64 {
	return traces.Convert(value, from.Unit, to.Unit)
}

// inCohortUnit restates one of a channel's magnitudes for its cohort.
func (c *channel) inCohortUnit(value float64) float64 { return convert(value, c, c.cohort.members[0]) }
