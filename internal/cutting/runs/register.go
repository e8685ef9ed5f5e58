// Package runs tells apart the sources that publish under one name, and keeps the account of their samples.
//
// A run is one count of samples, with one rate and unit for each channel and one set of cutting flags.
// Each is stored as a recording of its own. The package knows no transport.
package runs

import (
	"hash/fnv"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Format is the version of a stored Register, and KeyKind the kind of its key.
const (
	Format  = 1
	KeyKind = "runs"
)

const (
	mostRuns    = 256  // under way at once
	retiredKept = 4096 // that are still recognised
	longestName = 256
)

// Register is the runs under one name. It is stored as JSON.
type Register struct {
	Format  int
	Name    string
	Count   int       // the highest number that a run has had
	Runs    []*Run    // oldest first
	Retired []Retired `json:",omitempty"`
	Earlier Account   `json:",omitzero"` // of the retired runs
	Refused Refusals  `json:",omitzero"`
	Ended   bool      `json:",omitempty"` // the last chunk was its sender's end
	Journal

	defaults *settings.Settings
}

// Refusals counts the chunks that became dead letters, and the samples of those that could be read.
type Refusals struct{ Chunks, Samples int64 }

// Account counts samples, over all channels.
type Account struct {
	Taken    int64 `json:",omitempty"`
	Missing  int64 `json:",omitempty"` // numbers that were skipped
	Repeated int64 `json:",omitempty"`
}

// Run is one count of samples.
type Run struct {
	Number   int
	ID       string            `json:",omitempty"` // its chunks' `run`
	Settings map[string]string `json:",omitempty"`
	Family   string            `json:",omitempty"` // the earlier recording whose dictionary it shares
	Lanes    []*Lane
	BeganAt  time.Time `json:",omitzero"`  // when the broker stored its first samples
	HeardAt  time.Time `json:",omitzero"`  // when the broker stored its last samples
	Open     bool      `json:",omitempty"` // some samples wait for their trial
	Account

	Cutter *segment.Cutter `json:"-"`

	cutting *settings.Settings
	alias   map[string]string // the last other spelling of Settings
}

// Retired is what is left of a run that cannot go on: enough to know its samples if they come again.
type Retired struct {
	Key uint64
	End int64
}

// NewRegister returns an empty register, into which a stored one can be decoded.
func NewRegister(name string, defaults *settings.Settings) *Register {
	return &Register{Format: Format, Name: name, defaults: defaults}
}

// Recording returns the name under which the run of a number is stored.
func (r *Register) Recording(number int) string {
	if number == 1 {
		return r.Name
	}
	suffix := "#" + strconv.Itoa(number)
	return strings.ToValidUTF8(r.Name[:min(len(r.Name), longestName-len(suffix))], "") + suffix
}

// Resume gives a run its cutter, which goes on from some cursors.
func (r *Register) Resume(run *Run, cursors map[string]segment.Cursor) (err error) {
	if run.cutting, err = r.defaults.With(run.Settings); err != nil {
		return err
	}
	run.Cutter, err = segment.NewCutter(run.cutting, cursors)
	return err
}

// Add enters a run that Place began, under a number above Count.
func (r *Register) Add(run *Run, number int) {
	run.Number, r.Count = number, number
	r.Runs = append(r.Runs, run)
}

// Find returns the run of a number, or nil.
func (r *Register) Find(number int) *Run {
	if i := slices.IndexFunc(r.Runs, func(run *Run) bool { return run.Number == number }); i >= 0 {
		return r.Runs[i]
	}
	return nil
}

// NeverHad reports that no chunk with a `run` can have come under the name.
func (r *Register) NeverHad(id string) bool {
	return r.Count == len(r.Runs) && !slices.ContainsFunc(r.Runs, func(run *Run) bool { return run.ID == id || run.inherited() })
}

// Extent returns the first sample that a lane of a `run` has had, and the one after its last, if that is sure.
func (r *Register) Extent(id, channel string) (first, end int64, sure bool) {
	matches := slices.DeleteFunc(slices.Clone(r.Runs), func(run *Run) bool { return run.ID != id })
	if len(matches) != 1 || matches[0].inherited() {
		return 0, 0, false
	}
	if l := matches[0].Lane(channel); l != nil {
		if last := len(l.Skipped) - 1; last >= 0 { // an end that came after a jump has had it put in gaps
			end = l.Skipped[last][1]
		}
		return l.First, max(l.End, end), !l.Midway
	}
	return 0, 0, len(matches[0].Lanes) < mostLanes
}

// Refuse counts a dead letter. The chunk is nil if it could not be read.
func (r *Register) Refuse(chunk *schemas.Chunk) {
	r.Refused.Chunks++
	if chunk != nil {
		r.Refused.Samples += length(chunk) * int64(len(chunk.Channels))
	}
}

// Retire removes the finished runs but the latest few, and returns them.
func (r *Register) Retire(kept int) (gone []*Run) {
	for _, run := range r.Runs[:max(len(r.Runs)-kept, 0)] {
		if run.Open {
			continue
		}
		gone = append(gone, run)
		r.Earlier = Account{r.Earlier.Taken + run.Taken, r.Earlier.Missing + run.Missing, r.Earlier.Repeated + run.Repeated}
		for _, l := range run.Lanes {
			if key, known := keyOf(run.ID, l.Start, l.Channel); known {
				r.Retired = append(r.Retired, Retired{key, l.End})
			}
		}
	}
	r.Runs = slices.DeleteFunc(r.Runs, func(run *Run) bool { return slices.Contains(gone, run) })
	r.Retired = r.Retired[max(len(r.Retired)-retiredKept, 0):]
	return gone
}

func keyOf(id string, start time.Time, channel string) (key uint64, known bool) {
	if id == "" && start.IsZero() {
		return 0, false
	}
	if id == "" {
		id = start.Format(time.RFC3339Nano)
	}
	hash := fnv.New64a()
	hash.Write([]byte(id + "\x00" + channel))
	return hash.Sum64(), true
}

func length(chunk *schemas.Chunk) int64 { return chunk.Stop() - chunk.FirstSample }
