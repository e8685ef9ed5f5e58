package report

import (
	"math"
	"slices"
)

const (
	// The first eventsCompared events of up to channelsCompared channels are held against each other.
	eventsCompared, channelsCompared = 500, 32
	// Two events coincide within an atom's length over coincidencePart.
	coincidencePart = 8
)

// checkGroups suggests --group where most events of ungrouped channels have one on another channel at the same time.
func (s *Summary) checkGroups() {
	channels := slices.DeleteFunc(slices.Clone(s.findings.channels), func(c *channel) bool { return c.Group != "" || len(c.firstTimes) < fewestEvents })
	channels = channels[:min(len(channels), channelsCompared)]
	var events, coinciding, byChance float64
	for _, c := range channels {
		slices.Sort(c.firstTimes)
	}
	for _, c := range channels {
		var most, chance float64
		for _, other := range channels {
			if other == c || other.RateHz != c.RateHz {
				continue
			}
			if share, expected := c.coincidence(other); share-expected > most-chance {
				most, chance = share, expected
			}
		}
		n := float64(c.events)
		events, coinciding, byChance = events+n, coinciding+n*most, byChance+n*chance
	}
	if events > 0 && coinciding > (events+byChance)/2 {
		s.say("If they are one source seen by several sensors, pass --group all, or --group with those channels: each occurrence is then one event, and fainter ones are found.",
			"%s of the events coincide with one on another channel.", percent(coinciding/events))
	}
}

// coincidence returns the share of a channel's first events that another's coincide with, and the share that chance would give.
func (c *channel) coincidence(other *channel) (share, chance float64) {
	reach, last := c.atomSeconds()/coincidencePart, other.firstTimes[len(other.firstTimes)-1]
	var compared float64
	for _, t := range c.firstTimes {
		if t > last+reach && len(other.firstTimes) == eventsCompared {
			break
		}
		next, _ := slices.BinarySearch(other.firstTimes, t-reach)
		if compared++; next < len(other.firstTimes) && math.Abs(other.firstTimes[next]-t) <= reach {
			share++
		}
	}
	return ratio(share, compared), min(2*reach*ratio(float64(len(other.firstTimes)), last-other.first), 1)
}
