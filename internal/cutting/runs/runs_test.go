package runs_test

import (
	"math"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

func TestARunOfTheFirstReleaseGoesOnOrIsFollowedByAnother(t *testing.T) {
	for name, c := range map[string]struct {
		first        int64
		stored, same bool
	}{
		"a source that goes on": {first: 9000, same: true},
		"a retry":               {first: 8900, same: true},
		"a file sent again":     {first: 0, stored: true, same: true},
		"a restart":             {first: 0},
	} {
		defaults, err := settings.Parse()
		if err != nil {
			t.Fatal(err)
		}
		register, old := runs.NewRegister("bed", defaults), new(runs.Run)
		register.Add(old, 1)
		if err := register.Resume(old, map[string]segment.Cursor{"a": {Rate: 100, Progress: segment.Progress{Floor: 9000, Next: 9000}}}); err != nil {
			t.Fatal(err)
		}
		run, err := register.Place(&schemas.Chunk{
			Origin: schemas.Origin{Recording: "bed", RateHz: 100, StartTime: time.Unix(1e9, 0)}, FirstSample: c.first, Stored: c.stored,
			Channels: []schemas.ChunkChannel{{Name: "a", Unit: "uV", Samples: make([]float64, 100)}},
		})
		if err != nil || (run == old) != c.same {
			t.Errorf("%s: got run %+v, %v", name, run, err)
		}
	}
}

func TestTheJournalRecallsWhereChunksWent(t *testing.T) {
	var j runs.Journal
	at := func(sequence uint64) time.Time { return time.Unix(int64(sequence), 0) }
	went := map[uint64]int{10: 1, 11: 1, 14: 2, 15: 0, 17: 1, 20: 1}
	for _, sequence := range []uint64{10, 11, 14, 15, 17, 20} {
		j.Record(sequence, at(sequence), went[sequence])
	}
	j.Keep([]uint64{14, 17})
	went[10], went[11] = 0, 0
	for sequence, want := range went {
		if got, seen := j.Recall(sequence, at(sequence)); got != want || !seen {
			t.Errorf("chunk %d went to run %d, not %d; seen: %t", sequence, got, want, seen)
		}
	}
	if _, seen := j.Recall(17, at(math.MaxInt32)); seen {
		t.Error("a number that the broker gave again after a power cut is taken for the old chunk")
	}
}

func TestAnEarlierRepeatDoesNotSwallowAnotherSourceWhoseClockIsSet(t *testing.T) {
	for name, c := range map[string]struct{ repeated, first int64 }{
		"a whole repeat":                      {repeated: 1200, first: 1300},
		"a whole repeat that ended just here": {repeated: 1200, first: 1200},
		"an abandoned repeat":                 {repeated: 600, first: 1300},
	} {
		defaults, err := settings.Parse()
		if err != nil {
			t.Fatal(err)
		}
		register := runs.NewRegister("bed", defaults)
		send := func(start, first, stop int64) (run *runs.Run) {
			for ; first < stop; first += 100 {
				samples := make([]float64, 100)
				for i := range samples {
					samples[i] = math.Sin(float64(start + first + int64(i)))
				}
				chunk := &schemas.Chunk{
					Origin: schemas.Origin{Recording: "bed", RateHz: 100, StartTime: time.Unix(start, 0)}, FirstSample: first,
					Channels: []schemas.ChunkChannel{{Name: "a", Unit: "uV", Samples: samples}},
				}
				if run, err = register.Place(chunk); err != nil {
					t.Fatalf("%s: %v", name, err)
				}
				tally := run.Tally(chunk)
				if _, err := run.Cutter.Push(run.Timed(chunk)); err != nil {
					t.Fatalf("%s: %v", name, err)
				}
				if run.Number == 0 {
					register.Add(run, register.Count+1)
				}
				run.Note(chunk, tally)
			}
			return run
		}
		send(1e9, 0, 1200)
		send(1e9, 0, c.repeated)
		send(1e9, 1200, 9000)
		second := send(2e9, 0, c.first)
		if run := send(2e9+7, c.first, c.first+100); run != second || second.Taken != c.first+100 {
			t.Errorf("%s: the chunk went to run %d, and run %d has %d samples", name, run.Number, second.Number, second.Taken)
		}
	}
}
