package segmenter

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// runCutting takes one run's trials to their queue.
type runCutting struct {
	*runs.Run
	published  string // the name that its chunks bear
	checkpoint *checkpoint
	batchers   map[float64]*segment.Batcher // by rate
	gathered   map[float64]*schemas.Chunk   // by rate: the last live chunk, while trials wait in the batcher
	stalls     stallWatch
	cutAt      time.Time        // when its last chunk was done with
	channels   []string         // of the last chunk
	keepFrom   map[string]int64 // by channel, at the last checkpoint
}

func newRunCutting(run *runs.Run, published string, checkpoint *checkpoint) *runCutting {
	return &runCutting{
		Run: run, published: published, checkpoint: checkpoint,
		batchers: map[float64]*segment.Batcher{}, gathered: map[float64]*schemas.Chunk{}, stalls: stallWatch{},
	}
}

// publish batches the pieces that a chunk completed. It returns bus.ErrTooLarge only after publishing all that fits.
func (r *runCutting) publish(ctx context.Context, b Bus, chunk *schemas.Chunk, pieces []segment.Piece, gather bool) (leftOut error) {
	g, err := r.Cutter.Geometry(chunk.RateHz, chunk.Channels[0].Name)
	if err != nil {
		return err
	}
	if r.batchers[chunk.RateHz] == nil {
		r.batchers[chunk.RateHz] = new(segment.Batcher)
		zerolog.Ctx(ctx).Info().Float64("rate_hz", chunk.RateHz).Float64("fit_rate_hz", g.Plan.Rate()).Int64("atom_samples", g.AtomLength).Msg("cutting trials")
	}
	if !chunk.Stored && len(chunk.Channels[0].Samples) > 0 {
		b.NoteLive()
	}
	batcher, batched := r.batchers[chunk.RateHz], *chunk
	batched.Stored = chunk.Stored || gather && small(pieces, b)
	parcels := batcher.Add(&batched, pieces)
	delete(r.gathered, chunk.RateHz)
	if !chunk.Stored && batcher.Waiting() {
		r.gathered[chunk.RateHz] = chunk
	}
	for _, parcel := range parcels {
		if err := r.publishBatch(ctx, b, &parcel.Batch, chunk.Stored); errors.Is(err, bus.ErrTooLarge) {
			leftOut = err
		} else if err != nil {
			return err
		}
		r.checkpoint.move(parcel.Cursors, &parcel.Batch.Frame)
	}
	return leftOut
}

func (r *runCutting) publishBatch(ctx context.Context, b Bus, batch *schemas.Batch, stored bool) error {
	if r.Number > 1 {
		batch.Recording, batch.Published, batch.Family = r.checkpoint.recording, r.published, r.Family
	}
	metrics.TrialsCut.Add(float64(len(batch.Trials)))
	if slices.ContainsFunc(batch.Trials, func(t schemas.Trial) bool { return t.Members > 1 }) { // one fitter must get all of a group's rows
		data, err := batch.Encode()
		if err != nil {
			return err
		}
		return b.PublishLarge(ctx, schemas.TrialsSubject(batch.Recording), data, stored)
	}
	return bus.PublishSplit(ctx, b, schemas.TrialsSubject(batch.Recording), stored, batch.Trials, func(trials []schemas.Trial, last bool) ([]byte, error) {
		part := schemas.Batch{Frame: batch.Frame, Trials: trials}
		part.Final = part.Final && last
		return part.Encode()
	})
}

// channelsOf returns a chunk's names in a slice that like chunks share.
func (r *runCutting) channelsOf(chunk *schemas.Chunk) []string {
	if !slices.EqualFunc(r.channels, chunk.Channels, func(name string, channel schemas.ChunkChannel) bool { return name == channel.Name }) {
		r.channels = make([]string, len(chunk.Channels))
		for i, channel := range chunk.Channels {
			r.channels[i] = channel.Name
		}
	}
	return r.channels
}

func (r *runCutting) findNeeds() error {
	r.keepFrom = make(map[string]int64, len(r.checkpoint.cursors))
	for name, cursor := range r.checkpoint.cursors {
		g, err := r.Cutter.Geometry(cursor.Rate, name)
		if err != nil {
			return err
		}
		r.keepFrom[name] = cursor.KeepFrom(g)
	}
	return nil
}

// needs reports whether a restart would cut from a chunk. One without samples may state a stop that no channel has reached.
func (r *runCutting) needs(channels []string, stop int64) bool {
	return slices.ContainsFunc(channels, func(name string) bool {
		end, _ := r.Cutter.End(name)
		return r.keepFrom[name] < min(stop, end)
	})
}
