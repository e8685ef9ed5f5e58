package ledger

import (
	"errors"
	"strings"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/schemas"
)

// Entry is a result with only the trials that a folder does not hold yet.
// It waits for its commit in columns, since rows are full of pointers that the garbage collector would keep scanning.
type Entry struct {
	*schemas.Result
	events     []schemas.Event // once they were asked for
	EventCount int

	activationCount int
	newAtoms        []schemas.ResultAtom // unless their version is stored
	channels        []store.Recording    // that appear for the first time
	annotations     []store.Annotation
	excluded        []store.Gap
	twins           map[eventIndex]bool // stored already, from the other side of a pause
}

// Prepare returns what is new in a result. It counts as stored only after Enter.
func (l *Ledger) Prepare(r *schemas.Result) (*Entry, error) {
	fresh := *r
	fresh.Recording, fresh.Model, fresh.Trials = strings.Clone(r.Recording), strings.Clone(r.Model), nil // names outlive their message
	if err := errors.Join(l.recallRecording(fresh.Recording), l.recallModel(fresh.Model)); err != nil {
		return nil, err
	}
	e := &Entry{Result: &fresh}
	cores, inResult := l.Cores[r.Recording], map[string]spans.Set{}
	for _, t := range r.Trials {
		if cores[t.Channel].Has(t.CoreStart) || inResult[t.Channel].Has(t.CoreStart) {
			continue
		}
		if cores[t.Channel] == nil && inResult[t.Channel] == nil {
			e.channels = append(e.channels, recordingRow(e.Result, &t))
		}
		inResult[t.Channel], e.Trials = inResult[t.Channel].With(t.After, t.CoreStop), append(e.Trials, t)
		e.EventCount, e.activationCount = e.EventCount+len(t.EventPeaks), e.activationCount+len(t.ActivationOnsets)
	}
	if l.study != nil {
		l.study.addConditions(e, len(cores) == 0)
	}
	e.twins = l.twins(e)
	e.EventCount -= len(e.twins)
	if len(e.Trials) > 0 && !l.Versions[r.Model].Has(r.DictionaryVersion) {
		e.newAtoms = e.Atoms
	}
	return e, nil
}

// Enter notes the entry that was prepared last.
func (l *Ledger) Enter(e *Entry) {
	if len(e.Trials) == 0 {
		return
	}
	for _, t := range e.Trials {
		l.Cores[e.Recording][t.Channel] = l.Cores[e.Recording][t.Channel].With(t.After, t.CoreStop)
	}
	l.notePauses(e)
	versions := l.Versions[e.Model].With(e.DictionaryVersion, e.DictionaryVersion+1)
	l.Versions[e.Model] = versions[max(len(versions)-versionIntervals, 0):]
}

// Events returns the entry's events, which are built once. They must not be changed.
func (e *Entry) Events() []schemas.Event {
	if e.events == nil {
		e.events = e.AppendEvents(make([]schemas.Event, 0, e.EventCount))
	}
	return e.events
}

// Bytes returns about what the entry's rows take in memory.
func (e *Entry) Bytes() int64 {
	bytes := 310*e.EventCount + 80*e.activationCount + 640*len(e.channels) + (128+16*int(e.AtomLength))*len(e.newAtoms)
	bytes += (160 + 4*int(e.AtomLength)) * len(e.Channels) * len(e.newAtoms)
	bytes += 64 * (len(e.annotations) + len(e.excluded))
	for _, t := range e.Trials {
		bytes += 128 + 4*len(t.Weights) + 24*len(t.Gaps)
	}
	return int64(bytes)
}
