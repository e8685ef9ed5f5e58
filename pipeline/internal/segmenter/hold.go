package segmenter

import (
	"context"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// heldChunk is a chunk that a restart may need again.
type heldChunk struct {
	receipt  bus.Receipt
	sequence uint64
	run      *runCutting // nil if no trial needs it
	stop     int64
	channels []string
}

// hold keeps a message in its queue until the next checkpoint, and for as long as a run needs it.
func (c *cutting) hold(delivery *bus.Delivery, run *runCutting, chunk *schemas.Chunk) {
	h := heldChunk{receipt: delivery.Receipt, sequence: delivery.Sequence, run: run}
	if run != nil {
		h.stop, h.channels = chunk.Stop(), run.channelsOf(chunk)
	}
	c.held = append(c.held, h)
	c.heldBytes.Add(h.receipt.Bytes)
}

// settle saves the register, then the cursors of the published trials, and then acks the chunks that no later trial needs.
func (c *cutting) settle(ctx context.Context) error {
	changed := c.readBytes > 0
	c.readBytes, c.readValues, c.settledAt, c.ended = 0, 0, time.Now(), false
	if !changed {
		return nil
	}
	sequences := make([]uint64, len(c.held))
	for i, h := range c.held {
		sequences[i] = h.sequence
	}
	c.register.Keep(sequences)
	needed, err := c.needed()
	if err != nil {
		return err
	}
	if err := c.saveRegister(ctx); err != nil {
		return err
	}
	for _, run := range c.runs {
		if err := run.checkpoint.save(ctx); err != nil {
			return err
		}
	}
	c.held = slices.DeleteFunc(c.held, func(h heldChunk) bool {
		if needed[h.sequence] {
			return false
		}
		c.feed.Ack(h.receipt)
		c.heldBytes.Add(-h.receipt.Bytes)
		return true
	})
	return c.retire(ctx)
}

// needed returns the sequence numbers of the chunks that a restart would cut from, and marks their runs as open.
func (c *cutting) needed() (map[uint64]bool, error) {
	caughtUp := c.lastRead >= c.register.Seen // or else chunks of open runs may be still to come again
	for _, run := range c.runs {
		run.Open = run.Open && !caughtUp
		if err := run.findNeeds(); err != nil {
			return nil, err
		}
	}
	needed := map[uint64]bool{}
	for _, h := range c.held {
		if h.run != nil && h.run.needs(h.channels, h.stop) {
			needed[h.sequence], h.run.Open = true, true
		}
	}
	return needed, nil
}
