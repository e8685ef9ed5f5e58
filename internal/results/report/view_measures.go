package report

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// measureColumns are read only for the atoms that are drawn, in a pass of their own.
var measureColumns = []string{"onset_s", "duration_s", "peak_to_peak", "area", "rise_s", "decay_s", "frequency_hz", "fit"}

// measureKinds lists the distributions that an atom may have. A unit says how the page draws the axis.
var measureKinds = []struct {
	title, unit string
	of          func(e *event, cycle bool) schemas.Measure
}{
	{"Duration", "s", func(e *event, _ bool) schemas.Measure { return e.DurationS }},
	{"Peak to peak", "signal", func(e *event, _ bool) schemas.Measure { return e.PeakToPeak }},
	{"Rise", "s", func(e *event, _ bool) schemas.Measure { return e.RiseS }},
	{"Decay", "s", func(e *event, _ bool) schemas.Measure { return e.DecayS }},
	{"Share that rises", "share", func(e *event, cycle bool) schemas.Measure {
		return schemas.Measure{Value: ratio(e.RiseS.Value, e.DurationS.Value), Valid: cycle && e.RiseS.Valid}
	}},
	{"Frequency", "Hz", func(e *event, _ bool) schemas.Measure { return e.FrequencyHz }},
	{"Fit", "share", func(e *event, _ bool) schemas.Measure { return e.Fit }},
}

// measureView is the distribution of one measure over an atom's events, where it fires most.
type measureView struct {
	Title, Unit string
	Median      float64
	histogram
}

// measured is what the second pass over the events gathers for a recording.
type measured struct {
	*findings
	tallies map[*atom][]tally // by measureKinds
	timings map[*atom]*timing
}

// measureEvents adds the distributions and the conditions to some chapters.
func (s *Study) measureEvents(ctx context.Context, chapters []*chapter) error {
	byName, wanted := map[string]*measured{}, []string{}
	for _, c := range chapters {
		m := &measured{findings: c.Summary.findings, tallies: map[*atom][]tally{}}
		for _, a := range m.shownAtoms() {
			for range measureKinds {
				m.tallies[a] = append(m.tallies[a], tally{})
			}
		}
		m.timings = newTimings(m.findings, s.annotations)
		byName[m.name], wanted = m, append(wanted, m.name)
	}
	unread := store.Without("id", "timestamp", "amplitude", "score", "weight", "dictionary_version", "group", "label", "onset_s", "area")
	err := each(ctx, store.Events(s.dir, store.Of(wanted...), unread), func(e *event) {
		if m := byName[e.Recording]; m != nil {
			m.add(e)
		}
	})
	for i := 0; i < len(chapters) && err == nil; i++ {
		m := byName[chapters[i].Summary.Name]
		for k, a := range m.shownAtoms() {
			chapters[i].Atoms[k].Measures = measureViews(m.tallies[a])
		}
		chapters[i].Conditions, err = s.conditionViews(ctx, m)
	}
	return err
}

func (m *measured) add(e *event) {
	c, a := m.byName[e.Channel], m.byID[names.Atom{Model: e.Model, Number: e.Atom}]
	if c == nil || a == nil {
		return
	}
	for _, owner := range [...]*atom{a, a.class} {
		if t := m.timings[owner]; t != nil && owner.home.channel.cohort == c.cohort {
			t.add(e)
		}
	}
	if a.home == nil || a.home.channel.cohort != c.cohort {
		return
	}
	for i, values := range m.tallies[a] {
		switch measure := measureKinds[i].of(e, !a.transient()); {
		case !measure.Valid:
		case measureKinds[i].unit == "signal":
			values.add(convert(measure.Value, c, a.home.channel))
		default:
			values.add(measure.Value)
		}
	}
}

// measureViews spans each histogram over the values, not from zero, where a spindle's frequencies would fill two bins.
func measureViews(tallies []tally) (views []measureView) {
	for i, values := range tallies {
		if len(values) == 0 {
			continue
		}
		low, high := values.quantile(0.01), values.quantile(0.99)
		margin := max((high-low)/8, high/20)
		low, high = max(low-margin, 0), high+margin
		if measureKinds[i].unit == "share" {
			low, high = 0, 1.01 // the tally's step at 1 ends a little above it
		}
		bins := min(max(int(2*math.Sqrt(float64(values.count()))), 8), histogramBins)
		edges := floats.Span(make([]float64, bins+1), low, high)
		views = append(views, measureView{measureKinds[i].title, measureKinds[i].unit, values.quantile(0.5), histogram{edges, values.between(edges)}})
	}
	return views
}
