package segmenter

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	checkpointBytes  = 1 << 20 // read since the last checkpoint
	checkpointValues = 1 << 20 // the same for samples that a private bus keeps outside its messages
	checkpointAfter  = time.Second
	feedPoll         = 100 * time.Millisecond
)

// cutting is one pass over the queue of a name, from its checkpoint on.
type cutting struct {
	*Stage
	leaving  *atomic.Bool
	feed     *bus.Feed
	register *runs.Register
	revision uint64 // of the register
	runs     map[*runs.Run]*runCutting
	held     []heldChunk

	previousAt time.Time // when the last chunk was stored
	gatheredAt time.Time // since when live trials wait; zero if none do

	readBytes, readValues int64 // since the last checkpoint
	settledAt             time.Time
	ended                 bool   // since the last checkpoint
	lastRead              uint64 // a sequence number
}

func (s *Stage) cut(ctx context.Context, name string, leaving *atomic.Bool) (err error) {
	c := &cutting{Stage: s, leaving: leaving, register: runs.NewRegister(name, s.Settings), runs: map[*runs.Run]*runCutting{}, settledAt: time.Now()}
	if c.feed, err = s.openFeed(ctx, name); err != nil {
		return err
	}
	defer c.letGo()
	// Only now can the last owner ack no more, so this checkpoint covers every chunk that is gone.
	if err := c.load(ctx); err != nil {
		return err
	}
	// No one takes over a recording that is handed over as it ends, so its consumer goes now.
	if err = c.read(ctx); err == nil || errors.Is(err, errHandedOver) {
		c.feed.Remove(ctx)
		s.released.Store(true)
	}
	return err
}

func (c *cutting) letGo() {
	c.feed.Close()
	for _, h := range c.held {
		c.heldBytes.Add(-h.receipt.Bytes)
	}
}

func (c *cutting) read(ctx context.Context) error {
	for lastAt, checkedAt := time.Now(), time.Now(); len(c.held) > 0 || time.Since(lastAt) < c.patience(); {
		delivery, err := c.feed.Next(ctx, c.wait())
		if ctx.Err() != nil && !errors.Is(context.Cause(ctx), bus.ErrLeaseLost) {
			last, cancel := bus.Grace(ctx)
			_ = c.settle(last) // it only spares the next owner some work
			cancel()
		}
		if err != nil {
			return err
		}
		if delivery != nil {
			if err := c.take(ctx, delivery); err != nil {
				return err
			}
			lastAt = time.Now()
		}
		leaving := c.leaving.Load()
		due := leaving || c.ended || c.readBytes >= checkpointBytes || c.readValues >= checkpointValues || time.Since(c.settledAt) >= checkpointAfter
		// The checkpoint must cover gathered trials, since no other follows unless more is read.
		if err := c.sendGathered(ctx, delivery == nil || due); err != nil {
			return err
		}
		if due {
			if err := c.settle(ctx); err != nil {
				return err
			}
		}
		if leaving {
			return errHandedOver
		}
		if time.Since(checkedAt) >= feedPoll {
			c.endStalled(ctx, delivery == nil)
			checkedAt = time.Now()
		}
	}
	return nil
}

// patience is how long an empty queue keeps its consumer, of which a stream has a limited number.
func (c *cutting) patience() time.Duration {
	if c.lastRead > 0 && (c.register.Ended || c.crowded()) {
		return feedPoll
	}
	return c.Bus.Failover()
}

