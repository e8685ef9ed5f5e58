package segmenter

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

// A segmenter with more than its share of the recordings stops cutting some at a checkpoint, and offers them to the others.

const (
	// offerSubject carries the raw subject of a recording that has no owner any more. One that nobody hears is found by polling.
	offerSubject = "acsc.offers"
	// handOverAtOnce keeps the moves of one poll from delaying the recordings that stay.
	handOverAtOnce = 4
	// offerPatience is the longest that a segmenter leaves an offered recording to the others.
	offerPatience = 5 * time.Second
)

var errHandedOver = errors.New("the recording goes to another segmenter")

// claim is a recording that a segmenter owns, or is about to try for.
type claim struct {
	owned, leaving atomic.Bool
	offered        chan struct{}
}

// wait reports whether an offer cut it short.
func (c *claim) wait(ctx context.Context, d time.Duration) (offered bool, err error) {
	select {
	case <-c.offered:
		return true, nil
	case <-time.After(d):
	case <-ctx.Done():
	}
	return false, ctx.Err()
}

// claims is a segmenter's part of the recordings.
type claims struct {
	mu        sync.Mutex
	bySubject map[string]*claim
	share     int // the recordings under way over the segmenters, rounded up

	segmenters atomic.Int64
}

// add returns nil if the subject has a claim.
func (all *claims) add(subject string) *claim {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.bySubject[subject] != nil {
		return nil
	}
	all.bySubject[subject] = &claim{offered: make(chan struct{}, 1)}
	return all.bySubject[subject]
}

func (all *claims) remove(subject string) {
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.bySubject, subject)
}

// balance asks some of the recordings beyond this segmenter's share to leave.
func (all *claims) balance(underWay map[string]uint64) {
	all.mu.Lock()
	defer all.mu.Unlock()
	segmenters := max(int(all.segmenters.Load()), 1)
	all.share = (len(underWay) + segmenters - 1) / segmenters
	var staying []*claim
	for subject, c := range all.bySubject {
		if underWay[subject] > 0 && c.owned.Load() && !c.leaving.Load() {
			staying = append(staying, c)
		}
	}
	for _, c := range staying[:min(max(len(staying)-all.share, 0), handOverAtOnce)] {
		c.leaving.Store(true)
	}
}

// hearOffer has a segmenter with less than its share try for a recording at once.
func (s *Stage) hearOffer(subject []byte) {
	s.claims.mu.Lock()
	defer s.claims.mu.Unlock()
	if c := s.claims.bySubject[string(subject)]; c != nil && !c.leaving.Load() && int(s.owned.Load()) < s.claims.share {
		select {
		case c.offered <- struct{}{}:
		default:
		}
	}
}

// countSegmenters takes the least of the last three counts, which span a Failover. One that has died counts for that long,
// beside its own restart.
func (s *Stage) countSegmenters(ctx context.Context) error {
	for counts := [3]int{}; ; {
		var workers []bus.Worker
		err := s.Bus.Retry(ctx, "count the segmenters", func(ctx context.Context) (err error) {
			workers, err = s.Bus.Workers(ctx, "segmenter")
			return err
		})
		if err != nil {
			return err
		}
		counts = [3]int{counts[1], counts[2], len(workers)}
		s.claims.segmenters.Store(int64(min(counts[0], counts[1], counts[2])))
		if err := bus.Sleep(ctx, s.Bus.Failover()/2); err != nil {
			return err
		}
	}
}
