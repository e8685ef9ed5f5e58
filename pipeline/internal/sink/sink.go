// Package sink is the last stage: it announces events, and stores results in Parquet.
package sink

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/time/rate"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

// A recording's last results may trail the one marked final by this long, when several fitters share them.
const stragglers = time.Minute

// takenAtOnce bounds the results whose events wait for each other.
const takenAtOnce = 256

// Stage stores each trial's first result in Parquet, and announces its events. A pipeline has one.
type Stage struct {
	Bus       Bus
	Dir       string                                     // for the tables; a sink with a Handle function needs none
	Handle    func(context.Context, *ledger.Entry) error // if set, gets what is found, before it is stored
	FS        store.FS                                   // the disk by default
	RollEvery time.Duration                              // the longest that rows wait for their files; default 5m
	RollBytes int64                                      // the most rows that wait, by their size in memory; default 16 MiB
	Quiet     bool                                       // announce nothing
	FailFast  bool                                       // a failed commit ends Run, instead of being repeated

	// Lasting is for a broker that outlives the sink. The sink then moves the models of finished recordings from it to Dir,
	// audits what was never coded, and watches its disk.
	Lasting bool
	// Standby has Run wait while another sink works.
	Standby bool
	// SwitchFolder lets Dir take the rest of a pipeline whose earlier results are in another folder.
	SwitchFolder bool
	// Finish, once closed, has Run store what the queue holds and return.
	Finish <-chan struct{}
	// Progress, if set, is told of the seconds of signal in each trial that is taken.
	Progress func(seconds float64)
	// Study, if set, adds to the results what is known of their recordings.
	Study *ledger.Study

	writer       *store.Writer
	ledger       *ledger.Ledger
	announcer    *announcer
	labeller     labeller
	feed         *bus.Feed
	heldLimit    int64
	failure      atomic.Pointer[error]
	shelf        *models.Shelf
	noteRevision uint64
	disk         metrics.DiskProbe
	waits        metrics.Waits

	auditor     *auditor
	lastTaken   uint64              // the sequence number of the feed's last result
	behind      bool                // many wait behind that one, and an audit would only delay them
	suspects    map[string]*account // by recording: those of the last audit in which something was missing
	toldUncoded map[string]int64    // by recording: the samples that the broker knows to be uncoded

	waiting
	commit  *commit // the last that was started
	finalAt time.Time
	early   *rate.Limiter // of commits at a recording's end, so that a stuttering source leaves few files
}

// Healthy returns an error while the sink cannot store.
func (s *Stage) Healthy() error {
	if err := s.failure.Load(); err != nil {
		return *err
	}
	return cmp.Or(s.disk.Healthy(), s.waits.Overdue())
}

// Run works until the context ends or Finish is closed, and stores what it has taken either way.
func (s *Stage) Run(ctx context.Context) (err error) {
	s.RollEvery, s.RollBytes = cmp.Or(s.RollEvery, 5*time.Minute), cmp.Or(s.RollBytes, 16<<20)
	s.early = rate.NewLimiter(rate.Every(time.Minute), 20)
	s.announcer, s.auditor, s.toldUncoded = &announcer{bus: s.Bus, quiet: s.Quiet}, newAuditor(s.Bus), map[string]int64{}
	lease, leased, err := s.takeOver(ctx)
	if err != nil {
		return err
	}
	defer s.close()
	defer lease.Release()
	if err := s.claimFolder(leased); err != nil {
		return err
	}
	defer s.Bus.Attend(ctx, "sink")()
	err = s.serve(leased)
	if errors.Is(context.Cause(leased), bus.ErrLeaseLost) {
		return errSinkReplaced
	}
	return err
}

// serve returns once nothing uses the folder any more.
func (s *Stage) serve(leased context.Context) (err error) {
	ctx, stop := context.WithCancel(leased)
	var upkeep sync.WaitGroup
	if s.shelf = models.NewShelf(s.Bus, ""); s.Lasting && s.keepsTables() {
		s.shelf = models.NewShelf(s.Bus, s.Dir)
		upkeep.Go(func() { s.disk.Run(ctx, s.Bus.Failover(), s.writer.Probe) })
		upkeep.Go(func() { s.auditor.run(ctx) })
	}
	upkeep.Go(func() { s.shelf.Keep(ctx) })
	if s.keepsTables() && s.writer.State() != nil { // compacts what an earlier sink left
		err = s.startCommit(ctx)
	}
	for again := err == nil; again; {
		err = s.read(ctx)
		if again = errors.Is(err, bus.ErrFeedBroken); again {
			zerolog.Ctx(ctx).Info().Err(err).Msg("reading the results again from the oldest that is not stored")
		}
	}
	stop()
	upkeep.Wait()
	if leased.Err() != nil && !errors.Is(context.Cause(leased), bus.ErrLeaseLost) && len(s.held) > 0 {
		last, cancel := bus.Grace(ctx)
		defer cancel()
		if s.announcer.flush(last) == nil { // or else the next sink takes these results again
			return cmp.Or(s.flush(ctx), err)
		}
	}
	return cmp.Or(s.awaitCommit(), err)
}

