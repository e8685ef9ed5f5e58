package runinfo

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/store"
)

// Skipped is a file that --keep-going left out.
type Skipped struct {
	Recording, Path, Reason string
}

// What a recording's results may lack.
const (
	StatusUnfinished = "unfinished"
	StatusSkipped    = "skipped"
)

// Statuses returns the status of each recording whose results are not whole.
func (r *Run) Statuses() map[string]string {
	statuses := map[string]string{}
	for _, s := range r.Skipped {
		statuses[s.Recording] = StatusSkipped
	}
	for _, name := range r.Unfinished() {
		statuses[name] = StatusUnfinished
	}
	return statuses
}

// Unfinished returns the recordings of which the tables hold a part, or nothing yet.
func (r *Run) Unfinished() (names []string) {
	for _, s := range r.Sources {
		if s.Unfinished {
			names = append(names, s.Recording)
		}
	}
	return names
}

// Shortfall says in a sentence what the results lack, and in another why or what to do.
type Shortfall struct{ What, Detail string }

// Shortfalls returns one for the unfinished recordings, if there are any, and one for each skipped file.
func (r *Run) Shortfalls() (all []Shortfall) {
	if names := r.Unfinished(); len(names) > 0 {
		all = append(all, Shortfall{
			fmt.Sprintf("The run is unfinished: the tables lack some or all of %d of its %d recordings (%s).", len(names), len(r.Sources), recording.List(names, 8)),
			"If it has stopped, repeat its command with --resume.",
		})
	}
	for _, s := range r.Skipped {
		all = append(all, Shortfall{fmt.Sprintf("Skipped %s.", recording.Quote(s.Recording)), s.Reason + "."})
	}
	return all
}

// Source returns a recording's entry, or nil.
func (r *Run) Source(name string) *Source {
	if i := slices.IndexFunc(r.Sources, func(s Source) bool { return s.Recording == name }); i >= 0 {
		return &r.Sources[i]
	}
	return nil
}

// ConditionsOf sums up a recording's annotations, so that a resumed run can tell if they have changed.
func ConditionsOf(rec *source.Recording) string {
	digest := sha256.New()
	for _, a := range rec.AllAnnotations() {
		fmt.Fprintf(digest, "%v %v %q\n", a.Onset, a.Duration, a.Label)
	}
	return fmt.Sprintf("%.16x", digest.Sum(nil))
}

const modelsFormat = 1

// savedModels is the dictionaries that a study's files share, as its last finished file left them.
type savedModels struct {
	Format int
	Models map[string][]byte
}

// modelsPath counts the finished files, so that saving run.json is the one step that moves a study on.
func (r *Run) modelsPath(dir string) string {
	return filepath.Join(store.StudyPath(dir), fmt.Sprintf("after-%d.json", len(r.Sources)-len(r.Unfinished())))
}

// SaveWith saves the description, and before it the shared models unless they are nil.
func (r *Run) SaveWith(dir string, models map[string][]byte) error {
	if models == nil {
		return r.Save(dir)
	}
	if err := os.MkdirAll(store.StudyPath(dir), 0o777); err != nil {
		return err
	}
	path := r.modelsPath(dir)
	if err := store.ReplaceFile(path, func(w io.Writer) error { return json.NewEncoder(w).Encode(savedModels{modelsFormat, models}) }); err != nil {
		return err
	}
	if err := r.Save(dir); err != nil {
		return err
	}
	entries, err := os.ReadDir(store.StudyPath(dir))
	for _, entry := range entries {
		if entry.Name() != filepath.Base(path) {
			err = errors.Join(err, os.Remove(filepath.Join(store.StudyPath(dir), entry.Name())))
		}
	}
	return err
}

// Models returns what SaveWith was given last, or fs.ErrNotExist.
func (r *Run) Models(dir string) (map[string][]byte, error) {
	text, err := os.ReadFile(r.modelsPath(dir))
	if err != nil {
		return nil, err
	}
	var saved savedModels
	if err := json.Unmarshal(text, &saved); err != nil || saved.Format != modelsFormat {
		return nil, fmt.Errorf("%s is damaged, or not in format %d", r.modelsPath(dir), modelsFormat)
	}
	return saved.Models, nil
}
