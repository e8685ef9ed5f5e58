// Package report turns a results folder into a closing summary and a self-contained HTML page.
// It streams the tables, so its memory does not grow with the length of the recording.
package report

import (
	"context"

	"gonum.org/v1/gonum/floats"
)

// Summary is a results folder in brief.
type Summary struct {
	Recordings    []string
	Channels      int
	Seconds       float64 // the recordings' lengths, added up
	Events        int64
	Explained     float64 // the share of the variance outside artifacts, averaged over channels
	ArtifactShare float64 // of the coded time
	Restraint     string  // a setting by which that share may hold events; empty for none
	Atoms         []AtomSummary
	Advice        []Advice

	survey *survey
	probes []probe
}

// AtomSummary describes an atom's newest version and its events.
type AtomSummary struct {
	Label, Model string
	Atom         int32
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

// Summarize reads the results in dir, and a little of their source if that is still there.
func Summarize(dir string) (*Summary, error) { return summarize(context.Background(), dir) }

func summarize(ctx context.Context, dir string) (*Summary, error) {
	found, err := newSurvey(ctx, dir)
	if err != nil {
		return nil, err
	}
	signals := openSources(dir)
	defer signals.close()
	s := &Summary{Recordings: found.recordings(), Channels: len(found.channels), Restraint: found.restraint(), survey: found, probes: found.probe(signals)}

	var coded, explained, artifact float64
	lengths := map[string]float64{}
	for _, c := range found.channels {
		seconds := c.codedSeconds()
		coded, explained, artifact = coded+seconds, explained+seconds*c.explained(), artifact+floats.Sum(c.artifact[:])
		s.Events += c.events
		lengths[c.Recording.Recording] = max(lengths[c.Recording.Recording], c.stop-c.first)
	}
	for _, name := range s.Recordings {
		s.Seconds += lengths[name]
	}
	s.Explained, s.ArtifactShare = ratio(explained, coded), ratio(artifact, coded)
	for _, a := range found.atoms {
		s.Atoms = append(s.Atoms, a.summary())
	}
	s.advise()
	return s, nil
}

func (a *atom) summary() AtomSummary {
	row := AtomSummary{Label: a.label, Model: a.Model, Atom: a.Atom.Atom, Kind: a.Kind, Events: a.events,
		PeakHz: a.peakHz(), Score: a.scores.quantile(0.5), Amplitude: a.amplitude()}
	if a.home == nil {
		return row
	}
	row.Unit, row.Channel = a.home.channel.Unit, a.home.channel.label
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
