// Package runinfo keeps DIR/run.json, which says how a run was called and where its signals came from.
package runinfo

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/results/store"
)

// Fields may be added within a format.
const format = 1

// Run describes one call of `run` or `demo`.
type Run struct {
	Format   int
	Command  []string // repeats the run
	Version  string
	Warnings []string
	Sources  []Source
	Skipped  []Skipped `json:",omitempty"`
	// Surveys says how each time scale was chosen. Lengths has the choices of a shared model, which files that are added keep to.
	Surveys []survey.Report          `json:",omitempty"`
	Lengths map[string]time.Duration `json:",omitempty"`
	// Settings are the flags that --resume must repeat. A release without --resume stored none.
	Settings map[string]string
}

// Source is how to open a recording again.
type Source struct {
	Recording   string
	Path        string
	Options     source.Options
	Fingerprint source.Fingerprint
	Edition     int // of the readers; absent for the first
	// Unfinished holds until all of the recording's results are on disk.
	Unfinished bool      `json:",omitempty"`
	Seconds    float64   `json:",omitempty"` // to the file's end, unless it was live
	Joins      []float64 `json:",omitempty"` // the seconds at which one epoch follows another without a gap
	Conditions string    `json:",omitempty"` // a digest of its annotations
}

// Path returns the file's place in a results folder.
func Path(dir string) string { return filepath.Join(dir, "run.json") }

// Warn notes a warning, once.
func (r *Run) Warn(warning string) {
	if !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

// Add notes a recording's warnings, and its file if it has one, in place of any earlier entry.
func (r *Run) Add(rec *source.Recording) error {
	for _, warning := range rec.Warnings {
		r.Warn(warning)
	}
	if !rec.Rereadable() {
		return nil
	}
	absolute, err := filepath.Abs(rec.Path)
	if err != nil {
		return err
	}
	fingerprint, err := rec.Fingerprint()
	entry := Source{Recording: rec.Name, Path: absolute, Options: rec.Options, Fingerprint: fingerprint, Edition: recording.Edition}
	entry.Conditions = ConditionsOf(rec)
	if !rec.Live() {
		entry.Seconds, entry.Joins = rec.End(), rec.Joins()
	}
	if earlier := r.Source(rec.Name); earlier != nil {
		*earlier = entry
	} else {
		r.Sources = append(r.Sources, entry)
	}
	return err
}

// Save writes the description whole, or not at all.
func (r *Run) Save(dir string) error {
	r.Format = format
	return store.ReplaceFile(Path(dir), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	})
}

// Load reads a folder's description. A folder that `sink` wrote has none, which gives fs.ErrNotExist.
func Load(dir string) (*Run, error) {
	text, err := os.ReadFile(Path(dir))
	if err != nil {
		return nil, err
	}
	var r Run
	if err := json.Unmarshal(text, &r); err != nil || r.Format != format {
		return nil, fmt.Errorf("%s is damaged, or not in format %d", Path(dir), format)
	}
	return &r, nil
}

// Signal is a recording as the run read it.
type Signal struct{ rec *source.Recording }

// Open fails if the recording's file is gone or has changed.
func (r *Run) Open(recording string) (*Signal, error) {
	i := slices.IndexFunc(r.Sources, func(s Source) bool { return s.Recording == recording })
	if i < 0 || r.Sources[i].Path == source.Stdin {
		return nil, fmt.Errorf("%q did not come from a file", recording)
	}
	s := r.Sources[i]
	s.Options.Format.FirstEdition = s.Edition == 0
	rec, err := source.Open(context.Background(), s.Path, s.Options, nil)
	if err != nil {
		return nil, err
	}
	if same, err := rec.Matches(s.Fingerprint); err != nil || !same {
		_ = rec.Close() // nothing was written
		return nil, fmt.Errorf("%s has changed since the run", s.Path)
	}
	return &Signal{rec}, nil
}

// Read fills dst with a channel's referenced, unfiltered samples from first on, and with NaN where it has none.
func (s *Signal) Read(channel string, first int64, dst []float64) error {
	for _, lane := range s.rec.Lanes {
		if i := slices.IndexFunc(lane.Channels, func(c source.Channel) bool { return c.Name == channel }); i >= 0 {
			return s.rec.ReadAround(lane, i, first, dst)
		}
	}
	return fmt.Errorf("%s has no channel %q", s.rec.Path, channel)
}

// Close releases the file.
func (s *Signal) Close() error { return s.rec.Close() }
