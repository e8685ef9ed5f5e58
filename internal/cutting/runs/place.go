package runs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/schemas"
)

const (
	// A chunk that ends at most this many seconds behind is a retry, unless its values say otherwise.
	longestRetry = 2
	// addressed starts the `run` of a chunk that the segmenter sends to one of its own runs.
	addressed = "acscflow.run."
)

// Address returns the `run` with which a chunk reaches this run, and no other.
func (run *Run) Address() string { return addressed + strconv.Itoa(run.Number) }

// Place returns the run that a chunk belongs to. If that has no Number it is new, and the caller must Add it.
// It is nil for a boundary that concerns no run. An error says why the chunk can be neither stored nor dropped.
func (r *Register) Place(chunk *schemas.Chunk) (*Run, error) {
	if number, ok := strings.CutPrefix(chunk.Run, addressed); ok && length(chunk) == 0 {
		n, _ := strconv.Atoi(number) // no run has the number 0
		return r.Find(n), nil
	}
	same, otherClock := r.candidates(chunk)
	if length(chunk) == 0 {
		run, _ := continued(append(same, otherClock...), chunk)
		return run, nil
	}
	if run, passed := continued(same, chunk); passed {
		return r.again(run, chunk)
	} else if run != nil {
		return run, nil
	}
	// A count that goes on with another start time is a clock that was set. One that goes back is another source.
	goesOn := slices.IndexFunc(otherClock, func(run *Run) bool { return run.end(chunk) == chunk.FirstSample })
	// Only a lane's first and latest start times are kept, so a repeat of all of it may pass through others, and over gaps.
	for _, run := range otherClock {
		l := run.lane(chunk)
		if l != nil && l.RepeatedTo > 0 && chunk.Stop() <= l.End && (l.RepeatedTo == chunk.FirstSample || l.RepeatedTo < chunk.FirstSample && goesOn < 0) {
			return r.again(run, chunk)
		}
	}
	if goesOn >= 0 {
		return otherClock[goesOn], nil
	}
	if len(otherClock) > 0 && otherClock[0].end(chunk) < chunk.FirstSample {
		return otherClock[0], nil
	}
	if r.wasRetired(chunk) {
		return nil, errors.New("it repeats the numbers of a run that ended long ago, and cannot be compared with it: if its samples are new, give it a new run")
	}
	return r.begin(chunk)
}

// candidates returns the runs that could take a chunk, newest first: those with its start time, and, if none has had that, the others.
func (r *Register) candidates(chunk *schemas.Chunk) (same, otherClock []*Run) {
	knownStart := false
	for _, run := range slices.Backward(r.Runs) {
		if countsOn := run.inherited() && (run.Open || chunk.FirstSample > 0); run.ID != chunk.Run && !countsOn {
			continue
		}
		alike := run.startsAlike(chunk)
		knownStart = knownStart || alike
		switch {
		case run.Cutter.Suits(chunk) != nil || !r.cutsAlike(run, chunk):
		case alike:
			same = append(same, run)
		default:
			otherClock = append(otherClock, run)
		}
	}
	if knownStart {
		return same, nil
	}
	return nil, otherClock
}

// continued returns the run that a chunk follows on from, with a gap only if none without.
// If the newest has passed the chunk's start, it returns that one.
func continued(runs []*Run, chunk *schemas.Chunk) (found *Run, passed bool) {
	for i, run := range runs {
		switch end := run.end(chunk); {
		case end == chunk.FirstSample && end > 0:
			return run, false
		case end > chunk.FirstSample:
			return runs[0], i == 0
		}
		found = runs[0]
	}
	return found, false
}

// end returns how far the furthest of a chunk's channels has come.
func (run *Run) end(chunk *schemas.Chunk) (most int64) {
	for _, channel := range chunk.Channels {
		end, _ := run.Cutter.End(channel.Name)
		most = max(most, end)
	}
	return most
}

