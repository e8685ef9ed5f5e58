// Package annotations reads files of labelled spans, such as a hypnogram, and places them on the recordings that they fit.
package annotations

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/usage"
)

// The scoring manuals' epoch, in seconds.
const usualEpoch = 30

// Options are the files to read.
type Options struct {
	Files []string // paths or globs
	Epoch source.Offset
}

// AddFlags binds the options to flags.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&o.Files, "annotations", nil,
		"`files` of labelled spans, by path or glob: BIDS events.tsv, MNE's text, a CSV of onset, duration and label, or a hypnogram")
	flags.Var(&o.Epoch, "hypnogram-epoch", "how long each line of a hypnogram lasts (default: as the file says, or else 30s)")
}

// Target is a recording that annotations may belong to.
type Target struct {
	Name    string
	Seconds float64 // to its end; +Inf if unknown
	Start   time.Time
	// Elapsed turns a time as MNE and BIDS count it into the events'. If it is nil, they are the same.
	Elapsed func(stored float64) float64
}

// TargetOf describes an open recording.
func TargetOf(rec *source.Recording) Target {
	return Target{Name: rec.Name, Seconds: rec.End(), Start: rec.StartTime, Elapsed: rec.Elapsed()}
}

// Placed is the annotations of each recording, by onset and without repeats.
type Placed struct {
	ByRecording map[string][]recording.Annotation
	Warnings    []string
}

// Place reads the files. It fails if one fits no target, or lies wholly outside its own.
func (o *Options) Place(targets []Target) (*Placed, error) {
	placed := &Placed{ByRecording: map[string][]recording.Annotation{}}
	for _, pattern := range o.patterns() {
		paths, globbed, err := expand(pattern)
		if err != nil {
			return nil, err
		}
		var unfit []string
		var firstUnfit error
		for _, path := range paths {
			switch err := o.placeFile(placed, path, targets, len(paths) > 1); {
			case errors.As(err, new(fitsNone)) && globbed:
				unfit, firstUnfit = append(unfit, filepath.Base(path)), cmp.Or(firstUnfit, err)
			case err != nil:
				return nil, err
			}
		}
		if len(unfit) == len(paths) {
			return nil, firstUnfit
		} else if len(unfit) > 0 {
			placed.warnf("these files of --annotations %s fit no recording, and are left out: %s", pattern, recording.List(unfit, 8))
		}
	}
	for name, list := range placed.ByRecording {
		placed.ByRecording[name] = Merged(list)
	}
	return placed, nil
}

func (p *Placed) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// Merged returns the annotations of some lists by onset, each once.
func Merged(lists ...[]recording.Annotation) []recording.Annotation {
	all := slices.Concat(lists...)
	slices.SortFunc(all, func(a, b recording.Annotation) int {
		return cmp.Or(cmp.Compare(a.Onset, b.Onset), cmp.Compare(a.Duration, b.Duration), strings.Compare(a.Label, b.Label))
	})
	return slices.Compact(all)
}

// patterns parts values at their commas, unless a value is the path of a file.
func (o *Options) patterns() (patterns []string) {
	for _, value := range o.Files {
		patterns = append(patterns, listed(value, func(whole string) bool {
			_, err := os.Stat(whole)
			return err == nil
		})...)
	}
	return patterns
}

func expand(pattern string) (paths []string, globbed bool, err error) {
	if _, err := os.Stat(pattern); !errors.Is(err, fs.ErrNotExist) {
		return []string{pattern}, false, nil
	}
	if paths, _ = filepath.Glob(pattern); len(paths) == 0 { // a malformed pattern matches nothing
		return nil, false, fmt.Errorf("--annotations %s: %w: check the path", pattern, fs.ErrNotExist)
	}
	return paths, true, nil
}

func (o *Options) placeFile(placed *Placed, path string, targets []Target, oneOfMany bool) error {
	f, err := read(path, float64(o.Epoch))
	if err != nil {
		return fmt.Errorf("--annotations %s: %w", path, err)
	}
	if f.unplaced > 0 {
		placed.warnf("%d rows of %s have the onset n/a, and are left out", f.unplaced, path)
	}
	shares, err := f.divide(placed, targets, oneOfMany)
	for i := 0; i < len(targets) && err == nil; i++ {
		if rows := shares[targets[i].Name]; len(rows) > 0 {
			err = f.placeOn(placed, &targets[i], rows)
		}
	}
	return err
}

// placeOn puts rows on a target's time line, and leaves out those that lie outside it.
func (f *file) placeOn(placed *Placed, t *Target, rows []row) error {
	shift, err := f.shiftOn(t)
	if err != nil {
		return err
	}
	first, last, outside := math.Inf(1), math.Inf(-1), 0
	for _, r := range rows {
		from, to := r.Onset+shift, r.Onset+shift+r.Duration
		if f.stored && t.Elapsed != nil {
			from, to = t.Elapsed(from), t.Elapsed(math.Nextafter(to, from)) // a span that ends at a gap does not cover it
			r.Duration = math.Round((to-from)*1e9) / 1e9
		}
		if first, last = min(first, from), max(last, to); from >= t.Seconds || to < 0 {
			outside++
			continue
		}
		r.Onset = from
		placed.ByRecording[t.Name] = append(placed.ByRecording[t.Name], r.Annotation)
	}
	name := recording.Quote(t.Name)
	switch {
	case outside == len(rows):
		return usage.Errorf("--annotations %s lies outside the recording %s: its times run from %.8g to %.8g s, and the recording from 0 to %.8g s: %s",
			f.path, name, first, last, t.Seconds, f.timeHint(shift))
	case f.epoch > 0 && math.Abs(last-t.Seconds) >= f.epoch && !math.IsInf(t.Seconds, 1):
		placed.warnf("the hypnogram %s has %.0f epochs of %g s, which is %.8g s, and the recording %s lasts %.8g s: if an epoch lasts %.3g s, pass that as --hypnogram-epoch",
			f.path, last/f.epoch, f.epoch, last, name, t.Seconds, t.Seconds/last*f.epoch)
	case outside > 0:
		placed.warnf("%d of the %d annotations in %s lie outside the recording %s, which lasts %.8g s, and are left out: %s",
			outside, len(rows), f.path, name, t.Seconds, f.timeHint(shift))
	}
	return nil
}

// shiftOn returns the seconds from a target's first sample to the moment from which the file counts.
func (f *file) shiftOn(t *Target) (float64, error) {
	switch {
	case f.origin.IsZero():
		return 0, nil
	case !t.Start.IsZero():
		return f.origin.Sub(t.Start).Seconds(), nil
	case f.dated:
		return 0, usage.Errorf("--annotations %s gives dates, and the recording %s states no start: pass --start-time to run, or give seconds", f.path, recording.Quote(t.Name))
	}
	return 0, nil
}

func (f *file) timeHint(shift float64) string {
	if shift != 0 {
		return fmt.Sprintf("they count from %s, which is %.8g s from the recording's start", f.origin.Format(time.RFC3339), shift)
	}
	return "give seconds from the first sample, and check that the file belongs to this recording"
}
