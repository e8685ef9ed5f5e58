package ingest

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/input/recording/served"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

// relay publishes samples that a driving program has numbered and timed.
// Each relay is a run of its own, so it has no place to keep in the broker.
type relay struct {
	*Stage
	run   string
	start time.Time // of sample 0
	parts []*source.Lane
	next  int64 // the sample after the last that was sent
}

func (in *Stage) relay(ctx context.Context, feed *served.Feed) error {
	r := &relay{Stage: in, run: rand.Text(), start: in.Source.StartTime}
	for _, lane := range in.Source.Lanes {
		for channels := range slices.Chunk(lane.Channels, sent.ChunkChannels) {
			r.parts = append(r.parts, lane.Narrow(channels))
		}
	}
	err := r.sendAll(ctx, feed)
	last, cancel := bus.Grace(ctx)
	defer cancel()
	return errors.Join(err, r.sendEnd(last))
}

func (r *relay) sendAll(ctx context.Context, feed *served.Feed) error {
	rate, stop := r.parts[0].Rate, float64(r.Source.Options.Stop)
	for ctx.Err() == nil {
		block, err := feed.Next()
		if err != nil {
			return err
		}
		if r.start.IsZero() && !block.Time.IsZero() {
			r.start = block.Time.Add(-segment.Counted(block.First, rate))
		}
		for _, part := range r.parts {
			if err := r.sendBlock(ctx, part, block); err != nil {
				return err
			}
		}
		if block.Last || stop > 0 && float64(block.First+block.Count)/rate >= stop {
			return nil
		}
	}
	return ctx.Err()
}

func (r *relay) sendBlock(ctx context.Context, part *source.Lane, block served.Block) error {
	most := int64(max(min(chunkValues, r.Bus.MaxPayload()/12)/len(part.Channels), 1))
	for _, span := range r.Source.Spans(part) {
		for first := span.Start; first < span.Stop; first += most {
			samples := part.Buffers(int(min(most, span.Stop-first)))
			if err := r.Source.Read(part, first, samples); err != nil {
				return err
			}
			chunk := r.chunkOf(part, first)
			for i := range samples {
				chunk.Channels[i].Samples = samples[i]
			}
			if !block.Time.IsZero() {
				chunk.FirstTime = block.Time.Add(segment.Counted(first-block.First, part.Rate))
			}
			if err := r.Bus.PublishChunk(ctx, chunk); err != nil {
				return err
			}
			r.next = chunk.Stop()
			metrics.SamplesIngested.Add(float64(len(samples) * len(samples[0])))
		}
	}
	return nil
}

func (r *relay) sendEnd(ctx context.Context) error {
	if r.next == 0 {
		return nil
	}
	for _, part := range r.parts {
		chunk := r.chunkOf(part, r.next)
		chunk.Boundary = schemas.BoundaryEnd
		if err := r.Bus.PublishChunk(ctx, chunk); err != nil {
			return err
		}
	}
	return nil
}

func (r *relay) chunkOf(part *source.Lane, first int64) *schemas.Chunk {
	chunk := &schemas.Chunk{
		Origin:      schemas.Origin{Recording: r.Source.Name, RateHz: part.Rate, StartTime: r.start, Reference: r.Source.Options.Reference},
		Run:         r.run,
		FirstSample: first,
		Settings:    r.Settings,
	}
	for _, c := range part.Channels {
		chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: c.Name, Unit: c.Unit})
	}
	return chunk
}
