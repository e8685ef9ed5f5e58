// Package export writes a results folder's events and atoms in the formats of other tools.
package export

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// The formats.
const (
	CSV     = "csv"
	BIDS    = "bids"
	MNE     = "mne"
	NPY     = "npy"
	Summary = "summary"
)

// Formats returns the names of all formats.
func Formats() []string { return append(DefaultFormats(), Summary) }

// DefaultFormats leaves out the summary, which holds a recording's events in memory.
func DefaultFormats() []string { return []string{CSV, BIDS, MNE, NPY} }

// Request is what to export.
type Request struct {
	Filter
	Formats     []string
	Timeline    string              // of bids and mne
	Spans       bool                // they mark each event from its measured onset to its end, not at its peak
	Annotations annotations.Options // for the summary, beside the folder's own
}

// Result says what was written.
type Result struct {
	Files              []string
	Events             int64
	Notes, Warnings    []string // on the onsets
	AnnotationWarnings []string
}

// job is one export in progress.
type job struct {
	*selection
	out      string
	formats  []string
	timeline string
	spans    bool
	stream   io.Writer // if set, takes the one file in place of the folder
	summary  *summary
	events   cursor
	bad      map[string][]badSpan // by recording
	result   Result
}

// ToFolder writes what a request keeps of the results in dir to the folder out, replacing files of the same names.
func ToFolder(ctx context.Context, dir, out string, r Request) (*Result, error) {
	return (&job{out: out}).do(ctx, dir, r)
}

// ToStream writes the CSV of the events, or the summary, to w.
func ToStream(ctx context.Context, dir string, w io.Writer, r Request) (*Result, error) {
	if !slices.Equal(r.Formats, []string{CSV}) && !slices.Equal(r.Formats, []string{Summary}) {
		return nil, usage.Errorf("--out - writes only csv, or only summary: name a folder for the other formats")
	}
	return (&job{stream: w}).do(ctx, dir, r)
}

func (r *Request) check() error {
	for _, format := range r.Formats {
		if !slices.Contains(Formats(), format) {
			return usage.Errorf("--format %q is unknown: choose from %s", format, strings.Join(Formats(), ", "))
		}
	}
	if !slices.Contains(Timelines(), r.Timeline) {
		return usage.Errorf("--timeline %q is unknown: choose from %s", r.Timeline, strings.Join(Timelines(), ", "))
	}
	return nil
}

func (j *job) do(ctx context.Context, dir string, r Request) (_ *Result, err error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	j.formats, j.timeline, j.spans = r.Formats, r.Timeline, r.Spans
	if j.selection, err = newSelection(dir, r.Filter); err != nil {
		return nil, err
	}
	if j.wants(Summary) {
		if j.summary, j.result.AnnotationWarnings, err = newSummary(ctx, j.selection, r.Annotations); err != nil {
			return nil, err
		}
	}
	if j.wants(MNE) || j.wants(BIDS) {
		if j.bad, err = j.badSpans(ctx); err != nil {
			return nil, err
		}
		j.fitTargets()
	}
	if j.wants(CSV) || j.wants(BIDS) || j.wants(MNE) || j.wants(Summary) {
		err = j.writeEvents(ctx)
	}
	if err == nil && j.wants(Summary) {
		err = j.create("summary.csv", j.summary.writeTo)
	}
	if err == nil && j.wants(NPY) {
		err = j.writeAtoms()
	}
	if err == nil && j.wants(MNE) {
		err = j.writePatterns(ctx)
	}
	slices.Sort(j.result.Files)
	return &j.result, err
}

func (j *job) wants(format string) bool { return slices.Contains(j.formats, format) }

func (j *job) create(name string, write func(io.Writer) error) error {
	if j.stream != nil {
		return write(j.stream)
	}
	path := filepath.Join(j.out, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return fmt.Errorf("cannot create the folder for the export: %w: choose another --out", err)
	}
	j.result.Files = append(j.result.Files, path)
	return store.ReplaceFile(path, write)
}

// eventWriter writes events, which come in order of time, in one format.
type eventWriter interface {
	write(*schemas.Event, *channel) error
	finish() error
}

// eventFile is a file that is written if its format is wanted.
type eventFile struct {
	format, name string
	open         func(io.Writer) eventWriter
}

// withFiles calls body with the writers of files added to those that are open. The files appear only if it succeeds.
func (j *job) withFiles(files []eventFile, open []eventWriter, body func([]eventWriter) error) error {
	switch {
	case len(files) == 0:
		return body(open)
	case !j.wants(files[0].format):
		return j.withFiles(files[1:], open, body)
	}
	var inner error
	err := j.create(files[0].name, func(w io.Writer) error {
		writer := files[0].open(w)
		if inner = j.withFiles(files[1:], append(slices.Clip(open), writer), body); inner != nil {
			return inner
		}
		return writer.finish()
	})
	if inner != nil {
		return inner // without this file's name before it
	}
	return err
}

// writeEvents reads the table once for all formats: one CSV for everything, and the others by recording.
func (j *job) writeEvents(ctx context.Context) error {
	next, stop := iter.Pull2(j.sortedEvents(ctx, eventsHeld))
	defer stop()
	j.events = cursor{next: next}
	j.events.advance()
	return j.withFiles([]eventFile{{CSV, "events.csv", newCSV}}, nil, func(open []eventWriter) error {
		folders := fileNames(j.recordings)
		for i, name := range j.recordings {
			if len(j.recordings) == 1 {
				folders[i] = ""
			}
			if err := j.writeRecording(name, folders[i], open); err != nil {
				return err
			}
		}
		return j.events.err
	})
}

func (j *job) writeRecording(name, folder string, open []eventWriter) error {
	if j.summary != nil {
		j.summary.begin(name)
		defer j.summary.end()
		open = append(slices.Clip(open), j.summary)
	}
	err := j.withFiles([]eventFile{
		{BIDS, filepath.Join(folder, "events.tsv"), func(w io.Writer) eventWriter { return j.ordered(newBIDS(w, j.spans)) }},
		{MNE, filepath.Join(folder, "annotations.txt"), func(w io.Writer) eventWriter { return j.ordered(newMNEText(w, j.bad[name], j.spans)) }},
	}, open, func(writers []eventWriter) (err error) {
		for ; j.events.valid && j.events.event.Recording == name && err == nil; j.events.advance() {
			for _, w := range writers {
				err = errors.Join(err, w.write(&j.events.event, j.channelOf(&j.events.event)))
			}
			j.result.Events++
		}
		return errors.Join(err, j.events.err)
	})
	if err == nil && j.wants(BIDS) {
		err = j.create(filepath.Join(folder, "events.json"), j.writeSidecar)
	}
	return err
}

// cursor lets one recording after another take its share of the sorted events.
type cursor struct {
	next  func() (schemas.Event, error, bool)
	event schemas.Event
	err   error
	valid bool
}

func (c *cursor) advance() {
	c.event, c.err, c.valid = c.next()
	c.valid = c.valid && c.err == nil
}

// fileNames returns names that stay inside a folder, and that differ even where case does not count.
func fileNames(names []string) []string {
	const longest = 120
	taken := map[string]int{}
	var safe []string
	for _, name := range names {
		name = schemas.EscapeToken(name)
		name = name[:min(len(name), longest)]
		folded := strings.ToLower(name)
		if taken[folded]++; taken[folded] > 1 {
			name += fmt.Sprint("~", taken[folded])
		}
		safe = append(safe, name)
	}
	return safe
}
