package trigger

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/served"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	chunkValues   = 1 << 16
	realtimeChunk = time.Millisecond
	// backlogValues of a followed file are read from before its end, to learn the noise.
	backlogValues = 1 << 22
)

var errEnded = errors.New("the source has ended")

// reader turns a source into the chunks that a pipeline would get. Each is valid until the next.
type reader struct {
	*options
	rec        *source.Recording
	lanes      []*lane
	begun      bool
	runs       int
	backlogEnd float64      // the seconds that a followed file held at the start
	block      served.Block // the last of a driver's feed
	zero       time.Time    // when a replay's sample 0 was due
}

type lane struct {
	*source.Lane
	next    int64
	buffers [][]float64
	chunk   schemas.Chunk
}

func newReader(rec *source.Recording, o *options) *reader {
	r := &reader{options: o, rec: rec}
	r.openLanes()
	for _, l := range r.lanes {
		if spans := rec.Spans(l.Lane); rec.Options.Follow && len(spans) > 0 {
			end := spans[len(spans)-1].Stop
			l.next, r.backlogEnd = max(end-int64(backlogValues/len(l.Channels)), 0), max(r.backlogEnd, float64(end)/l.Rate)
		}
	}
	return r
}

func (r *reader) openLanes() {
	r.lanes, r.begun = nil, false
	r.runs++
	for _, own := range r.rec.Lanes {
		size := max(chunkValues/len(own.Channels), 1)
		if r.chunk > 0 {
			size = min(size, r.chunk)
		} else if r.realtime {
			size = min(size, int(math.Ceil(realtimeChunk.Seconds()*own.Rate)))
		}
		l := &lane{Lane: own, buffers: own.Buffers(size)}
		l.chunk.Origin = schemas.Origin{Recording: r.rec.Name, RateHz: own.Rate, Reference: r.rec.Options.Reference}
		l.chunk.Run = strconv.Itoa(r.runs)
		for _, c := range own.Channels {
			l.chunk.Channels = append(l.chunk.Channels, schemas.ChunkChannel{Name: c.Name, Unit: c.Unit})
		}
		r.lanes = append(r.lanes, l)
	}
}

// next returns the earliest samples that have not been read, or errEnded.
func (r *reader) next(ctx context.Context) (*schemas.Chunk, error) {
	for ctx.Err() == nil {
		if l, first, stop := r.earliest(); l != nil && r.begun {
			return r.read(ctx, l, first, stop)
		}
		more, err := r.await(ctx)
		switch {
		case errors.Is(err, source.ErrReplaced):
			if err := r.rec.Reopen(ctx); err != nil {
				return nil, err
			}
			r.openLanes()
		case !more:
			return nil, cmp.Or(err, errEnded)
		}
	}
	return nil, ctx.Err()
}

func (r *reader) await(ctx context.Context) (more bool, err error) {
	if feed := r.rec.Feed(); feed != nil {
		if stop := float64(r.rec.Options.Stop); r.block.Last || stop > 0 && float64(r.block.First+r.block.Count) >= stop*r.rec.Rate() {
			return false, nil
		}
		r.begun = true
		r.block, err = feed.Next()
		return err == nil, err
	}
	if !r.begun {
		r.begun, err = r.rec.Begin(ctx)
		return r.begun, err
	}
	return r.rec.Await(ctx)
}

func (r *reader) earliest() (found *lane, first, stop int64) {
	for _, l := range r.lanes {
		for _, span := range r.rec.Spans(l.Lane) {
			if start := max(span.Start, l.next); start < span.Stop {
				if found == nil || float64(start)/l.Rate < float64(first)/found.Rate {
					found, first, stop = l, start, span.Stop
				}
				break
			}
		}
	}
	return found, first, stop
}

func (r *reader) read(ctx context.Context, l *lane, first, stop int64) (*schemas.Chunk, error) {
	late, until := r.rec.Lateness(l.Lane, first)
	stop = min(stop, until, first+int64(cap(l.buffers[0])))
	if r.realtime {
		if r.zero.IsZero() {
			r.zero = time.Now().Add(-segment.Counted(first, l.Rate))
		}
		if err := bus.Sleep(ctx, time.Until(r.zero.Add(segment.Counted(stop, l.Rate)))); err != nil {
			return nil, err
		}
	}
	for i := range l.buffers {
		l.buffers[i] = l.buffers[i][:stop-first]
		l.chunk.Channels[i].Samples = l.buffers[i]
	}
	l.chunk.FirstSample, l.next, l.chunk.Boundary = first, stop, schemas.BoundaryNone
	if slices.ContainsFunc(r.rec.Spans(l.Lane), func(s recording.Span) bool { return s.Start == stop }) {
		l.chunk.Boundary = schemas.BoundaryBreak
	}
	if !r.block.Time.IsZero() {
		l.chunk.FirstTime = r.block.Time.Add(segment.Counted(first-r.block.First, l.Rate))
	} else if !r.rec.StartTime.IsZero() {
		l.chunk.StartTime = r.rec.StartTime.Add(late)
	}
	return &l.chunk, r.rec.Read(l.Lane, first, l.buffers)
}
