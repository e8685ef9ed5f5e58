package segmenter

import (
	"context"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// A live trial waits for no others, and so mostly travels alone, which costs the stages several times its coding.
// Signal that comes far faster than it was sampled is a backlog or a replay: there the next trials are about to follow,
// and gathering them lets the pipeline catch up sooner.
const (
	backlogPace = 20                   // times real time
	gatherPause = 2 * time.Millisecond // without a chunk, after which gathered trials go
)

// gathers reports whether a live chunk's trials should wait for those of the next chunks.
func (c *cutting) gathers(delivery *bus.Delivery, chunk *schemas.Chunk) bool {
	interval := delivery.Stored.Sub(c.previousAt)
	c.previousAt = delivery.Stored
	if chunk.Stored || c.Gather == 0 {
		return false
	}
	return delivery.Following > 0 || backlogPace*interval.Seconds() < float64(len(chunk.Channels[0].Samples))/chunk.RateHz
}

// small reports that each trial surely fits a message. One that may not goes at once, so that its own chunk is blamed.
func small(pieces []segment.Piece, b Bus) bool {
	for _, p := range pieces {
		for i := range p.Rows {
			t := &p.Rows[i]
			if 4*len(t.Samples)+8*(len(t.Masked)+len(t.Gaps)+len(t.Clock)) > b.MaxPayload()/4 {
				return false
			}
		}
	}
	return true
}

// wait is how long to wait for the next chunk.
func (c *cutting) wait() time.Duration {
	if c.gatheredAt.IsZero() {
		return feedPoll
	}
	return gatherPause
}

// sendGathered publishes the live trials that wait, if told to or if they have waited long enough.
func (c *cutting) sendGathered(ctx context.Context, now bool) error {
	if c.gatheredAt.IsZero() || !now && time.Since(c.gatheredAt) < c.Gather {
		return nil
	}
	c.gatheredAt = time.Time{}
	for _, run := range c.runs {
		for _, chunk := range run.gathered {
			if err := run.publish(ctx, c.Bus, chunk, nil, false); err != nil {
				return err
			}
		}
	}
	return nil
}
