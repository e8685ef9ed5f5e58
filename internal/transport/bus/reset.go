package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Running returns the number of workers of each stage, without the dead: it waits until those fall silent or one is heard from.
func (b *Bus) Running(ctx context.Context) (map[string]int, error) {
	leases, err := b.JS.Stream(ctx, "KV_"+leaseBucket)
	if err != nil {
		return nil, err
	}
	for before := leases.CachedInfo().State.LastSeq; ; {
		now, err := leases.Info(ctx)
		if err != nil {
			return nil, err
		}
		workers, err := b.Attendance(ctx)
		if err != nil || len(workers) == 0 || now.State.LastSeq > before {
			return workers, err
		}
		if err := Sleep(ctx, 100*time.Millisecond); err != nil {
			return nil, err
		}
	}
}

// Reset deletes the pipeline's streams and state. Stages that still run stop when the state is gone,
// and it waits for that, so that none of them works on the next pipeline's messages.
func (b *Bus) Reset(ctx context.Context) error {
	for _, config := range slices.Backward(b.opts.layout()) {
		if err := b.JS.DeleteStream(ctx, config.Name); err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return fmt.Errorf("delete the stream %s: %w", config.Name, err)
		}
		if config.Name == "KV_"+stateBucket && b.leases != nil {
			b.awaitDeparture(ctx)
		}
	}
	return nil
}

func (b *Bus) awaitDeparture(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for {
		workers, err := b.Attendance(ctx)
		if err != nil || len(workers) == 0 || Sleep(ctx, 100*time.Millisecond) != nil {
			return
		}
	}
}
