package bus

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The queues are first in, first out. Live signal goes ahead because a file's messages wait outside them.

const (
	liveKey = "live"
	// LearningKind is the kind of the lease under which a fitter learns a first dictionary.
	LearningKind = "coldstart"

	// backlogBytes of a file's trials may wait for working fitters. A live recording that begins waits for no more.
	backlogBytes = 16 << 20
	// besideLiveBytes of them, or one batch, are let in at a time beside a live recording.
	besideLiveBytes = 128 << 10
)

// gate lets a process's files into one queue, in turn.
type gate struct {
	turn      chan struct{}
	allowance int64 // bytes that may pass before the next look
}

// liveSignal is what a process knows of live recordings.
type liveSignal struct {
	mu                        sync.Mutex
	notedAt, lookedAt, seenAt time.Time
	flowing                   bool
}

// NoteLive tells the pipeline that live signal is arriving. It holds for one Failover, and is cheap to repeat.
func (b *Bus) NoteLive() {
	b.live.mu.Lock()
	defer b.live.mu.Unlock()
	if !b.embedded() && time.Since(b.live.notedAt) > b.failover/4 {
		b.live.notedAt = time.Now()
		_ = b.Conn.Publish("$KV."+leaseBucket+"."+liveKey, nil) // or else the next one counts
	}
}

// LiveIsFlowing reports whether any process has noted live signal lately.
func (b *Bus) LiveIsFlowing(ctx context.Context) bool {
	b.live.mu.Lock()
	stale, flowing := time.Since(b.live.lookedAt) > 100*time.Millisecond, b.live.flowing
	b.live.mu.Unlock()
	if !stale || b.embedded() {
		return flowing
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := b.leases.Get(ctx, liveKey)
	b.live.mu.Lock()
	defer b.live.mu.Unlock()
	if b.live.lookedAt = time.Now(); err == nil {
		b.live.seenAt = b.live.lookedAt
	}
	// One look can miss a note that is late or being replaced, and must not let a file's backlog in.
	b.live.flowing = time.Since(b.live.seenAt) < b.failover
	return b.live.flowing
}

// PublishStored is Publish for a file's chunks or trials. It first waits until they would not hold up live ones.
func (b *Bus) PublishStored(ctx context.Context, subject string, data []byte) error {
	if err := b.awaitTurn(ctx, subject, len(data)); err != nil {
		return err
	}
	return b.Publish(ctx, subject, data)
}

func (b *Bus) awaitTurn(ctx context.Context, subject string, bytes int) error {
	if b.embedded() { // a run is either live or of files
		return nil
	}
	g, room := &b.rawGate, b.roomForChunks
	if queueOf(subject) == Trials {
		g, room = &b.trialsGate, b.roomForTrials
	}
	select {
	case g.turn <- struct{}{}:
		defer func() { <-g.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	wait := b.waitForRoom(queueOf(subject))
	defer wait.End()
	for pause := 2 * time.Millisecond; g.allowance <= 0; pause = min(pause*5/4, 100*time.Millisecond) {
		err := b.Retry(ctx, "look for room for "+subject, func(ctx context.Context) (err error) {
			g.allowance, err = room(ctx)
			return err
		})
		if err == nil && g.allowance <= 0 {
			err = wait.sleep(ctx, pause)
		}
		if err != nil {
			return err
		}
	}
	g.allowance -= int64(bytes)
	return nil
}

// StoredRoom returns how many more bytes of files a queue takes. Its last eighth is kept for live signal.
func StoredRoom(queue *jetstream.StreamInfo) int64 {
	if queue.Config.MaxBytes <= 0 {
		return 1 << 40
	}
	return queue.Config.MaxBytes/8*7 - int64(queue.State.Bytes)
}

func (b *Bus) roomForChunks(ctx context.Context) (int64, error) {
	raw, err := b.JS.Stream(ctx, Raw.Name())
	if err != nil {
		return 0, err
	}
	return min(StoredRoom(raw.CachedInfo()), 1<<20), nil
}

func (b *Bus) roomForTrials(ctx context.Context) (int64, error) {
	consumer, err := b.JS.Consumer(ctx, Trials.Name(), FitterConsumer)
	if err != nil {
		return 0, err
	}
	fitters, live := consumer.CachedInfo(), b.LiveIsFlowing(ctx)
	stream, err := b.JS.Stream(ctx, Trials.Name())
	if err != nil {
		return 0, err
	}
	trials := stream.CachedInfo()
	room := min(StoredRoom(trials), 1<<20)
	if live {
		if undelivered(trials, fitters) {
			return 0, nil
		}
		if busy, err := b.busyAhead(ctx); busy || err != nil {
			return 0, err
		}
		return min(room, besideLiveBytes), nil
	}
	if last := fitters.Delivered.Last; last != nil && fitters.TimeStamp.Sub(*last) < b.failover {
		waiting := trials.State.Bytes / max(trials.State.Msgs, 1) * fitters.NumPending
		return min(room, backlogBytes-int64(waiting)), nil
	}
	return room, nil
}

// undelivered reports that a work queue holds messages which its consumer has not been given.
// The consumer's own NumPending will not do: the server raises it some time after it has confirmed a message.
func undelivered(queue *jetstream.StreamInfo, consumer *jetstream.ConsumerInfo) bool {
	return queue.State.Msgs > uint64(consumer.NumAckPending)
}

// busyAhead reports that more trials would pile up further on: behind a first dictionary, or as results that the sink has yet to take.
func (b *Bus) busyAhead(ctx context.Context) (bool, error) {
	results, err := b.JS.Stream(ctx, Results.Name())
	if err != nil {
		return false, err
	}
	busy := StoredRoom(results.CachedInfo()) <= 0
	sinks := results.ListConsumers(ctx)
	for sink := range sinks.Info() {
		busy = busy || undelivered(results.CachedInfo(), sink)
	}
	if busy || sinks.Err() != nil {
		return busy, sinks.Err()
	}
	learners, err := b.keys(ctx, leaseBucket, LearningKind)
	for _, key := range learners {
		if held, err := b.Leased(ctx, key); held || err != nil {
			return held, err
		}
	}
	return false, err
}
