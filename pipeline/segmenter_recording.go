package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/observe/ops"
	"github.com/acscflow/acscflow/internal/prepare/segment"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	checkpointBytes = 1 << 20 // read since the last checkpoint
	checkpointAfter = time.Second
	// A live chunk further behind than this, in seconds, is no retry: its sender has started counting again.
	longestRetry = 2 * bookmarkLag
)

// cutting is one pass over a recording's queue, from its checkpoint on.
type cutting struct {
	*Segmenter
	recording  string
	feed       *bus.Feed
	checkpoint *checkpoint
	cutter     *segment.Cutter
	batchers   map[float64]*segment.Batcher // by rate
	stalls     stallWatch
	held       []heldChunk

	replayUntil uint64 // the queue's last sequence number at the start
	readBytes   int64
	settledAt   time.Time
	ended       bool // since the last checkpoint
}

// heldChunk is a chunk that a restart may need again.
type heldChunk struct {
	receipt  bus.Receipt
	stop     int64
	channels []string
}

func (s *Segmenter) cut(ctx context.Context, recording string) (err error) {
	c := &cutting{Segmenter: s, recording: recording, batchers: map[float64]*segment.Batcher{}, stalls: stallWatch{}, settledAt: time.Now()}
	info, err := s.Bus.Info(ctx, bus.Raw)
	if err != nil {
		return err
	}
	c.replayUntil = info.State.LastSeq
	if c.feed, err = s.Bus.OpenFeed(ctx, bus.Raw, "segmenter-"+bus.Key("", recording)[1:], schemas.RawSubject(recording)); err != nil {
		return err
	}
	defer c.letGo()
	// Only now can the last owner ack no more, so this checkpoint covers every chunk that is gone.
	if c.checkpoint, err = loadCheckpoint(ctx, s.Bus, recording); err != nil {
		return err
	}
	if c.cutter, err = segment.NewCutter(s.Settings, c.checkpoint.cursors); err != nil {
		return err
	}
	if err = c.read(ctx); err == nil {
		c.feed.Remove(ctx)
	} else if ctx.Err() != nil && !errors.Is(context.Cause(ctx), bus.ErrLeaseLost) {
		last, cancel := bus.Grace(ctx)
		defer cancel()
		_ = c.settle(last) // it only spares the next owner some work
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
	for lastAt, checkedAt := time.Now(), time.Now(); len(c.held) > 0 || time.Since(lastAt) < c.Bus.Failover; {
		delivery, err := c.feed.Next(ctx, 100*time.Millisecond)
		if err != nil {
			return err
		}
		if delivery != nil {
			if err := c.take(ctx, delivery); err != nil {
				return err
			}
			lastAt = time.Now()
		}
		if c.ended || c.readBytes >= checkpointBytes || time.Since(c.settledAt) >= checkpointAfter {
			if err := c.settle(ctx); err != nil {
				return err
			}
		}
		if time.Since(checkedAt) >= 100*time.Millisecond {
			c.endStalled(ctx)
			checkedAt = time.Now()
		}
	}
	return nil
}

func (c *cutting) take(ctx context.Context, delivery *bus.Delivery) error {
	chunk, err := bus.Decode(delivery.Headers(), delivery.Data(), schemas.DecodeChunk)
	if err != nil {
		return c.reject(ctx, delivery, err)
	}
	if chunk.Recording != c.recording {
		return c.reject(ctx, delivery, fmt.Errorf("a chunk of the recording %q belongs on %s", chunk.Recording, schemas.RawSubject(chunk.Recording)))
	}
	behind := c.behind(chunk)
	if float64(behind) > longestRetry*chunk.RateHz && !chunk.Stored && len(chunk.Channels[0].Samples) > 0 && delivery.Sequence > c.replayUntil {
		return c.reject(ctx, delivery, fmt.Errorf("the recording is already at sample %d, and this chunk starts at %d: count on, or use a new name", chunk.Stop()+behind, chunk.FirstSample))
	}
	pieces, err := c.cutter.Push(chunk)
	if err != nil {
		return c.reject(ctx, delivery, err)
	}
	if isNew := behind < 0 && len(chunk.Channels[0].Samples) > 0; !isNew && len(pieces) == 0 {
		c.feed.Ack(delivery.Receipt)
		return nil
	}
	c.hold(delivery.Receipt, chunk)
	c.stalls.note(chunk, c.Stall)
	g, err := c.cutter.Geometry(chunk.RateHz)
	if err != nil {
		return err
	}
	if c.batchers[chunk.RateHz] == nil {
		c.batchers[chunk.RateHz] = new(segment.Batcher)
		zerolog.Ctx(ctx).Info().Float64("rate_hz", chunk.RateHz).Float64("fit_rate_hz", g.Plan.Rate()).Int64("atom_samples", g.AtomLength).Msg("cutting trials")
	}
	for _, parcel := range c.batchers[chunk.RateHz].Add(chunk, g, pieces) {
		err := c.publish(ctx, &parcel.Batch)
		if errors.Is(err, errTooLarge) { // it would be as large after any restart
			err = c.Bus.DeadLetter(ctx, bus.Raw, delivery, err)
		}
		if err != nil {
			return err
		}
		c.checkpoint.move(parcel.Cursors)
	}
	c.ended = c.ended || chunk.Boundary == schemas.BoundaryEnd
	return nil
}

// behind returns by how many samples all of a chunk's channels have passed its end. It is negative if one has not reached it.
func (c *cutting) behind(chunk *schemas.Chunk) int64 {
	least, _ := c.cutter.End(chunk.Channels[0].Name)
	for _, channel := range chunk.Channels[1:] {
		end, _ := c.cutter.End(channel.Name)
		least = min(least, end)
	}
	return least - chunk.Stop()
}

func (c *cutting) reject(ctx context.Context, delivery *bus.Delivery, reason error) error {
	err := c.Bus.DeadLetter(ctx, bus.Raw, delivery, reason)
	if err == nil {
		c.feed.Ack(delivery.Receipt)
	}
	return err
}

func (c *cutting) hold(receipt bus.Receipt, chunk *schemas.Chunk) {
	var names []string
	if n := len(c.held); n > 0 {
		names = c.held[n-1].channels
	}
	if !slices.EqualFunc(names, chunk.Channels, func(name string, channel schemas.ChunkChannel) bool { return name == channel.Name }) {
		names = make([]string, len(chunk.Channels))
		for i, channel := range chunk.Channels {
			names[i] = channel.Name
		}
	}
	c.held = append(c.held, heldChunk{receipt, chunk.Stop(), names})
	c.readBytes += receipt.Bytes
	c.heldBytes.Add(receipt.Bytes)
}

func (c *cutting) publish(ctx context.Context, batch *schemas.Batch) error {
	ops.TrialsCut.Add(float64(len(batch.Trials)))
	return publishSplit(ctx, c.Bus, schemas.TrialsSubject(c.recording), batch.Trials, func(trials []schemas.Trial, last bool) ([]byte, error) {
		part := schemas.Batch{Frame: batch.Frame, Trials: trials}
		part.Final = part.Final && last
		return part.Encode()
	})
}

// settle saves the cursors of the published trials, and then acks the chunks that no later trial needs.
func (c *cutting) settle(ctx context.Context) error {
	c.readBytes, c.settledAt, c.ended = 0, time.Now(), false
	if moved, err := c.checkpoint.save(ctx); err != nil || !moved {
		return err
	}
	keepFrom := make(map[string]int64, len(c.checkpoint.cursors))
	for name, cursor := range c.checkpoint.cursors {
		g, err := c.cutter.Geometry(cursor.Rate)
		if err != nil {
			return err
		}
		keepFrom[name] = cursor.KeepFrom(g)
	}
	c.held = slices.DeleteFunc(c.held, func(h heldChunk) bool {
		if slices.ContainsFunc(h.channels, func(name string) bool { return keepFrom[name] < h.stop }) {
			return false
		}
		c.feed.Ack(h.receipt)
		c.heldBytes.Add(-h.receipt.Bytes)
		return true
	})
	return nil
}
