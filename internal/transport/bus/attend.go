package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

const attendanceKind = "running"

// Attend counts the caller among a stage's workers until it leaves, or until one Failover after it falls silent.
func (b *Bus) Attend(ctx context.Context, stage string) (leave func()) {
	lease, _, _ := b.TryLease(ctx, attendanceKind+"."+stage+"."+rand.Text(), stage) // the key is free, so only an ended context fails
	if lease == nil {
		return func() {}
	}
	return lease.Release
}

// Attendance returns the number of workers of each stage.
func (b *Bus) Attendance(ctx context.Context) (map[string]int, error) {
	keys, err := b.keys(ctx, leaseBucket, attendanceKind)
	workers := map[string]int{}
	for _, key := range keys {
		switch _, err := b.leases.Get(ctx, key); {
		case err == nil:
			workers[strings.Split(key, ".")[1]]++
		case !errors.Is(err, jetstream.ErrKeyNotFound):
			return nil, err
		}
	}
	return workers, err
}