// behind returns by how many seconds all of a chunk's channels have passed its end.
func (run *Run) behind(chunk *schemas.Chunk) float64 {
	least := int64(math.MaxInt64)
	for _, channel := range chunk.Channels {
		end, _ := run.Cutter.End(channel.Name)
		least = min(least, end)
	}
	return float64(least-chunk.Stop()) / chunk.RateHz
}

// again decides on a chunk with numbers that a run has had: a repeat, a source that starts again, or neither.
func (r *Register) again(run *Run, chunk *schemas.Chunk) (*Run, error) {
	l := run.lane(chunk)
	if l == nil {
		l = &Lane{Midway: true}
	}
	differs, confirmed := l.compare(chunk)
	differs = differs || chunk.FirstSample < l.beginning() || run.Cutter.Differs(chunk)
	confirmed = confirmed || l.RepeatedTo > 0 && l.RepeatedTo <= chunk.FirstSample
	l.RepeatedTo = 0
	switch {
	case differs && chunk.FirstSample <= l.beginning():
		return r.begin(chunk)
	case differs:
		return nil, fmt.Errorf("its samples from %d on differ from those that came under the same numbers: give each source its own name or run", chunk.FirstSample)
	case confirmed:
		if chunk.Stop() < l.End { // a repeat that has caught up vouches for no later chunk
			l.RepeatedTo = chunk.Stop()
		}
	case run.behind(chunk) > longestRetry && chunk.Run == "" && (!chunk.Stored || !l.Midway):
		return nil, fmt.Errorf("the recording is already at sample %d, and this chunk starts at %d: count on, or give it a new run", run.end(chunk), chunk.FirstSample)
	}
	return run, nil
}

// inherited reports that the first release began the run, and that no sample has come since.
// That release kept neither a start time nor a `run`, so the next chunk that counts on supplies both.
func (run *Run) inherited() bool { return len(run.Lanes) == 0 }

// startsAlike reports whether a chunk's start time leaves it in a run. An inherited run takes what the first release took.
func (run *Run) startsAlike(chunk *schemas.Chunk) bool {
	if run.inherited() {
		return chunk.Stored || chunk.Run != "" || run.behind(chunk) <= longestRetry && (chunk.FirstSample > 0 || run.Open)
	}
	return run.ID != "" || chunk.StartTime.IsZero() || slices.ContainsFunc(run.Lanes, func(l *Lane) bool {
		return chunk.StartTime.Equal(l.Start) || chunk.StartTime.Equal(l.Restated)
	})
}

func (r *Register) cutsAlike(run *Run, chunk *schemas.Chunk) bool {
	if len(chunk.Settings) == 0 || maps.Equal(chunk.Settings, run.Settings) || maps.Equal(chunk.Settings, run.alias) {
		return true
	}
	cutting, err := r.defaults.With(chunk.Settings)
	if err != nil || !maps.Equal(cutting.Cutting(), run.cutting.Cutting()) {
		return false
	}
	run.alias = chunk.Settings
	return true
}

func (r *Register) wasRetired(chunk *schemas.Chunk) bool {
	key, known := keyOf(chunk.Run, chunk.StartTime, chunk.Channels[0].Name)
	return known && slices.ContainsFunc(r.Retired, func(old Retired) bool { return old.Key == key && chunk.FirstSample < old.End })
}

func (r *Register) begin(chunk *schemas.Chunk) (*Run, error) {
	if len(r.Runs) >= mostRuns {
		return nil, fmt.Errorf("%d runs are under way under this name: keep run, rate and unit the same from chunk to chunk, and count on", mostRuns)
	}
	run := &Run{ID: chunk.Run, Settings: chunk.Settings}
	if err := r.Resume(run, nil); err != nil {
		return nil, err
	}
	// A live source that starts again keeps its atoms and their numbers. So does what mends a file; another file may be anyone's.
	for _, earlier := range r.Runs {
		if (!chunk.Stored || Mends(chunk.Run, earlier.ID)) && maps.Equal(earlier.cutting.Cutting(), run.cutting.Cutting()) {
			run.Family = cmp.Or(earlier.Family, r.Recording(earlier.Number))
		}
	}
	return run, nil
}
