package ledger

import (
	"math/rand/v2"
	"testing"

	"github.com/acscflow/acscflow/schemas"
)

func TestTrialsInAnyOrderAndAcrossRestartsAreEnteredOnce(t *testing.T) {
	const trials, core, stride = 200, 100, 150 // a gap follows every core
	rng, entries, state := rand.New(rand.NewPCG(1, 0)), []*Entry(nil), []byte(nil)
	versions := map[int64]bool{}
	for _, n := range rng.Perm(3 * trials) {
		l, err := Open(state, "pipeline")
		if err != nil {
			t.Fatal(err)
		}
		start := int64(n % trials * stride)
		trial := schemas.CodedTrial{TrialHead: schemas.TrialHead{Channel: "a", CoreStart: start, CoreStop: start + core, After: max(start-stride+core, 0)}}
		result := &schemas.Result{
			Frame: schemas.Frame{Origin: schemas.Origin{Recording: "r", RateHz: 1}, Up: 1, Down: 1}, Model: "m",
			DictionaryVersion: 1 + rng.Int64N(300), Atoms: make([]schemas.ResultAtom, 1), Trials: []schemas.CodedTrial{trial, trial},
		}
		entry := l.Prepare(result)
		entries = append(entries, entry)
		if l.Enter(entry); len(entry.Trials) > 0 {
			versions[result.DictionaryVersion] = true
		}
		if state, err = l.State(); err != nil {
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
	if l, _ := Open(state, ""); len(l.Cores["r"]["a"]) != 1 || l.Pipeline != "pipeline" {
		t.Errorf("a whole channel takes more than one run, or the folder's pipeline is forgotten: %+v", l)
	}
}

func TestALedgerOfAnotherFormatIsRefused(t *testing.T) {
	for _, state := range []string{`{"Format":2}`, `{"Format"`} {
		if _, err := Open([]byte(state), ""); err == nil {
			t.Errorf("%s is accepted", state)
		}
	}
}
