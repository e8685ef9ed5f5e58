package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/acscflow/acscflow/internal/observe/ops"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// largestRawQueue ends the growth that held chunks may ask of the raw queue.
const largestRawQueue = 8 << 30

// Segmenter takes on recordings that no other segmenter owns, and turns their chunks into batches of trials.
type Segmenter struct {
	Bus      *bus.Bus
	Settings *settings.Settings
	Stall    time.Duration // silence after which a live channel's last trial is cut; default 5s
	Poll     time.Duration // between looks for new recordings; default 200ms

	owner     string
	mu        sync.Mutex
	owned     map[string]bool // by subject
	heldBytes atomic.Int64    // of chunks that were read and cannot be acked yet
}

// Run works until the context ends.
func (s *Segmenter) Run(ctx context.Context) error {
	s.owner, s.owned = rand.Text(), map[string]bool{}
	s.Stall, s.Poll = cmp.Or(s.Stall, 5*time.Second), cmp.Or(s.Poll, 200*time.Millisecond)
	defer s.Bus.Attend(ctx, "segmenter")()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		foreign := map[string]time.Time{} // subjects that were another's, and when
		for {
			info, err := s.Bus.Info(ctx, bus.Raw)
			if err != nil {
				return err
			}
			s.makeRoom(ctx, info)
			maps.DeleteFunc(foreign, func(_ string, seen time.Time) bool { return time.Since(seen) > s.Bus.Failover/4 })
			for _, subject := range slices.Sorted(maps.Keys(info.State.Subjects)) {
				if _, skip := foreign[subject]; skip {
					continue
				}
				if ours, err := s.adopt(ctx, group, subject); err != nil {
					return err
				} else if !ours {
					foreign[subject] = time.Now()
				}
			}
			if err := bus.Sleep(ctx, s.Poll); err != nil {
				return err
			}
		}
	})
	return group.Wait()
}

// adopt starts on a recording unless a segmenter has.
func (s *Segmenter) adopt(ctx context.Context, group *errgroup.Group, subject string) (ours bool, err error) {
	s.mu.Lock()
	ours, load := s.owned[subject], len(s.owned)
	s.mu.Unlock()
	if ours {
		return true, nil
	}
	// Hesitating leaves recordings that start together to less busy segmenters.
	if err := bus.Sleep(ctx, time.Duration(min(load, 5))*s.Poll/10); err != nil {
		return false, err
	}
	lease, leased, err := s.Bus.TryLease(ctx, bus.Key("recording", subject), s.owner)
	if lease == nil {
		return false, err
	}
	s.setOwned(subject, true)
	group.Go(func() error {
		defer s.setOwned(subject, false)
		defer lease.Release()
		err := s.serve(leased, subject)
		if errors.Is(context.Cause(leased), bus.ErrLeaseLost) || errors.Is(err, bus.ErrConflict) {
			zerolog.Ctx(ctx).Warn().Str("subject", subject).Msg("another segmenter took over this recording")
			return nil
		}
		return err
	})
	return true, nil
}

func (s *Segmenter) setOwned(subject string, owned bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.owned[subject] = true; !owned {
		delete(s.owned, subject)
	}
	ops.Recordings.Set(float64(len(s.owned)))
}

// serve cuts a recording until nothing of it is left in the queue.
func (s *Segmenter) serve(ctx context.Context, subject string) error {
	recording, err := schemas.UnescapeToken(strings.TrimPrefix(subject, "acsc.raw."))
	if err != nil || schemas.RawSubject(recording) != subject {
		return s.Bus.Sweep(ctx, bus.Raw, subject, fmt.Errorf("the recording's name is not escaped as documented: publish on %s", schemas.RawSubject(recording)))
	}
	log := zerolog.Ctx(ctx).With().Str("recording", recording).Logger()
	for {
		err := s.cut(log.WithContext(ctx), recording)
		if !errors.Is(err, bus.ErrFeedBroken) {
			return err
		}
		log.Info().Err(err).Msg("reading the recording again from its checkpoint")
	}
}

// makeRoom enlarges the raw queue before the chunks that unfinished trials need can fill it, which would stop them for good.
// Other segmenters' recordings are taken to hold as much as ours; one whose recordings hold more asks for more.
func (s *Segmenter) makeRoom(ctx context.Context, info *jetstream.StreamInfo) {
	s.mu.Lock()
	owned := int64(max(len(s.owned), 1))
	s.mu.Unlock()
	held := min(s.heldBytes.Load()*int64(len(info.State.Subjects))/owned, int64(info.State.Bytes))
	limit := info.Config.MaxBytes
	if limit <= 0 || limit >= largestRawQueue || held+max(held/4, int64(s.Bus.MaxPayload())) < limit {
		return
	}
	limit = min(max(limit*5/4, held*3/2), largestRawQueue)
	if err := s.Bus.Enlarge(ctx, bus.Raw, limit); err != nil && ctx.Err() == nil {
		zerolog.Ctx(ctx).Warn().Err(err).Msgf("unfinished trials need a raw queue of %d MiB, which the broker refuses: give it room, or shorten --trial-length", limit>>20)
		_ = bus.Sleep(ctx, s.Bus.Failover) // the caller notices an ended context
	}
}
