package ingest

import (
	"context"

	"github.com/acscflow/acscflow/schemas"
)

// End says that the recording ends with what was sent, so that its last trials are cut. Run does so unless it is cancelled.
// What was taken from standard input and not sent becomes a gap.
func (in *Stage) End(ctx context.Context) error {
	if in.bookmark == nil || in.bookmark.onlyDebt {
		return nil
	}
	if !in.Source.Rereadable() {
		for _, l := range in.lanes {
			l.next = max(l.next, in.Source.Taken(l.Lane))
		}
		// Should the queue have no room for the end, the next ingest leaves the gap.
		if err := in.bookmark.finish(ctx); err != nil {
			return err
		}
	}
	for _, l := range in.lanes {
		if err := in.endLane(ctx, l); err != nil {
			return err
		}
	}
	return in.bookmark.finish(ctx)
}

// Unsent returns the seconds of signal that were taken from standard input, and are not with the broker.
func (in *Stage) Unsent() float64 {
	if len(in.Source.Lanes) == 0 { // the settings suit none
		return 0
	}
	lane, sent := in.Source.Lanes[0], int64(0)
	if len(in.lanes) > 0 {
		sent = in.lanes[len(in.lanes)-1].next
	}
	return float64(max(in.Source.Taken(lane)-sent, 0)) / lane.Rate
}

func (in *Stage) endLane(ctx context.Context, l *sentLane) error {
	if l.ended || l.next == 0 {
		return nil
	}
	chunk := in.chunk(l, l.next)
	chunk.Boundary = schemas.BoundaryEnd
	if in.Source.Rereadable() { // it may grow
		chunk.Boundary = schemas.BoundaryPause
	}
	err := in.Bus.PublishChunk(ctx, chunk)
	l.ended, l.buffers = err == nil, nil
	return err
}
