// Package report turns a results folder into a closing summary and a self-contained HTML page.
// It streams the tables, so its memory does not grow with the length of a recording.
package report

import (
	"cmp"
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/conditions"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/traces"
	"github.com/acscflow/acscflow/internal/spans"
)

// Study is a results folder in brief.
type Study struct {
	Totals
	Recordings []*Summary // by name
	Advice     []Advice   // on the folder as a whole; each recording has its own

	dir         string
	run         *runinfo.Run
	annotations conditions.Annotations
	usable      map[conditions.Channel]spans.Set // once it is needed
}

// Totals add up some channels.
type Totals struct {
	Channels      int
	Seconds       float64 // the recordings' lengths
	Events        int64   // without those of ignored atoms
	Explained     float64 // the share of the variance outside artifacts, averaged over channels
	ArtifactShare float64 // of the coded time
	Restraint     string  // a setting by which that share may hold events; empty for none
}

// Summarize reads the results in dir, and a little of their sources if those are still there.
func Summarize(dir string) (*Study, error) { return summarize(context.Background(), dir) }

func summarize(ctx context.Context, dir string) (*Study, error) {
	f, err := readFolder(ctx, dir)
	if err != nil {
		return nil, err
	}
	signals := traces.Open(dir)
	defer signals.Close()
	study := &Study{Totals: addUp(f.recordings...), dir: dir, run: cmp.Or(signals.Run, new(runinfo.Run))}
	study.Advice = shortfalls(study.run)
	if _, err := study.annotate(ctx, annotations.Options{}); err != nil {
		return nil, err
	}
	for _, found := range f.recordings {
		study.Recordings = append(study.Recordings, found.summary(signals))
	}
	if len(f.recordings) == 0 {
		study.Advice = append(study.Advice, Advice{"No events: no signal has been coded.", stillWritten + "."})
	}
	if f.strays > 0 {
		study.Advice = append(study.Advice, leftOut(f.strays))
	}
	return study, ctx.Err()
}

func addUp(recordings ...*findings) (t Totals) {
	var coded, explained, artifact float64
	for _, found := range recordings {
		var length float64
		for _, c := range found.channels {
			seconds := c.codedSeconds()
			coded, explained, artifact = coded+seconds, explained+seconds*c.explained(), artifact+floats.Sum(c.artifact[:])
			t.Events += c.events
			length = max(length, c.stop-c.first)
		}
		t.Channels += len(found.channels)
		t.Seconds += length
		t.Restraint = cmp.Or(t.Restraint, found.restraint())
	}
	t.Explained, t.ArtifactShare = ratio(explained, coded), ratio(artifact, coded)
	return t
}

func (s *Study) names() (names []string) {
	for _, r := range s.Recordings {
		names = append(names, r.Name)
	}
	return names
}
