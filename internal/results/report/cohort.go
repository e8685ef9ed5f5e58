package report

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// cohort is the channels that are coded together: a group, or one channel. Its magnitudes are in its first channel's unit.
type cohort struct {
	label   string
	members []*channel
	recent  []pastEvent

	lambdas     tally   // of the trials
	activations tally   // of the transient events whose λ follows the noise
	hiddenFrom  float64 // the λ that the usual one of those would not pass; 0 if there is none
	drowned     []drownedSpan

	coded, loud [timeBins]float64 // seconds in each bin, on the channel that has most; loud ones have a λ above hiddenFrom
	transients  [timeBins]float64 // events in each bin
}

// formLanes gives each channel its lane.
func formLanes(channels []*channel, severalRecordings bool) (lanes []*cohort) {
	groups := map[[3]string]*cohort{}
	for _, c := range channels {
		key := [3]string{c.Recording.Recording, c.Model, c.Group}
		if c.Group == "" || groups[key] == nil {
			groups[key] = &cohort{label: c.label, lambdas: tally{}, activations: tally{}}
			lanes = append(lanes, groups[key])
		}
		c.lane = groups[key]
		c.lane.members = append(c.lane.members, c)
		if c.Group != "" && severalRecordings {
			c.lane.label = c.Recording.Recording + ": group " + c.Group
		} else if c.Group != "" {
			c.lane.label = "group " + c.Group
		}
	}
	return lanes
}

// member returns the lane's channel of a name, or nil.
func (l *cohort) member(name string) *channel {
	for _, c := range l.members {
		if c.Channel == name {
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

// convert restates a magnitude of one channel in the unit of another. Only voltages have a common scale.
func convert(value float64, from, to *channel) float64 {
	if from.Unit == to.Unit {
		return value
	}
	return value * cmp.Or(ratio(recording.Volts(from.Unit), recording.Volts(to.Unit)), 1)
}

// inLaneUnit restates one of a channel's magnitudes for its lane.
func (c *channel) inLaneUnit(value float64) float64 { return convert(value, c, c.lane.members[0]) }
