package ledger

import (
	"maps"
	"time"

	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/spans"
)

// Cut is how far a channel has been cut into trials.
type Cut struct {
	Next       int64 // at the fitting rate
	Up, Down   int64 // the fitting rate over the source's
	First, End int64 // the source's samples lie between these
}

// audited is what audits have found of a recording, by channel and in the source's samples.
type audited struct {
	InGaps map[string]spans.Set `json:",omitempty"`
	// Excused is what the folder lacked when it first had the recording after Since. It may be in another folder.
	Excused map[string]spans.Set `json:",omitempty"`
	Since   time.Time            `json:",omitzero"`
}

// Finding is the samples of a recording that were cut and are not stored, by channel.
type Finding struct {
	Recording string
	Uncoded   map[string]spans.Set
	New       map[string]spans.Set // the part of Uncoded that is not in the gaps table

	after   audited
	excuses bool
}

// IsNews reports that the gaps table lacks some of the finding.
func (f *Finding) IsNews() bool { return len(f.New) > 0 }

// Excuses reports that this is the first audit of a recording that began before Since. Later ones need it entered.
func (f *Finding) Excuses() bool { return f.excuses }

// Samples counts the uncoded ones over all channels.
func (f *Finding) Samples() (n int64) {
	for _, stretches := range f.Uncoded {
		n += stretches.Count()
	}
	return n
}

// Audit compares what was cut of a recording, and what was sent but never reached a segmenter, with what is entered.
// It changes nothing.
func (l *Ledger) Audit(recording string, began time.Time, cuts map[string]Cut, unseen map[string]spans.Set) (*Finding, error) {
	known := archived{Cores: l.Cores[recording], Audited: l.Audited[recording]}
	if known.Cores == nil {
		var err error
		if known, err = l.lookUp(recordingKey + recording); err != nil {
			return nil, err
		}
	}
	lacking := map[string]spans.Set{}
	maps.Copy(lacking, unseen)
	for channel, cut := range cuts {
		if holes := cut.holes(known.Cores[channel]); len(holes) > 0 {
			lacking[channel] = lacking[channel].Union(holes)
		}
	}
	f := &Finding{Recording: recording, Uncoded: map[string]spans.Set{}, New: map[string]spans.Set{}, after: known.Audited}
	f.after.InGaps = map[string]spans.Set{}
	maps.Copy(f.after.InGaps, known.Audited.InGaps)
	if f.excuses = began.Before(l.Since) && !f.after.Since.Equal(l.Since) && len(cuts) > 0; f.excuses {
		f.after.Excused, f.after.Since = lacking, l.Since
	}
	for channel, holes := range lacking {
		if holes = holes.Without(f.after.Excused[channel].Without(f.after.InGaps[channel])); len(holes) > 0 {
			f.Uncoded[channel] = holes
		}
		if fresh := holes.Without(f.after.InGaps[channel]); len(fresh) > 0 {
			f.New[channel], f.after.InGaps[channel] = fresh, f.after.InGaps[channel].Union(fresh)
		}
	}
	return f, nil
}

// EnterFinding notes that the next commit has rows for the new part of the last finding.
func (l *Ledger) EnterFinding(f *Finding) error {
	err := l.recallRecording(f.Recording)
	if err == nil {
		l.Audited[f.Recording] = f.after
	}
	return err
}

// HasGaps reports that an audit found something uncoded in a recording that Prepare was just given.
func (l *Ledger) HasGaps(recording string) bool { return len(l.Audited[recording].InGaps) > 0 }

func (c Cut) holes(cores spans.Set) (holes spans.Set) {
	for _, hole := range spans.Set(nil).With(0, c.Next).Without(cores) {
		holes = holes.With(max(grid.Scale(hole[0], c.Down, c.Up), c.First), min(grid.Scale(hole[1], c.Down, c.Up), c.End))
	}
	return holes
}
