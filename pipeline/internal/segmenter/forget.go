package segmenter

import (
	"context"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

const (
	// namesKept is how many finished names keep their whole state, so that they can go on and status can show them.
	namesKept = 200
	// A name whose sender never ended it counts as finished after this long.
	abandonedAfter = 30 * 24 * time.Hour
)

// forgetFinished leaves only a tombstone of each finished name but the latest, until the context ends.
func (s *Stage) forgetFinished(ctx context.Context) error {
	for {
		if err := bus.Sleep(ctx, s.Bus.Failover()/2); err != nil {
			return err
		}
		if !s.released.Swap(false) {
			continue
		}
		finished, err := s.finishedNames(ctx)
		if err != nil {
			return err
		}
		for _, register := range finished[:max(len(finished)-namesKept, 0)] {
			if err := s.forget(ctx, register); err != nil {
				return err
			}
		}
	}
}

// finishedNames returns their registers, oldest first, unless there are few.
func (s *Stage) finishedNames(ctx context.Context) (finished []*runs.Register, err error) {
	var keys []string
	err = s.Bus.Retry(ctx, "list the recordings", func(ctx context.Context) (err error) {
		keys, err = s.Bus.Keys(ctx, runs.KeyKind)
		return err
	})
	if err != nil || len(keys) <= namesKept {
		return nil, err
	}
	for _, key := range keys {
		register := new(runs.Register)
		revision, err := s.Bus.GetJSON(ctx, key, runs.Format, register)
		if err != nil {
			return nil, err
		}
		open := slices.ContainsFunc(register.Runs, func(run *runs.Run) bool { return run.Open })
		if revision > 0 && !open && (register.Ended || time.Since(register.SeenAt) > abandonedAfter) {
			finished = append(finished, register)
		}
	}
	slices.SortFunc(finished, func(a, b *runs.Register) int { return a.SeenAt.Compare(b.SeenAt) })
	return finished, nil
}

// forget does nothing if the name has been heard from since its register was read.
// The tombstone is written first and the register removed next, so that a crash leaves one of them in charge.
func (s *Stage) forget(ctx context.Context, seen *runs.Register) error {
	name, subject := seen.Name, schemas.RawSubject(seen.Name)
	lease, _, err := s.Bus.TryLease(ctx, bus.Key("recording", subject), s.owner+" forgets")
	if lease == nil {
		s.released.Store(true)
		return err
	}
	defer lease.Release()
	key, register := bus.Key(runs.KeyKind, name), new(runs.Register)
	revision, err := s.Bus.GetJSON(ctx, key, runs.Format, register)
	if err != nil || revision == 0 || register.Seen != seen.Seen {
		return err
	}
	if waiting, err := s.Bus.Peek(ctx, bus.Raw, subject, 1); waiting != nil || err != nil {
		return err
	}
	incomplete, err := s.incomplete(ctx, register)
	if err != nil || incomplete && time.Since(register.SeenAt) <= abandonedAfter {
		return err
	}
	stone, err := sent.ReadTombstone(ctx, s.Bus, name)
	if err != nil {
		return err
	}
	bookmarks, err := sent.FinishedBookmarks(ctx, s.Bus, name, &stone)
	if err != nil {
		return err
	}
	if incomplete { // so that its file is not taken for one that is stored
		stone.File = nil
	}
	gone := register.Retire(0)
	stone.Count, stone.Retired = register.Count, register.Retired
	if written, err := stone.Write(ctx, s.Bus, name); !written {
		return err
	}
	for _, stored := range append([]sent.StoredKey{{Key: key, Revision: revision}}, bookmarks...) {
		if err := s.Bus.Forget(ctx, stored.Key, stored.Revision); err != nil {
			return err
		}
	}
	for _, run := range gone {
		checkpoint, err := loadCheckpoint(ctx, s.Bus, register.Recording(run.Number))
		if err == nil {
			err = checkpoint.remove(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// incomplete reports that some of a name's samples wait to be sent again.
func (s *Stage) incomplete(ctx context.Context, register *runs.Register) (bool, error) {
	for _, run := range register.Runs {
		if uncoded, _, err := sent.ReadUncoded(ctx, s.Bus, register.Recording(run.Number)); err != nil || uncoded.Outstanding() {
			return true, err
		}
	}
	return false, nil
}
