package sink

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// A long compaction, such as that of an earlier release's folder, makes way for a commit after this time.
const compactionTurn = 5 * time.Second

// waiting is results that were taken, and are not stored yet.
type waiting struct {
	entries   []*ledger.Entry
	gaps      []store.Gap // that an audit found
	rowBytes  int64
	held      []bus.Receipt
	heldBytes int64
	oldest    time.Time // when the first came
}

// commit is results on their way to disk. It runs beside the sink, so that events do not wait for a disk.
type commit struct {
	waiting
	feed    *bus.Feed
	err     error
	stored  chan struct{} // closed once the rows are durable, or err is set
	ended   chan struct{} // closed once the compaction after it is over too
	awaited atomic.Bool
}

func closed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}

// startCommit waits for the commit before it. A folder's first commit is made even without rows.
// What is stored must have been announced, so the announcer must be flushed.
func (s *Stage) startCommit(ctx context.Context) (err error) {
	if !s.keepsTables() {
		s.ack(s.feed, s.held)
		s.waiting = waiting{}
		return nil
	}
	if err := s.awaitCommit(); err != nil {
		return err
	}
	var state []byte
	var archived map[string][]byte
	if s.rowBytes > 0 || s.writer.State() == nil {
		if state, archived, err = s.ledger.State(); err != nil {
			return err
		}
	}
	c := &commit{waiting: s.waiting, feed: s.feed, stored: make(chan struct{}), ended: make(chan struct{})}
	s.waiting, s.commit = waiting{}, c
	go func() {
		defer close(c.ended)
		if state != nil {
			c.err = s.write(ctx, &c.waiting, state, archived)
		}
		c.entries = nil
		close(c.stored)
		if c.err == nil {
			s.compact(ctx, &c.awaited)
		}
	}()
	return nil
}

// ackStored acks the last commit's results once they are durable, and only then.
func (s *Stage) ackStored() error {
	c := s.commit
	if c == nil || !closed(c.stored) {
		return nil
	}
	if c.err == nil {
		s.ack(c.feed, c.held)
		c.held = nil
	}
	return c.err
}

func (s *Stage) ack(feed *bus.Feed, receipts []bus.Receipt) {
	for _, receipt := range receipts {
		feed.Ack(receipt)
	}
}

// awaitCommit returns once nothing else uses the folder. A commit that failed fails every later one.
func (s *Stage) awaitCommit() error {
	if s.commit == nil {
		return nil
	}
	s.commit.awaited.Store(true)
	<-s.commit.stored
	err := s.ackStored()
	<-s.commit.ended
	return err
}

// flush stores all that was taken.
func (s *Stage) flush(ctx context.Context) error {
	if err := s.startCommit(ctx); err != nil {
		return err
	}
	return s.awaitCommit()
}

// write tries until the rows are durable, and once more after the context has ended.
func (s *Stage) write(ctx context.Context, taken *waiting, state []byte, archived map[string][]byte) error {
	rows := ledger.Rows(taken.entries)
	rows.Gaps = append(rows.Gaps, taken.gaps...)
	for pause := 100 * time.Millisecond; ; pause = min(2*pause, 5*time.Second) {
		err := s.writer.Archive(archived)
		if err == nil {
			err = s.writer.Commit(rows, state)
		}
		if err == nil {
			break
		}
		metrics.CommitFailures.Inc()
		if s.FailFast || ctx.Err() != nil {
			return err
		}
		s.failure.Store(&err)
		zerolog.Ctx(ctx).Error().Str(usage.CodeKey, "cannot_store").Err(err).Msg("cannot store results; they stay in the broker, and the pipeline waits")
		_ = bus.Sleep(ctx, pause)
	}
	s.failure.Store(nil)
	metrics.Commits.Inc()
	zerolog.Ctx(ctx).Info().Int("trials", len(rows.Weights)).Int("events", len(rows.Events)).Msg("stored")
	return s.noteFolder(ctx)
}

// compact only warns of a failure, since the tables are whole without it.
func (s *Stage) compact(ctx context.Context, awaited *atomic.Bool) {
	for began := time.Now(); ctx.Err() == nil && (!awaited.Load() || time.Since(began) < compactionTurn); {
		more, err := s.writer.Compact(ctx)
		switch {
		case !more:
			return
		case err == nil:
			metrics.Compactions.Inc()
		case ctx.Err() == nil:
			metrics.CompactionFailures.Inc()
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "cannot_merge").Err(err).Msg("cannot merge small files; no row is lost, and the sink will try again")
		}
	}
}
