package watch

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/observe/monitor"
)

// condition is what the page says of a recording. Those that need a person most come first.
type condition int

const (
	silent     condition = iota // its source has stopped without saying so
	heldUp                      // a stage has no worker, so the page cannot follow it
	incomplete                  // some of it was lost
	noisy                       // a channel's latest trial is mostly artifact or gap
	warmingUp                   // it has no dictionary yet
	live
	ended
)

func (c condition) MarshalText() ([]byte, error) {
	return []byte([...]string{"silent", "held up", "incomplete", "noisy", "warming up", "live", "ended"}[c]), nil
}

const (
	// A source is silent after quietFor, or after quietOnceCut if the segmenter has given up waiting and cut its last trial.
	quietFor     = 10 // seconds
	quietOnceCut = 3  // seconds; the time that it was last heard is saved about once a second
	noisyWeight  = 0.5

	recordingsShown = 1000
)

// recordingRow is a row of the page's first table.
type recordingRow struct {
	Name        string
	Condition   condition
	State       string   // as `status` has it
	QuietS      *float64 // nil if it was never heard
	LengthS     float64
	DeadLetters int64
	Events      int64
	Weight      *float64 // the lowest of its channels' latest trials; nil if none was coded since watch started
	CodedS      float64
}

// rows returns the recordings with those in trouble first, and among the ended the latest.
func (b *Board) rows(now time.Time) []*recordingRow {
	byName := map[string]*recordingRow{}
	var rows []*recordingRow
	for _, r := range b.recordings {
		row := &recordingRow{Name: r.Name, State: r.State, LengthS: r.LengthS, DeadLetters: r.DeadLetters}
		if !r.LastHeard.IsZero() {
			row.QuietS = new(r.QuietS + now.Sub(b.recordingsAt).Seconds())
		}
		byName[r.Name], rows = row, append(rows, row)
	}
	for _, c := range b.channels {
		if row := byName[c.Recording]; row != nil {
			row.add(c)
		}
	}
	for i, r := range b.recordings {
		rows[i].Condition = b.judge(&r, rows[i])
	}
	slices.SortStableFunc(rows, func(a, b *recordingRow) int {
		if a.Condition == ended && b.Condition == ended {
			return 0 // the monitor's order
		}
		return cmp.Or(cmp.Compare(a.Condition, b.Condition), compareNames(a.Name, b.Name))
	})
	return rows
}

func (row *recordingRow) add(c *channel) {
	row.Events, row.CodedS = row.Events+c.Events, max(row.CodedS, c.TimeS)
	if n := len(c.Weights); n > 0 && (row.Weight == nil || c.Weights[n-1] < *row.Weight) {
		row.Weight = new(c.Weights[n-1])
	}
}

func (b *Board) judge(r *monitor.Recording, row *recordingRow) condition {
	segmenter := b.stage("segmenter")
	switch {
	case r.Ended && r.State == "stored":
		return ended
	case r.Ended && r.State == "incomplete":
		return incomplete
	case !r.Ended && r.State == "receiving" && (segmenter.Workers == 0 || segmenter.LagS > quietFor):
		return heldUp // only the segmenter hears a source
	case !r.Ended && (r.QuietS > quietFor || r.State != "receiving" && r.QuietS > quietOnceCut):
		return silent
	case b.stage("fitter").Workers == 0 || b.stage("sink").Workers == 0:
		return heldUp
	case r.DeadLetters > 0:
		return incomplete
	case r.Ended:
		return ended
	case row.Weight == nil && !b.families[r.Name] && !b.families[r.Published] && !b.families[b.snapshot.Settings["model"]]:
		return warmingUp
	case row.Weight != nil && *row.Weight < noisyWeight:
		return noisy
	}
	return live
}

func (b *Board) stage(name string) monitor.Stage {
	if i := slices.IndexFunc(b.snapshot.Stages, func(s monitor.Stage) bool { return s.Name == name }); i >= 0 {
		return b.snapshot.Stages[i]
	}
	return monitor.Stage{}
}

// familiesOf returns what the models' names begin with: a recording or a --model, before a slash or an @.
// Those may hold such signs themselves, so every such beginning counts.
func familiesOf(models []monitor.Model) map[string]bool {
	families := map[string]bool{}
	for _, model := range models {
		for i, sign := range model.Name {
			if i > 0 && (sign == '/' || sign == '@') {
				families[model.Name[:i]] = true
			}
		}
	}
	return families
}

// compareNames puts bed9 before bed10.
func compareNames(a, b string) int {
	const digits = "0123456789"
	return cmp.Or(cmp.Compare(strings.TrimRight(a, digits), strings.TrimRight(b, digits)), cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}
