package ledger

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/acscflow/acscflow/schemas"
)

func TestTrialsInAnyOrderAndAcrossRestartsAreEnteredOnce(t *testing.T) {
	const trials, core, stride = 200, 100, 150 // a gap follows every core
	rng, entries, state := rand.New(rand.NewPCG(1, 0)), []*Entry(nil), []byte(nil)
	versions := map[int64]bool{}
	for _, n := range rng.Perm(3 * trials) {
		l, err := Open(state, "pipeline", nil)
		if err != nil {
			t.Fatal(err)
		}
		start := int64(n % trials * stride)
		trial := schemas.CodedTrial{TrialHead: schemas.TrialHead{Channel: "a", CoreStart: start, CoreStop: start + core, After: max(start-stride+core, 0)}}
		result := &schemas.Result{
			Frame: schemas.Frame{Origin: schemas.Origin{Recording: "r", RateHz: 1}, Up: 1, Down: 1}, Model: "m",
			DictionaryVersion: 1 + rng.Int64N(300), Atoms: make([]schemas.ResultAtom, 1), Trials: []schemas.CodedTrial{trial, trial},
		}
		entry := prepared(t, l, result)
		entries = append(entries, entry)
		if l.Enter(entry); len(entry.Trials) > 0 {
			versions[result.DictionaryVersion] = true
		}
		if state, _, err = l.State(); err != nil {
			t.Fatal(err)
		}
	}
	rows, starts := Rows(entries), map[int64]bool{}
	for _, w := range rows.Weights {
		starts[w.Start] = true
	}
	if len(rows.Weights) != trials || len(starts) != trials || len(rows.Recordings) != 1 || len(rows.Atoms) != len(versions) {
		t.Errorf("%d rows for %d of %d trials, %d for one channel, and %d for %d atoms", len(rows.Weights), len(starts), trials, len(rows.Recordings), len(rows.Atoms), len(versions))
	}
	if l, _ := Open(state, "", nil); len(l.Cores["r"]["a"]) != 1 || l.Pipeline != "pipeline" {
		t.Errorf("a whole channel takes more than one run, or the folder's pipeline is forgotten: %+v", l)
	}
}

func TestAnEventHasItsFineTimeAndMeasuresAfterTheWire(t *testing.T) {
	start, null := time.Date(2024, 5, 6, 7, 8, 9, 0, time.UTC), float32(math.NaN())
	sent := schemas.Result{
		Frame: schemas.Frame{Origin: schemas.Origin{Recording: "r", RateHz: 1000, StartTime: start}, Up: 1, Down: 4, AtomLength: 1},
		Model: "m", DictionaryVersion: 1, Atoms: []schemas.ResultAtom{{Waveform: []float64{1}}},
		Trials: []schemas.CodedTrial{{
			TrialHead: schemas.TrialHead{Channel: "a", CoreStop: 100}, Stride: 1,
			EventAtoms: make([]int32, 3), EventPeaks: []int64{0, 10, 11}, EventOffsets: []float64{-0.5, 0.45, -0.5},
			EventAmplitudes: make([]float64, 3), EventScores: make([]float64, 3), EventWeights: make([]float64, 3),
			EventMeasures: append(make([]float32, 16), -0.03125, 2, 3, 4, 5, 6, null, 0.5),
		}},
	}
	data, _ := sent.Encode()
	result, err := schemas.DecodeResult(data)
	if err != nil {
		t.Fatal(err)
	}
	l, _ := Open(nil, "", nil)
	events := prepared(t, l, result).Events()
	first, second, third := events[0], events[1], events[2]
	if first.Sample != 0 || first.TimeS != 0 || second.Sample != 42 || math.Abs(second.TimeS-0.0418) > 1e-12 ||
		second.Timestamp.Sub(start) != 41800*time.Microsecond || third.Sample != 42 || third.ID == second.ID {
		t.Errorf("the events are %+v", events)
	}
	if third.OnsetS.Value != third.TimeS-0.03125 || third.DecayS.Value != 6 || third.FrequencyHz.Valid || !third.Fit.Valid {
		t.Errorf("the measures are %+v", third.Measures)
	}
}

func TestALedgerOfAnotherFormatIsRefused(t *testing.T) {
	for _, state := range []string{`{"Format":3}`, `{"Format"`} {
		if _, err := Open([]byte(state), "", nil); err == nil {
			t.Errorf("%s is accepted", state)
		}
	}
}
