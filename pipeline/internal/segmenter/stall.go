package segmenter

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

// stallWatch knows by when each channel should be heard from again.
type stallWatch map[string]expectation

type expectation struct {
	origin *schemas.Origin
	by     time.Time
	stored bool // a file's channels take turns, so only the whole run's silence counts
}

func (w stallWatch) note(chunk *schemas.Chunk, stall time.Duration) {
	origin := chunk.Origin
	next := expectation{origin: &origin, stored: chunk.Stored}
	if !chunk.Stored { // a sender of long chunks is silent for as long between them
		seconds := min(3*float64(len(chunk.Channels[0].Samples))/chunk.RateHz, 12*stall.Seconds())
		next.by = time.Now().Add(max(stall, time.Duration(seconds*float64(time.Second))))
	}
	for _, channel := range chunk.Channels {
		w[channel.Name] = next
	}
}

// endStalled publishes a pause for each channel that fell silent. The pause goes through the queue like any chunk,
// so that a restart cuts the same trials, and so that it does nothing if more samples got there first.
func (c *cutting) endStalled(ctx context.Context, idle bool) {
	patience := max(c.Stall, c.StoredStall)
	if c.crowded() {
		patience = c.Stall
	}
	for _, run := range c.runs {
		abandoned := idle && time.Since(run.cutAt) >= patience
		for _, chunk := range run.pauses(abandoned, c.Stall) {
			// Waiting for room would be waiting for ourselves.
			if data, err := chunk.Encode(); err == nil && c.Bus.Offer(ctx, schemas.RawSubject(c.register.Name), data) {
				zerolog.Ctx(ctx).Info().Int("channels", len(chunk.Channels)).Int64("sample", chunk.FirstSample).Msg("no samples are coming; cutting the last trials")
			}
		}
	}
}

type pausePlace struct {
	rate float64
	end  int64
}

// pauses returns a chunk for each place at which channels have stalled. Those that are still there after retry get another.
func (r *runCutting) pauses(abandoned bool, retry time.Duration) map[pausePlace]*schemas.Chunk {
	chunks, now := map[pausePlace]*schemas.Chunk{}, time.Now()
	for name, expected := range r.stalls {
		if now.Before(expected.by) || expected.stored && !abandoned {
			continue
		}
		end, waiting := r.Cutter.End(name)
		if !waiting && !r.batchers[expected.origin.RateHz].Waiting() {
			delete(r.stalls, name)
			continue
		}
		at := pausePlace{expected.origin.RateHz, end}
		if chunks[at] == nil {
			chunks[at] = &schemas.Chunk{Origin: *expected.origin, Run: r.Address(), FirstSample: end, Boundary: schemas.BoundaryPause}
		}
		if len(chunks[at].Channels) < sent.ChunkChannels {
			chunks[at].Channels = append(chunks[at].Channels, schemas.ChunkChannel{Name: name})
			r.stalls[name] = expectation{origin: expected.origin, by: now.Add(retry)}
		}
	}
	return chunks
}
