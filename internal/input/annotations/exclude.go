package annotations

import (
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/usage"
)

// Exclusion is what to leave out of recordings.
type Exclusion struct {
	Labels  []string // or globs
	Windows []string // FROM-TO in every sweep
}

// AddFlags binds the exclusion to flags.
func (e *Exclusion) AddFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&e.Labels, "exclude", nil, "leave out the spans of annotations with these `labels`, by name or glob")
	flags.StringSliceVar(&e.Windows, "exclude-window", nil, "leave out these `windows` of every sweep or epoch, counted from its start, such as 0-250ms")
}

// Apply leaves the spans out of the recordings. Each label must occur in one of them.
func (e *Exclusion) Apply(recordings []*source.Recording) error {
	if len(e.Labels)+len(e.Windows) == 0 {
		return nil
	}
	windows, err := e.windows()
	if err != nil {
		return err
	}
	labels, err := e.labels(recordings)
	if err != nil {
		return err
	}
	for _, rec := range recordings {
		if rec.Live() {
			return usage.Errorf("--exclude and --exclude-window need a finished file, and %s is live: leave them out", rec.Path)
		}
		var spans []source.Interval
		for _, a := range rec.AllAnnotations() {
			if labels[a.Label] {
				spans = append(spans, source.Interval{From: a.Onset, To: a.Onset + a.Duration})
			}
		}
		if err := rec.Exclude(spans, windows); err != nil {
			return err
		}
	}
	return nil
}

func (e *Exclusion) windows() (windows []source.Interval, err error) {
	for _, window := range e.Windows {
		var from, to source.Offset
		first, last, _ := strings.Cut(strings.NewReplacer("..", "-", "–", "-", " ", "").Replace(window), "-")
		if from.Set(first) != nil || to.Set(last) != nil || to <= from {
			return nil, usage.Errorf("--exclude-window %q is no window: give its start and then its end, such as 0-250ms or 0.1-0.3", window)
		}
		if strings.HasSuffix(last, "ms") && from > 0 && !strings.HasSuffix(first, "s") {
			return nil, usage.Errorf("--exclude-window %q begins in seconds and ends in ms: give each end its unit", window)
		}
		windows = append(windows, source.Interval{From: float64(from), To: float64(to)})
	}
	return windows, nil
}

func (e *Exclusion) labels(recordings []*source.Recording) (map[string]bool, error) {
	lasts := map[string]bool{}
	for _, rec := range recordings {
		for _, a := range rec.AllAnnotations() {
			lasts[a.Label] = lasts[a.Label] || a.Duration > 0
		}
	}
	known, chosen := slices.Sorted(maps.Keys(lasts)), map[string]bool{}
	for _, value := range e.Labels {
		for _, pattern := range listed(value, func(whole string) bool { return slices.Contains(known, whole) }) {
			found := []string{pattern}
			if !slices.Contains(known, pattern) {
				found = matching(pattern, known)
			}
			switch {
			case len(known) == 0:
				return nil, usage.Errorf("--exclude %q finds no annotations: the recordings have none of their own, so pass --annotations FILE", pattern)
			case len(found) == 0:
				return nil, usage.Errorf("--exclude %q matches no annotation: choose from %s", pattern, recording.List(known, 40))
			case !slices.ContainsFunc(found, func(label string) bool { return lasts[label] }):
				return nil, usage.Errorf("--exclude %q would leave nothing out, since those annotations have no duration: give them one in an --annotations file", pattern)
			}
			for _, label := range found {
				chosen[label] = true
			}
		}
	}
	return chosen, nil
}
