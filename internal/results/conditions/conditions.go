// Package conditions says of a results folder which samples were usable, and under which annotations they lie.
package conditions

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/spans"
)

// Channel names one of a recording.
type Channel struct{ Recording, Channel string }

// Annotations are those of each recording, by onset.
type Annotations map[string][]recording.Annotation

// Load returns a folder's annotations, with those of some files added. The folder does not change.
func Load(ctx context.Context, dir string, run *runinfo.Run, added annotations.Options) (all Annotations, warnings []string, err error) {
	all = Annotations{}
	for a, err := range store.Annotations(dir) {
		if err != nil {
			return nil, nil, err
		}
		all[a.Recording] = append(all[a.Recording], recording.Annotation{Onset: a.OnsetS, Duration: a.DurationS, Label: a.Label})
	}
	if len(added.Files) == 0 {
		return all, nil, nil
	}
	targets, err := targetsIn(ctx, dir, run)
	if err != nil {
		return nil, nil, err
	}
	placed, err := added.Place(targets)
	if err != nil {
		return nil, nil, err
	}
	for name, list := range placed.ByRecording {
		all[name] = annotations.Merged(all[name], list)
	}
	return all, placed.Warnings, nil
}

// targetsIn describes the recordings by run.json where it knows them, and else by the tables.
func targetsIn(ctx context.Context, dir string, run *runinfo.Run) ([]annotations.Target, error) {
	targets := map[string]annotations.Target{}
	for name := range run.Statuses() {
		targets[name] = annotations.Target{Name: name, Seconds: math.Inf(1)}
	}
	for r, err := range store.Recordings(dir) {
		if err != nil {
			return nil, err
		}
		t := annotations.Target{Name: r.Recording, Elapsed: elapsedIn(run, r.Recording)}
		if r.StartTime != nil {
			t.Start = *r.StartTime
		}
		if source := run.Source(r.Recording); source != nil {
			t.Seconds = source.Seconds
		}
		targets[r.Recording] = t
	}
	for w, err := range store.TrialWeights(dir, store.Without("weights")) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if t, known := targets[w.Recording]; known {
			t.Seconds = max(t.Seconds, float64(w.Start+int64(w.Samples))/w.RateHz)
			targets[w.Recording] = t
		}
	}
	return slices.SortedFunc(maps.Values(targets), func(a, b annotations.Target) int { return cmp.Compare(a.Name, b.Name) }), nil
}

// elapsedIn opens a recording's file only if times are asked for. Without the file, they stay as they are.
func elapsedIn(run *runinfo.Run, name string) func(float64) float64 {
	ofFile := sync.OnceValue(func() func(float64) float64 {
		signal, err := run.Open(name)
		if err != nil {
			return nil
		}
		defer signal.Close()
		return signal.Elapsed()
	})
	return func(stored float64) float64 {
		if elapsed := ofFile(); elapsed != nil {
			return elapsed(stored)
		}
		return stored
	}
}

// Instant reports whether an annotation marks a moment. Some formats give a marker the length of one sample.
func Instant(a recording.Annotation, rateHz float64) bool { return a.Duration*rateHz < 1.5 }

// Spans returns, by label, the samples at a rate that a recording's lasting annotations cover.
func (a Annotations) Spans(name string, rateHz float64) map[string]spans.Set {
	covered := map[string]spans.Set{}
	at := func(seconds float64) int64 { return int64(min(math.Ceil(seconds*rateHz-1e-6), 1<<61)) }
	for _, one := range a[name] {
		if !Instant(one, rateHz) {
			covered[one.Label] = covered[one.Label].With(at(one.Onset), at(one.Onset+one.Duration))
		}
	}
	return covered
}

// Usable returns the source's samples of each channel that were coded, and lie in no gap.
func Usable(ctx context.Context, dir string) (map[Channel]spans.Set, error) {
	rates, coded, gaps := map[Channel]float64{}, map[Channel]spans.Set{}, map[Channel]spans.Set{}
	for r, err := range store.Recordings(dir) {
		if err != nil {
			return nil, err
		}
		rates[Channel{r.Recording, r.Channel}] = r.RateHz
	}
	for w, err := range store.TrialWeights(dir, store.Without("weights")) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		c := Channel{w.Recording, w.Channel}
		source := func(fit int64) int64 { return int64(math.Ceil(float64(fit)*rates[c]/w.RateHz - 1e-6)) }
		coded[c] = coded[c].With(source(w.Start), source(w.Start+int64(w.Samples)))
	}
	for g, err := range store.Gaps(dir) {
		if err != nil {
			return nil, err
		}
		gaps[Channel{g.Recording, g.Channel}] = gaps[Channel{g.Recording, g.Channel}].With(g.Start, g.Stop)
	}
	for c := range coded {
		coded[c] = coded[c].Without(gaps[c])
	}
	return coded, nil
}
