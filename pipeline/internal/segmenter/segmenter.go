// Package segmenter is the second stage: it cuts chunks into batches of trials.
package segmenter

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

const (
	// largestRawQueue ends the growth that held chunks may ask of the raw queue.
	largestRawQueue = 8 << 30
	// With this many recordings, silent ones are let go sooner, since each has a consumer on the broker.
	crowd = 500
	// openAtOnce keeps a backlog of recordings from flooding the broker with requests.
	openAtOnce = 16
)

// Stage takes on recordings that no other segmenter owns, and turns their chunks into batches of trials.
type Stage struct {
	Bus      Bus
	Settings *settings.Settings // for what a recording's chunks do not state
	Stall    time.Duration      // silence after which a live channel's last trial is cut; default 5s
	Poll     time.Duration      // between looks for new recordings; default 200ms
	// StoredStall is Stall for a file whose sender has gone without an end; default 30s, and never less than Stall.
	StoredStall time.Duration
	// Gather is the longest that a live backlog's trials wait for a fuller batch. At 0 no batch depends on timing.
	Gather time.Duration

	owner     string
	opening   chan struct{} // a slot for each feed that is being opened
	claims    claims
	owned     atomic.Int64
	released  atomic.Bool  // a recording was let go since finished ones were last looked for
	heldBytes atomic.Int64 // of chunks that were read and cannot be acked yet
}

// Run works until the context ends.
func (s *Stage) Run(ctx context.Context) error {
	s.owner, s.claims.bySubject, s.opening = rand.Text(), map[string]*claim{}, make(chan struct{}, openAtOnce)
	s.Stall, s.Poll = cmp.Or(s.Stall, 5*time.Second), cmp.Or(s.Poll, 200*time.Millisecond)
	s.StoredStall = cmp.Or(s.StoredStall, 30*time.Second)
	defer s.Bus.Attend(ctx, "segmenter")()
	stop, err := s.Bus.Listen(offerSubject, s.hearOffer)
	if err != nil {
		return err
	}
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return s.countSegmenters(ctx) })
	group.Go(func() error { return s.forgetFinished(ctx) })
	group.Go(func() error {
		for {
			info, err := s.Bus.Info(ctx, bus.Raw)
			if err != nil {
				return err
			}
			s.makeRoom(ctx, info)
			s.claims.balance(info.State.Subjects)
			load := int(s.owned.Load())
			for subject := range info.State.Subjects {
				c := s.claims.add(subject)
				if c == nil {
					continue
				}
				// Hesitating leaves recordings that start together to less busy segmenters.
				hesitation := time.Duration(min(load, 10)) * s.Poll / 5
				load++
				group.Go(func() error { return s.adopt(ctx, subject, c, hesitation) })
			}
			if err := bus.Sleep(ctx, s.Poll); err != nil {
				return err
			}
		}
	})
	return group.Wait()
}

// adopt cuts a recording, unless another segmenter does.
func (s *Stage) adopt(ctx context.Context, subject string, c *claim, hesitation time.Duration) error {
	defer s.claims.remove(subject)
	if _, err := c.wait(ctx, hesitation); err != nil {
		return err
	}
	for {
		lease, leased, err := s.Bus.TryLease(ctx, bus.Key("recording", subject), s.owner)
		if lease != nil {
			return s.own(ctx, leased, lease, subject, c)
		} else if err != nil {
			return err
		}
		if offered, err := c.wait(ctx, s.Bus.Failover()/4); !offered {
			return err
		}
	}
}

func (s *Stage) own(ctx, leased context.Context, lease *bus.Lease, subject string, c *claim) error {
	c.owned.Store(true)
	metrics.Recordings.Set(float64(s.owned.Add(1)))
	err := s.serve(leased, subject, c)
	metrics.Recordings.Set(float64(s.owned.Add(-1)))
	c.owned.Store(false)
	lost := errors.Is(context.Cause(leased), bus.ErrLeaseLost) || errors.Is(err, bus.ErrConflict)
	lease.Release()
	switch {
	case lost:
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "taken_over").Str("subject", subject).Msg("another segmenter took over this recording")
		return nil
	case errors.Is(err, errHandedOver):
		zerolog.Ctx(ctx).Info().Str("subject", subject).Msg("offering this recording to a less busy segmenter")
		s.Bus.Tell(&nats.Msg{Subject: offerSubject, Data: []byte(subject)})
		return bus.Sleep(ctx, min(s.Bus.Failover()/2, offerPatience))
	}
	return err
}

func (s *Stage) crowded() bool { return s.owned.Load() > crowd }

func (s *Stage) openFeed(ctx context.Context, name string) (*bus.Feed, error) {
	select {
	case s.opening <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	defer func() { <-s.opening }()
	return s.Bus.OpenFeed(ctx, bus.Raw, "segmenter-"+bus.Key("", name)[1:], schemas.RawSubject(name))
}

// serve cuts a recording until nothing of it is left in the queue.
func (s *Stage) serve(ctx context.Context, subject string, c *claim) error {
	recording, err := schemas.UnescapeToken(strings.TrimPrefix(subject, "acsc.raw."))
	if err != nil || schemas.RawSubject(recording) != subject {
		return s.Bus.Sweep(ctx, bus.Raw, subject, fmt.Errorf("the recording's name is not escaped as documented: publish on %s", schemas.RawSubject(recording)))
	}
	log := zerolog.Ctx(ctx).With().Str("recording", recording).Logger()
	for {
		err := s.cut(log.WithContext(ctx), recording, &c.leaving)
		if !errors.Is(err, bus.ErrFeedBroken) {
			return err
		}
		log.Info().Err(err).Msg("reading the recording again from its checkpoint")
	}
}

// makeRoom enlarges the raw queue before the chunks that unfinished trials need can fill it, which would stop them for good.
// Other segmenters' recordings are taken to hold as much as ours; one whose recordings hold more asks for more.
func (s *Stage) makeRoom(ctx context.Context, info *jetstream.StreamInfo) {
	owned := max(s.owned.Load(), 1)
	held := min(s.heldBytes.Load()*int64(len(info.State.Subjects))/owned, int64(info.State.Bytes))
	limit := info.Config.MaxBytes
	if limit <= 0 || limit >= largestRawQueue || held+max(held/4, int64(s.Bus.MaxPayload())) < limit {
		return
	}
	limit = min(max(limit*5/4, held*3/2), largestRawQueue)
	if err := s.Bus.Enlarge(ctx, bus.Raw, limit); err != nil && ctx.Err() == nil {
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "queue_too_small").Err(err).Msgf("unfinished trials need a raw queue of %d MiB, which the broker refuses: give it room, or shorten --trial-length", limit>>20)
		_ = bus.Sleep(ctx, s.Bus.Failover()) // the caller notices an ended context
	}
}
