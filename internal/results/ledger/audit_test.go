package ledger

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/spans"
)

func TestAnAuditFindsEachHoleOnceAndNoneThatAnotherFolderMayHold(t *testing.T) {
	l, _ := Open(nil, "", nil)
	l.Since = time.Unix(100, 0)
	audit := func(recording int, began, next int64, want spans.Set) {
		t.Helper()
		cuts := map[string]Cut{"a": {Next: next, Up: 1, Down: 4, First: 2, End: math.MaxInt64}}
		f, err := l.Audit(trialOf(recording, 0).Recording, time.Unix(began, 0), cuts, nil)
		must(t, err)
		if must(t, l.EnterFinding(f)); !slices.Equal(f.New["a"], want) {
			t.Errorf("recording %d, cut to %d, has the new holes %v, not %v", recording, next, f.New["a"], want)
		}
	}
	for _, recording := range []int{1, 2} {
		l.Enter(prepared(t, l, trialOf(recording, 10)))
	}
	audit(1, 101, 30, spans.Set{{2, 40}, {80, 120}})
	audit(2, 99, 30, nil)
	state, _, err := l.State()
	must(t, err)
	l, err = Open(state, "", nil)
	must(t, err)
	audit(1, 101, 40, spans.Set{{120, 160}})
	audit(2, 99, 40, spans.Set{{120, 160}})
	if len(prepared(t, l, trialOf(1, 20)).Trials) != 1 {
		t.Error("a trial that comes after all is dropped")
	}
}