func (c *cutting) take(ctx context.Context, delivery *bus.Delivery) error {
	c.readBytes += delivery.Receipt.Bytes
	c.lastRead = delivery.Sequence
	chunk, err := c.feed.Chunk(delivery)
	if err == nil {
		c.readValues += int64(len(chunk.Channels) * len(chunk.Channels[0].Samples))
	}
	if number, seen := c.register.Recall(delivery.Sequence, delivery.Stored); seen {
		return c.takeAgain(ctx, delivery, chunk, c.register.Find(number))
	}
	if errors.Is(err, bus.ErrSuperseded) {
		c.pass(delivery)
		return nil
	} else if err != nil {
		return c.reject(ctx, delivery, nil, err)
	}
	if chunk.Recording != c.register.Name {
		return c.reject(ctx, delivery, chunk, fmt.Errorf("a chunk of the recording %q belongs on %s", chunk.Recording, schemas.RawSubject(chunk.Recording)))
	}
	run, err := c.register.Place(chunk)
	if err != nil {
		return c.reject(ctx, delivery, chunk, err)
	}
	if run == nil {
		c.pass(delivery)
		return nil
	}
	timed, tally := run.Timed(chunk), run.Tally(chunk)
	pieces, err := run.Cutter.Push(timed)
	if err != nil {
		return c.reject(ctx, delivery, chunk, err)
	}
	isNew := run.Number == 0
	if isNew {
		run.BeganAt = delivery.Stored.UTC()
		if err := c.add(ctx, run); err != nil {
			return err
		}
	}
	run.Note(chunk, tally)
	if tally.Taken > 0 {
		run.HeardAt = delivery.Stored.UTC().Truncate(time.Millisecond)
	}
	c.register.Record(delivery.Sequence, delivery.Stored, run.Number)
	if isNew { // its name must be safe before a trial bears it
		if err := c.saveRegister(ctx); err != nil {
			return err
		}
	}
	return c.forward(ctx, delivery, c.runs[run], timed, pieces, tally.Taken > 0)
}

// takeAgain cuts a chunk that the register has accounted for. Its run is nil if none needs it.
func (c *cutting) takeAgain(ctx context.Context, delivery *bus.Delivery, chunk *schemas.Chunk, run *runs.Run) error {
	if run == nil || chunk == nil {
		c.hold(delivery, nil, nil)
		return nil
	}
	timed, tally := run.Timed(chunk), run.Tally(chunk)
	pieces, err := run.Cutter.Push(timed)
	if err != nil {
		c.hold(delivery, nil, nil)
		return c.Bus.DeadLetter(ctx, bus.Raw, delivery, err)
	}
	return c.forward(ctx, delivery, c.runs[run], timed, pieces, tally.Taken > 0)
}

func (c *cutting) forward(ctx context.Context, delivery *bus.Delivery, run *runCutting, chunk *schemas.Chunk, pieces []segment.Piece, fresh bool) error {
	if fresh || len(pieces) > 0 {
		c.hold(delivery, run, chunk)
		run.stalls.note(chunk, c.Stall)
	} else {
		c.hold(delivery, nil, nil)
	}
	c.ended = c.ended || segment.Ends(chunk)
	if chunk.Run != run.Address() { // our own pause may come after the sender's end
		c.register.Ended = segment.Ends(chunk)
	}
	err := run.publish(ctx, c.Bus, chunk, pieces, c.gathers(delivery, chunk))
	if c.gatheredAt.IsZero() && len(run.gathered) > 0 {
		c.gatheredAt = time.Now()
	}
	if errors.Is(err, bus.ErrTooLarge) { // it would be as large after any restart
		c.register.Refuse(nil)
		return c.Bus.DeadLetter(ctx, bus.Raw, delivery, err)
	}
	run.cutAt = time.Now()
	return err
}

func (c *cutting) reject(ctx context.Context, delivery *bus.Delivery, chunk *schemas.Chunk, reason error) error {
	if err := c.Bus.DeadLetter(ctx, bus.Raw, delivery, reason); err != nil {
		return err
	}
	c.register.Refuse(chunk)
	c.pass(delivery)
	return nil
}

// pass notes a message that goes to no run.
func (c *cutting) pass(delivery *bus.Delivery) {
	c.register.Record(delivery.Sequence, delivery.Stored, 0)
	c.hold(delivery, nil, nil)
}