func (s *Stage) read(ctx context.Context) (err error) {
	info, err := s.Bus.Info(ctx, bus.Results)
	if err != nil {
		return err
	}
	if s.heldLimit = info.Config.MaxBytes / 2; s.heldLimit <= 0 {
		s.heldLimit = 1 << 30
	}
	if err := s.announcer.resume(ctx); err != nil {
		return err
	}
	// A new feed repeats what waits here. Those rows stay, and the repeats are acked with them.
	s.held, s.heldBytes, s.lastTaken = nil, 0, 0
	if s.feed, err = s.Bus.OpenFeed(ctx, bus.Results, "sink", bus.Results.Subjects()); err != nil {
		return err
	}
	defer s.feed.Close()
	s.auditor.startOver()
	for {
		wait := 250 * time.Millisecond
		if s.Finish != nil || s.awaitsAcks() {
			wait = 10 * time.Millisecond
		}
		idle, err := s.takeArrived(ctx, wait)
		if err == nil && (idle || !s.behind) {
			select {
			case accounts := <-s.auditor.accounts:
				err = s.enterAudit(ctx, accounts)
			default:
			}
		}
		if err := cmp.Or(err, s.ackStored()); err != nil {
			return err
		}
		switch finished, err := s.finished(ctx, idle); {
		case err != nil:
			return err
		case finished:
			return s.flush(ctx)
		}
		if s.due(idle) {
			if err := s.startCommit(ctx); err != nil {
				return err
			}
		}
	}
}

// takeArrived waits for a result, takes those that came with it too, and announces their events in one round trip.
func (s *Stage) takeArrived(ctx context.Context, wait time.Duration) (idle bool, err error) {
	for taken := 0; taken == 0 || taken < takenAtOnce && s.feed.Ready() && !s.announcer.full() && !s.overfull(); taken++ {
		delivery, err := s.feed.Next(ctx, wait)
		if err == nil && delivery != nil {
			err = s.take(ctx, delivery)
		}
		if err != nil {
			return false, err
		}
		if delivery == nil {
			idle = taken == 0
			break
		}
		s.lastTaken, s.behind, wait = delivery.Sequence, delivery.Following > takenAtOnce, time.Millisecond
	}
	return idle, s.announcer.flush(ctx)
}

func (s *Stage) overfull() bool { return s.rowBytes >= s.RollBytes || s.heldBytes >= s.heldLimit }

func (s *Stage) awaitsAcks() bool {
	return s.commit != nil && len(s.commit.held) > 0 && s.failure.Load() == nil
}

func (s *Stage) finished(ctx context.Context, idle bool) (bool, error) {
	if !idle || !closed(s.Finish) {
		return false, nil
	}
	info, err := s.Bus.Info(ctx, bus.Results)
	return err == nil && info.State.Msgs == uint64(len(s.held)), err
}

// due reports that a commit should start. Only the limits on size make the sink wait for the commit before it.
func (s *Stage) due(idle bool) bool {
	switch {
	case len(s.held) == 0:
		return false
	case !s.keepsTables() || s.overfull():
		return true
	case s.commit != nil && !closed(s.commit.ended):
		s.commit.awaited.Store(true)
		return false
	}
	return time.Since(s.oldest) >= s.RollEvery || idle && s.Finish == nil && time.Since(s.finalAt) < stragglers && s.early.Allow()
}

func (s *Stage) take(ctx context.Context, delivery *bus.Delivery) error {
	result, err := bus.Decode(delivery.Headers(), delivery.Data(), schemas.DecodeResult)
	if err != nil {
		return s.reject(ctx, delivery, err)
	}
	s.labeller.label(ctx, s.Dir, result)
	entry, err := s.ledger.Prepare(result)
	if err != nil {
		return err
	}
	s.shelf.Used(entry.Model)
	if err := s.handOver(ctx, entry); err != nil {
		return err
	}
	if err := s.announcer.add(delivery, entry); err != nil {
		return err
	}
	if s.ledger.Enter(entry); len(entry.Trials) > 0 {
		s.entries = append(s.entries, entry)
	}
	if s.ledger.HasGaps(entry.Recording) { // a dead letter may have been sent again
		s.auditor.reopen(entry.Recording)
	}
	if s.oldest.IsZero() {
		s.oldest = time.Now()
	}
	if result.Final {
		s.finalAt = time.Now()
	}
	s.held, s.heldBytes, s.rowBytes = append(s.held, delivery.Receipt), s.heldBytes+delivery.Receipt.Bytes, s.rowBytes+entry.Bytes()
	metrics.Events.Add(float64(entry.EventCount))
	metrics.TrialsStored.Add(float64(len(entry.Trials)))
	metrics.TrialsRepeated.Add(float64(len(result.Trials) - len(entry.Trials)))
	for _, t := range entry.Trials {
		if s.Progress != nil {
			s.Progress(float64(t.CoreStop-t.CoreStart) / entry.FitRateHz())
		}
	}
	return nil
}

func (s *Stage) reject(ctx context.Context, delivery *bus.Delivery, reason error) error {
	if err := s.Bus.DeadLetter(ctx, bus.Results, delivery, reason); err != nil {
		return err
	}
	if err := sent.NoteRefusal(ctx, s.Bus, delivery.Subject(), reason); err != nil {
		return err
	}
	s.feed.Ack(delivery.Receipt)
	return nil
}
