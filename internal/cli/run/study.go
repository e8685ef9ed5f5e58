package run

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
)

// study keeps run.json true while the files are coded. It is the job's journal.
type study struct {
	dir       string
	keepGoing bool
	log       *zerolog.Logger

	resumed bool
	models  map[string][]byte // of the earlier run, if its files share them
	started map[string]bool   // the recordings of which the folder holds rows

	mutex      sync.Mutex
	info       runinfo.Run
	firstCause error // of a file that this call skipped
	skipped    []string
}

func (s *study) Earlier() (bool, map[string][]byte) { return s.resumed, s.models }

func (s *study) Learnt(models map[string][]byte) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.info.SaveWith(s.dir, models)
}

func (s *study) Finished(recordings []*source.Recording, models map[string][]byte) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, rec := range recordings {
		if entry := s.info.Source(rec.Name); entry != nil {
			entry.Unfinished = false
		}
	}
	return s.info.SaveWith(s.dir, models)
}

func (s *study) Failed(rec *source.Recording, cause error) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if err := s.skip(rec.Name, rec.Path, cause); err != nil {
		return err
	}
	return s.info.Save(s.dir)
}

// surveyed notes a survey, in place of an earlier one of the same signal. The next save writes it.
func (s *study) surveyed(report survey.Report) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.info.Surveys = append(slices.DeleteFunc(s.info.Surveys, func(earlier survey.Report) bool { return earlier.Subject() == report.Subject() }), report)
}

// skip notes a bad file under --keep-going, and else returns the cause.
func (s *study) skip(name, path string, cause error) error {
	if !s.keepGoing || errors.Is(cause, context.Canceled) {
		return cause
	}
	s.log.Warn().Str(usage.CodeKey, "file_skipped").Str("recording", name).Msgf("skipping %s: %v", path, cause)
	absolute := absolutePath(path)
	s.info.Sources = slices.DeleteFunc(s.info.Sources, func(e runinfo.Source) bool { return e.Path == absolute && !s.started[e.Recording] })
	s.info.Skipped = append(s.info.Skipped, runinfo.Skipped{Recording: name, Path: absolute, Reason: cause.Error()})
	if s.skipped = append(s.skipped, path); s.firstCause == nil {
		s.firstCause = cause
	}
	return nil
}

// absolutePath returns the path as it is if the working folder is unknown.
func absolutePath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}

// nameOfUnopened names a file that no reader could.
func (s *study) nameOfUnopened(path string) string {
	if entry := s.entryOf(path); entry != nil {
		return entry.Recording
	}
	return strings.ToValidUTF8(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), "_")
}

func (s *study) entryOf(path string) *runinfo.Source {
	absolute := absolutePath(path)
	if i := slices.IndexFunc(s.info.Sources, func(e runinfo.Source) bool { return e.Path == absolute }); i >= 0 {
		return &s.info.Sources[i]
	}
	return nil
}

// begin saves run.json before any result, with every recording that is to be coded marked as unfinished.
func (s *study) begin(recordings []*source.Recording) error {
	for _, rec := range recordings {
		if err := s.info.Add(rec); err != nil {
			return err
		}
		if entry := s.info.Source(rec.Name); entry != nil {
			entry.Unfinished = true
		}
	}
	writer, err := store.Open(s.dir, store.Options{}) // refuses a folder that another process is filling
	if err != nil {
		return err
	}
	return errors.Join(s.info.Save(s.dir), writer.Close())
}

// abandon leaves no description in a folder that got no results.
func (s *study) abandon() {
	if !store.HoldsResults(s.dir) {
		_ = os.Remove(runinfo.Path(s.dir)) // a later run replaces it anyway
	}
}

// outcome is the error that a run ends with after it has skipped files.
func (s *study) outcome(files int) error {
	if len(s.skipped) == 0 {
		return nil
	}
	return usage.WithCode("files_skipped", fmt.Errorf("%d of %d files were skipped, and the results of the others are whole: %s", len(s.skipped), files, recording.List(s.skipped, 8)))
}
