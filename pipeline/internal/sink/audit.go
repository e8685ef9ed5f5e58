package sink

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

// Whatever loses a trial, a dead letter or a power cut, leaves the same trace: a segmenter's cursor has passed it,
// no queue holds it, and the ledger lacks it. The auditor reads the first two, in the order of the flow, and the sink the last.

// settledAfter is how many audits must find a finished run as it was, since its register is saved before its cursors.
const settledAfter = 2

// account is what the tables must hold of one recording, once the results that are queued now have been taken.
type account struct {
	recording string
	began     time.Time
	refused   bool // chunks under its name became dead letters
	epoch     int64
	cursors   map[string]sent.Cursor
	first     map[float64]int64    // the first sample that the segmenter had, by rate
	unseen    map[string]spans.Set // by channel: what a file's ingest sent, and the segmenter never had
	mark      mark                 // zero while more can come
}

// mark tells a finished run from the same one after it has gone on.
type mark struct {
	taken int64
	times int
}

type auditor struct {
	bus      Bus
	accounts chan []*account // to the sink
	epoch    atomic.Int64    // counts the sink's feeds. The broker may have lost what was read of it under an earlier one.

	mu      sync.Mutex
	settled map[string]mark // by recording
}

func newAuditor(b Bus) *auditor {
	return &auditor{bus: b, accounts: make(chan []*account), settled: map[string]mark{}}
}

// startOver has every recording audited again.
func (a *auditor) startOver() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.epoch.Add(1)
	clear(a.settled)
}

// reopen has one recording audited again.
func (a *auditor) reopen(recording string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.settled, recording)
}

// run audits once in each Failover, until the context ends.
func (a *auditor) run(ctx context.Context) {
	for bus.Sleep(ctx, a.bus.Failover()) == nil {
		epoch := a.epoch.Load()
		accounts, err := a.gather(ctx)
		if err != nil && ctx.Err() == nil {
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "cannot_audit").Err(err).Msg("cannot look for signal that was never coded")
		}
		for _, ac := range accounts {
			ac.epoch = epoch
		}
		select {
		case a.accounts <- accounts:
		case <-ctx.Done():
		}
	}
}

func (a *auditor) note(ac *account) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if before := a.settled[ac.recording]; before.taken == ac.mark.taken {
		ac.mark.times = before.times
	}
	if ac.mark.taken > 0 {
		a.settled[ac.recording] = mark{ac.mark.taken, ac.mark.times + 1}
	}
}

// unsettled returns the numbers of a name's runs that need an audit, and adds all its recordings to known.
func (a *auditor) unsettled(register *runs.Register, known map[string]bool) (numbers []int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, run := range register.Runs {
		recording := register.Recording(run.Number)
		if was := a.settled[recording]; run.Open || was.taken != run.Taken || was.times < settledAfter {
			numbers = append(numbers, run.Number)
		}
		known[recording] = true
	}
	return numbers
}

// gather returns the accounts of the recordings that have no batch waiting.
func (a *auditor) gather(ctx context.Context) (accounts []*account, err error) {
	var keys []string
	err = a.bus.Retry(ctx, "list the recordings", func(ctx context.Context) (err error) {
		keys, err = a.bus.Keys(ctx, runs.KeyKind)
		return err
	})
	known := map[string]bool{}
	for i := 0; i < len(keys) && err == nil; i++ {
		register := new(runs.Register)
		if _, err = a.bus.GetJSON(ctx, keys[i], runs.Format, register); err == nil {
			accounts, err = a.appendAccounts(ctx, accounts, register, a.unsettled(register, known))
		}
	}
	if err != nil {
		return nil, err
	}
	a.mu.Lock()
	maps.DeleteFunc(a.settled, func(recording string, _ mark) bool { return !known[recording] })
	a.mu.Unlock()
	trials, err := a.bus.Info(ctx, bus.Trials)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(accounts, func(ac *account) bool { return trials.State.Subjects[schemas.TrialsSubject(ac.recording)] > 0 }), nil
}

func (a *auditor) appendAccounts(ctx context.Context, accounts []*account, register *runs.Register, numbers []int) ([]*account, error) {
	for _, number := range numbers {
		run := register.Find(number)
		ac := &account{recording: register.Recording(number), began: run.BeganAt, refused: register.Refused.Chunks > 0}
		ac.cursors, ac.first = map[string]sent.Cursor{}, map[float64]int64{}
		for _, l := range run.Lanes {
			if first, known := ac.first[l.RateHz]; !known || l.First < first {
				ac.first[l.RateHz] = l.First
			}
		}
		pages, err := sent.ReadCursors(ctx, a.bus, ac.recording)
		if err != nil {
			return nil, err
		}
		for _, page := range pages {
			maps.Copy(ac.cursors, page.Cursors)
		}
		if !run.Open {
			unseen, final, err := sent.Unseen(ctx, a.bus, register.Name, run.ID)
			if err != nil {
				return nil, err
			}
			if ac.unseen = unseen; final {
				ac.mark.taken = run.Taken
			}
		}
		accounts = append(accounts, ac)
	}
	return accounts, nil
}
