package bus

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrLeaseLost is the cause with which a lease's context ends when another process has taken it.
var ErrLeaseLost = errors.New("another process took over this work")

// Lease is the right to do some work alone. It lapses one Failover after its owner falls silent.
// Two may think that they hold it for a moment, so what they write must be safe all the same.
type Lease struct {
	cancel context.CancelCauseFunc
	done   chan struct{}
}

// TryLease takes a lease and keeps it alive, or returns nil if another owner has it.
// The returned context ends with ErrLeaseLost if it is taken away.
func (b *Bus) TryLease(ctx context.Context, key, owner string) (*Lease, context.Context, error) {
	revision, err := b.claim(ctx, key, owner)
	if err != nil || revision == 0 {
		return nil, ctx, err
	}
	held, lose := context.WithCancelCause(ctx)
	// Renewal outlasts ctx, so that the owner can finish up under the lease.
	renewing, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	lease := &Lease{cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(lease.done)
		defer lose(nil)
		for Sleep(renewing, b.failover/4) == nil {
			if next, err := b.claim(renewing, key, owner); err == nil && next == 0 {
				lose(ErrLeaseLost)
				return
			} else if err == nil {
				revision = next
			}
		}
		last, stop := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer stop()
		_ = b.leases.Delete(last, key, jetstream.LastRevision(revision)) // or else it lapses
	}()
	return lease, held, nil
}

// AwaitLease is TryLease, but gives a dead owner's lease the time to lapse.
func (b *Bus) AwaitLease(ctx context.Context, key, owner string) (*Lease, context.Context, error) {
	for try := 0; ; try++ {
		lease, held, err := b.TryLease(ctx, key, owner)
		if lease != nil || err != nil || try == 15 {
			return lease, held, err
		}
		if err := Sleep(ctx, b.failover/10); err != nil {
			return nil, ctx, err
		}
	}
}

// Release gives the lease up. The zero value holds none.
func (l *Lease) Release() {
	if l.cancel != nil {
		l.cancel(nil)
		<-l.done
	}
}

// claim takes a free lease or renews the owner's own. It returns 0 if the lease is another's.
func (b *Bus) claim(ctx context.Context, key, owner string) (revision uint64, err error) {
	err = b.Retry(ctx, "take a lease", func(ctx context.Context) error {
		entry, err := b.leases.Get(ctx, key)
		switch {
		case errors.Is(err, jetstream.ErrKeyNotFound):
			revision, err = b.leases.Create(ctx, key, []byte(owner))
		case err == nil && string(entry.Value()) == owner:
			revision, err = b.leases.Update(ctx, key, []byte(owner), entry.Revision())
		}
		return err // after a conflict, the next try sees who won
	})
	return revision, err
}

// Holder returns the owner of a lease, or "" if it is free.
func (b *Bus) Holder(ctx context.Context, key string) (owner string, err error) {
	err = b.Retry(ctx, "look at a lease", func(ctx context.Context) error {
		entry, err := b.leases.Get(ctx, key)
		if err == nil {
			owner = string(entry.Value())
		} else if errors.Is(err, jetstream.ErrKeyNotFound) {
			return nil
		}
		return err
	})
	return owner, err
}

// Leased reports whether anyone holds a lease.
func (b *Bus) Leased(ctx context.Context, key string) (held bool, err error) {
	owner, err := b.Holder(ctx, key)
	return owner != "", err
}
