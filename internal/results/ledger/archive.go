package ledger

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/spans"
)

const (
	// A recording or a model is idle after this many commits without a result.
	idleCommits = 32
	// idleKept of them stay, so that a small folder has no archive.
	idleKept = 64

	recordingKey = "recording "
	modelKey     = "model "
)

// Archive has what earlier calls of State gave to it, by key.
type Archive interface {
	Archived(key string) ([]byte, error)
}

// archived is all that a ledger knows of one recording, or of one model.
type archived struct {
	Cores    map[string]spans.Set `json:",omitempty"`
	AtPauses map[string][]int64   `json:",omitempty"`
	Audited  audited              `json:",omitzero"`
	Versions spans.Set            `json:",omitempty"`
}

// lookUp returns the zero value for a key that was never stored.
func (l *Ledger) lookUp(key string) (a archived, err error) {
	value := l.leaving[key]
	if value == nil && l.archive != nil {
		value, err = l.archive.Archived(key)
	}
	if value != nil {
		err = json.Unmarshal(value, &a)
	}
	if err != nil {
		return a, fmt.Errorf("look up what is stored of the %s: %w", key, err)
	}
	return a, nil
}

func (l *Ledger) recallRecording(name string) error {
	l.lastUsed[recordingKey+name] = l.commits + 1
	if l.Cores[name] != nil {
		return nil
	}
	a, err := l.lookUp(recordingKey + name)
	if err != nil {
		return err
	}
	l.Cores[name] = map[string]spans.Set{}
	if a.Cores != nil {
		l.Cores[name] = a.Cores
	}
	if a.AtPauses != nil {
		l.AtPauses[name] = a.AtPauses
	}
	if a.Audited.InGaps != nil || !a.Audited.Since.IsZero() {
		l.Audited[name] = a.Audited
	}
	return nil
}

func (l *Ledger) recallModel(name string) error {
	l.lastUsed[modelKey+name] = l.commits + 1
	if _, held := l.Versions[name]; held {
		return nil
	}
	a, err := l.lookUp(modelKey + name)
	if err == nil {
		l.Versions[name] = a.Versions
	}
	return err
}

// retireIdle moves the longest idle entries to leaving. Earlier commits stored all that they tell of,
// so it does no harm if they reach the archive and this commit fails.
func (l *Ledger) retireIdle() error {
	l.commits++
	l.leaving = map[string][]byte{}
	idle := slices.DeleteFunc(l.keys(), func(key string) bool {
		return l.archive == nil || l.lastUsed[key] > 0 && l.commits-l.lastUsed[key] < idleCommits
	})
	slices.SortFunc(idle, func(a, b string) int { return cmp.Or(cmp.Compare(l.lastUsed[a], l.lastUsed[b]), cmp.Compare(a, b)) })
	gone := idle[:max(len(idle)-idleKept, 0)]
	for _, key := range gone {
		value, err := json.Marshal(l.remove(key))
		if err != nil {
			return err
		}
		l.leaving[key] = value
	}
	if len(gone) > len(l.Cores)+len(l.Versions) { // a map keeps the memory of its largest size
		l.Cores, l.Versions, l.AtPauses = rebuilt(l.Cores), rebuilt(l.Versions), rebuilt(l.AtPauses)
	}
	return nil
}

func rebuilt[V any](m map[string]V) map[string]V { return maps.Collect(maps.All(m)) }

func (l *Ledger) keys() (keys []string) {
	for name := range l.Cores {
		keys = append(keys, recordingKey+name)
	}
	for name := range l.Versions {
		keys = append(keys, modelKey+name)
	}
	return keys
}

func (l *Ledger) remove(key string) (a archived) {
	delete(l.lastUsed, key)
	if name, isModel := strings.CutPrefix(key, modelKey); isModel {
		a.Versions = l.Versions[name]
		delete(l.Versions, name)
		return a
	}
	name := strings.TrimPrefix(key, recordingKey)
	a.Cores, a.AtPauses, a.Audited = l.Cores[name], l.AtPauses[name], l.Audited[name]
	delete(l.Audited, name)
	delete(l.Cores, name)
	delete(l.AtPauses, name)
	return a
}
