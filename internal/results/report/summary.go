package report

import (
	"fmt"

	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/traces"
)

// Summary is one recording in brief.
type Summary struct {
	Name string
	Totals
	Atoms   []AtomSummary // those with the most events first
	Classes []AtomSummary // for each name, the events of all its atoms together
	Ignored string        // says what the name ignore leaves out; empty for nothing
	Advice  []Advice

	findings *findings
	probes   []probe
	surveys  []survey.Report
}

// AtomSummary describes an atom's newest version and its events.
type AtomSummary struct {
	Label, Model string
	Atom         int32
	Name         string // that a person gave it, if any
	Kind         string // empty if the first release stored the atom
	Events       int64
	PeakHz       float64
	Score        float64 // the median

	Channel          string  // where it fires most, which the fields below describe; empty if nowhere
	Amplitude        float64 // the median signed peak
	PeakChannel      string  // in a group, the name of that channel
	Unit             string
	Rate, Regularity string
}

func (s *findings) summary(signals *traces.Sources) *Summary {
	summary := &Summary{Name: s.name, Totals: addUp(s), findings: s, probes: s.probe(signals)}
	if signals.Run != nil {
		summary.surveys = surveysOf(signals.Run.Surveys, s.name)
	}
	for _, a := range s.atoms {
		summary.Atoms = append(summary.Atoms, a.summary())
	}
	for _, class := range s.classes {
		summary.Classes = append(summary.Classes, s.classSummary(class))
	}
	var ignored []string
	for _, a := range s.ignored {
		if a.events > 0 {
			ignored = append(ignored, fmt.Sprintf("%s (%s)", a.label, plural(a.events, "event")))
		}
	}
	if len(ignored) > 0 {
		summary.Ignored = fmt.Sprintf("Left out by the name %s: %s.", names.Ignore, listed(ignored))
	}
	summary.advise()
	return summary
}

// classSummary takes the kind, sign, frequency and channel from the class's commonest atom where it fires most.
func (s *findings) classSummary(class *atom) AtomSummary {
	if class.home == nil {
		return class.summary()
	}
	home, shown := *class.home, *class
	var leading *firing
	for _, a := range s.atoms {
		if f := a.firings[home.channel.cohort]; a.class == class && f != nil && (leading == nil || f.events > leading.events) {
			leading, shown.learnt = f, a.learnt
		}
	}
	row := shown.summary()
	row.Amplitude = convert(row.Amplitude, home.channel, leading.channel)
	row.Channel, row.Unit = leading.channel.name, leading.channel.Unit
	return row
}

func (a *atom) summary() AtomSummary {
	row := AtomSummary{Label: a.label, Model: a.Model, Atom: a.Atom.Atom, Name: a.name, Kind: a.Kind, Events: a.events,
		PeakHz: a.peakHz(), Score: a.scores.quantile(0.5), Amplitude: a.amplitude()}
	if a.home == nil {
		return row
	}
	row.Unit, row.Channel = a.home.channel.Unit, a.home.channel.name
	row.PeakChannel = a.peakChannel
	row.Rate, row.Regularity = frequency(a.home.rate()), "-"
	if share := a.home.regularity(); share >= 0 {
		row.Regularity = percent(share)
	}
	if a.home.beats() {
		row.Regularity += " at " + frequency(a.home.pace())
	}
	return row
}
