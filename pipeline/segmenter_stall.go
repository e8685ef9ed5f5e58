package pipeline

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/schemas"
)

// stallWatch knows by when each live channel should be heard from again.
type stallWatch map[string]expectation

type expectation struct {
	origin *schemas.Origin
	by     time.Time
}

func (w stallWatch) note(chunk *schemas.Chunk, stall time.Duration) {
	// A sender of long chunks is silent for as long between them.
	seconds := min(3*float64(len(chunk.Channels[0].Samples))/chunk.RateHz, 12*stall.Seconds())
	origin := chunk.Origin
	next := expectation{&origin, time.Now().Add(max(stall, time.Duration(seconds*float64(time.Second))))}
	for _, channel := range chunk.Channels {
		if w[channel.Name] = next; chunk.Stored {
			delete(w, channel.Name)
		}
	}
}

// endStalled publishes an end for each channel that fell silent. The end goes through the queue like any chunk,
// so that a restart cuts the same trials, and so that it does nothing if more samples got there first.
func (c *cutting) endStalled(ctx context.Context) {
	type place struct {
		rate float64
		end  int64
	}
	ends := map[place]*schemas.Chunk{}
	now := time.Now()
	for name, expected := range c.stalls {
		if now.Before(expected.by) {
			continue
		}
		end, waiting := c.cutter.End(name)
		if !waiting {
			delete(c.stalls, name)
			continue
		}
		at := place{expected.origin.RateHz, end}
		if ends[at] == nil {
			ends[at] = &schemas.Chunk{Origin: *expected.origin, FirstSample: end, Boundary: schemas.BoundaryEnd}
		}
		if len(ends[at].Channels) < chunkChannels {
			ends[at].Channels = append(ends[at].Channels, schemas.ChunkChannel{Name: name})
			c.stalls[name] = expectation{expected.origin, now.Add(c.Stall)}
		}
	}
	for _, chunk := range ends {
		// Waiting for room would be waiting for ourselves.
		if data, err := chunk.Encode(); err == nil && c.Bus.Offer(ctx, schemas.RawSubject(c.recording), data) {
			zerolog.Ctx(ctx).Info().Int("channels", len(chunk.Channels)).Int64("sample", chunk.FirstSample).Msg("no samples are coming; cutting the last trials")
		}
	}
}
