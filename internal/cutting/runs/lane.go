package runs

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/schemas"
)

// mostLanes bounds a register. Channels beyond them are cut and timed as well, but their repeats are not probed.
const mostLanes = 64

// skipsKept bounds it too.
const skipsKept = 32

// Lane is the channels that a source sends together. It is known by the first.
type Lane struct {
	Channel    string
	RateHz     float64
	First, End int64
	Start      time.Time     `json:",omitzero"`  // of sample 0, as first known; trials count from it
	Restated   time.Time     `json:",omitzero"`  // the latest start_time, if that differs
	Late       time.Duration `json:",omitempty"` // how much later the latest chunk was stamped than counted
	// Probes holds the first channel's values 0, 1, 3, 7, 15, … samples after First, as float32; NaN where none came.
	// They tell a repeat from other samples in chunks of any size, and a week at 30 kHz has 35.
	Probes     []byte `json:",omitempty"`
	RepeatedTo int64  `json:",omitempty"` // where a repeat that the probes have confirmed goes on
	Midway     bool   `json:",omitempty"` // its channel had samples before First
	// Skipped holds the latest jumps in its numbers. Where a file has samples there, the broker lost them, and they can be sent again.
	Skipped spans.Set `json:",omitempty"`
}

func (run *Run) lane(chunk *schemas.Chunk) *Lane { return run.Lane(chunk.Channels[0].Name) }

// Lane returns the one that begins with a channel, or nil.
func (run *Run) Lane(channel string) *Lane {
	if i := slices.IndexFunc(run.Lanes, func(l *Lane) bool { return l.Channel == channel }); i >= 0 {
		return run.Lanes[i]
	}
	return nil
}

// Timed returns a chunk as the run's cutter takes it: with its lane's first start time, and its own time in FirstTime.
func (run *Run) Timed(chunk *schemas.Chunk) *schemas.Chunk {
	timed, counted := *chunk, segment.Counted(chunk.FirstSample, chunk.RateHz)
	if timed.StartTime.IsZero() && !timed.FirstTime.IsZero() {
		timed.StartTime = timed.FirstTime.Add(-counted)
	}
	if l := run.lane(chunk); l != nil && !l.Start.IsZero() {
		if timed.FirstTime.IsZero() {
			timed.FirstTime = cmp.Or(timed.StartTime, l.Start.Add(l.Late)).Add(counted)
		}
		timed.StartTime = l.Start
	}
	if year := timed.StartTime.Year(); year < 1 || year > 9999 { // no message could state it
		timed.StartTime = time.Time{}
	}
	return &timed
}

// Tally is what a chunk adds to the account.
type Tally struct {
	Account
	midway bool
}

// Tally must be called before the cutter takes the chunk.
func (run *Run) Tally(chunk *schemas.Chunk) (a Tally) {
	a.midway = run.end(chunk) > 0
	for _, channel := range chunk.Channels {
		end, waiting := run.Cutter.End(channel.Name)
		fresh := min(max(chunk.Stop()-end, 0), length(chunk))
		a.Taken += fresh
		a.Repeated += length(chunk) - fresh
		if end > 0 && fresh > 0 || waiting && chunk.Boundary != schemas.BoundaryNone {
			a.Missing += max(chunk.FirstSample-end, 0)
		}
	}
	return a
}

// Note enters a chunk that the cutter has taken.
func (run *Run) Note(chunk *schemas.Chunk, tally Tally) {
	run.Account = Account{run.Taken + tally.Taken, run.Missing + tally.Missing, run.Repeated + tally.Repeated}
	timed, l := run.Timed(chunk), run.lane(chunk)
	if l != nil && run.ID != "" && tally.Missing > 0 {
		skipped := l.Skipped.With(l.End, chunk.FirstSample)
		l.Skipped = skipped[max(len(skipped)-skipsKept, 0):]
	}
	if tally.Taken == 0 || l == nil && len(run.Lanes) == mostLanes {
		return
	}
	if run.inherited() {
		run.ID = chunk.Run
	}
	if l == nil {
		l = &Lane{Channel: chunk.Channels[0].Name, RateHz: chunk.RateHz, First: chunk.FirstSample, Midway: tally.midway}
		run.Lanes = append(run.Lanes, l)
	}
	l.Start, l.Late, l.End = timed.StartTime, segment.Lateness(timed), max(l.End, chunk.Stop())
	if !chunk.StartTime.Equal(l.Start) && !chunk.StartTime.IsZero() {
		l.Restated = chunk.StartTime
	}
	for at := l.probeAt(len(l.Probes) / 4); at < chunk.Stop(); at = l.probeAt(len(l.Probes) / 4) {
		value := math.NaN()
		if at >= chunk.FirstSample {
			value = chunk.Channels[0].Samples[at-chunk.FirstSample]
		}
		l.Probes = binary.LittleEndian.AppendUint32(l.Probes, math.Float32bits(float32(value)))
	}
}

// beginning returns the number before which the lane is known to have had no sample.
func (l *Lane) beginning() int64 {
	if l.Midway {
		return 0
	}
	return l.First
}

func (l *Lane) probeAt(i int) int64 { return l.First + 1<<i - 1 }

func (l *Lane) probe(i int) float32 {
	return math.Float32frombits(binary.LittleEndian.Uint32(l.Probes[4*i:]))
}

// compare looks at the probes that a chunk covers. Equal values confirm nothing while the signal is flat.
func (l *Lane) compare(chunk *schemas.Chunk) (differs, confirmed bool) {
	for i := range len(l.Probes) / 4 {
		at, was := l.probeAt(i), l.probe(i)
		if at < chunk.FirstSample || at >= chunk.Stop() || math.IsNaN(float64(was)) {
			continue
		}
		if was != float32(chunk.Channels[0].Samples[at-chunk.FirstSample]) {
			return true, false
		}
		confirmed = confirmed || was != l.probe(0)
	}
	return false, confirmed
}
