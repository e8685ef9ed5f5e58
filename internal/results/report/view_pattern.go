package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/results/report/scalp"
	"github.com/acscflow/acscflow/internal/results/traces"
)

const patternPoints = 128 // of an atom on one of a group's channels

// patternView is a group's atom at its median size, in the unit of its home channel.
type patternView struct {
	Channels int
	Traces   []trace     // those where it is largest, in the group's order
	Scalp    []electrode // none unless the channels' names give their places
}

type trace struct {
	Label string
	Curve *curve
}

// electrode has the atom's value at its peak.
type electrode struct {
	scalp.Place
	Label string
	Value float64
}

func newPatternView(a *atom, newest traces.Version) *patternView {
	if newest.Rows == nil {
		return nil
	}
	members, gain := a.home.channel.cohort.members, ratio(a.amplitude(), a.peak())
	members = slices.DeleteFunc(slices.Clone(members), func(c *channel) bool { return len(newest.Rows[c.name]) != len(a.Waveform) })
	v := &patternView{Channels: len(members)}
	for _, c := range leading(members, func(c *channel) float64 { return floats.Norm(newest.Rows[c.name], math.Inf(1)) }) {
		values := floats.ScaleTo(make([]float64, len(a.Waveform)), gain, newest.Rows[c.name])
		v.Traces = append(v.Traces, trace{c.name, newCurve(-float64(a.PeakIndex)/a.RateHz, 1/a.RateHz, values, patternPoints)})
	}
	var labels []string
	for _, c := range members {
		labels = append(labels, c.name)
	}
	places := scalp.Places(labels)
	for _, c := range members {
		// A channel without signal has no value to show, and would dent the map.
		if place, ok := places[c.name]; ok && c.codedSeconds() > 0 {
			v.Scalp = append(v.Scalp, electrode{place, c.name, gain * newest.Rows[c.name][a.peakIndex()]})
		}
	}
	return v
}
