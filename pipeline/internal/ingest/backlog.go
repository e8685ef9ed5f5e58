package ingest

import (
	"context"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/schemas"
)

// The most that is sent before any of it is confirmed.
const (
	backlogChunks = 64
	backlogBytes  = 512 << 10
)

// hasBacklog reports that several chunks of standard input wait. One by one, their round trips would cost more than their samples.
// A lost connection has them all sent again, which only a run lets the segmenter take for a repeat.
func (in *Stage) hasBacklog(l *sentLane) bool {
	waiting := l.spans[0].Stop - l.spans[0].Start
	return !in.Source.Rereadable() && !in.Realtime && in.bookmark.saved.Run != "" && waiting > int64(in.chunkSamples(l))
}

// sendBacklog is send for several chunks. A stream has no breaks, no digest and no position to resume from.
func (in *Stage) sendBacklog(ctx context.Context, l *sentLane) error {
	var messages [][]byte
	span, bytes := &l.spans[0], 0
	edges := []int64{span.Start}
	for span.Start < span.Stop && len(messages) < backlogChunks && bytes < backlogBytes {
		chunk, err := in.read(l, span.Start, span.Stop)
		if err != nil {
			return err
		}
		data, err := chunk.Encode()
		if err != nil {
			return err
		}
		span.Start = chunk.Stop() - l.offset
		messages, edges = append(messages, data), append(edges, span.Start)
		bytes += len(data)
	}
	if err := in.bookmark.reserve(ctx, l, span.Start); err != nil {
		return err
	}
	if span.Start == span.Stop {
		l.spans = l.spans[1:]
	}
	stored, err := in.Bus.PublishInOrder(ctx, schemas.RawSubject(in.Source.Name), messages)
	if stored > 0 {
		l.next = edges[stored]
		metrics.SamplesIngested.Add(float64(l.next-edges[0]) * float64(len(l.Channels)))
	}
	return err
}
