package pipeline

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/observe/ops"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	chunkValues   = 1 << 16 // over all channels: 512 KiB at most
	chunkChannels = 1024    // their names fit a message beside the values
	realtimeChunk = 20 * time.Millisecond
)

// Ingest publishes a recording's samples, from where an earlier ingest of it stopped.
type Ingest struct {
	Bus          *bus.Bus
	Source       *source.Recording
	Realtime     bool // no sample is sent before its time
	ChunkSamples int  // per channel; 0 chooses

	lanes    []*sentLane
	bookmark *bookmark
	clock    replayClock
}

type sentLane struct {
	*source.Lane
	spans   []recording.Span // what is known and not sent yet
	next    int64
	ended   bool
	buffers [][]float64
}

func (l *sentLane) time() float64 { return float64(l.spans[0].Start) / l.Rate }

// Run returns when the source has ended and all of it is with the broker.
func (in *Ingest) Run(ctx context.Context) (err error) {
	if feed := in.Source.Feed(); feed != nil {
		return in.relay(ctx, feed)
	}
	for _, lane := range in.Source.Lanes {
		for channels := range slices.Chunk(lane.Channels, chunkChannels) {
			in.lanes = append(in.lanes, &sentLane{Lane: lane.Narrow(channels)})
		}
	}
	if in.bookmark, err = openBookmark(ctx, in.Bus, in.Source, in.lanes); err != nil {
		return err
	}
	defer in.bookmark.close()
	for more := true; more; {
		for _, l := range in.lanes {
			l.spans = unsent(in.Source.Spans(l.Lane), l.next)
		}
		for l := in.earliest(); l != nil; l = in.earliest() {
			if err := in.send(ctx, l); err != nil {
				return err
			}
		}
		if more, err = in.Source.Await(ctx); err != nil {
			return err
		}
	}
	return in.End(ctx)
}

func unsent(spans []recording.Span, next int64) []recording.Span {
	spans = slices.DeleteFunc(spans, func(s recording.Span) bool { return s.Stop <= next })
	if len(spans) > 0 {
		spans[0].Start = max(spans[0].Start, next)
	}
	return spans
}

// earliest returns the lane to send next, which keeps lanes of different rates abreast.
func (in *Ingest) earliest() (first *sentLane) {
	for _, l := range in.lanes {
		if len(l.spans) > 0 && (first == nil || cmp.Or(cmp.Compare(l.Pass, first.Pass), cmp.Compare(l.time(), first.time())) < 0) {
			first = l
		}
	}
	return first
}

func (in *Ingest) chunkSamples(l *sentLane) int {
	most := max(min(chunkValues, in.Bus.MaxPayload()/12)/len(l.Channels), 1)
	switch {
	case in.ChunkSamples > 0:
		return min(in.ChunkSamples, most)
	case in.Realtime:
		return int(min(math.Ceil(realtimeChunk.Seconds()*l.Rate), float64(most)))
	}
	return most
}

func (in *Ingest) send(ctx context.Context, l *sentLane) error {
	if l.buffers == nil {
		l.buffers = l.Buffers(in.chunkSamples(l))
	}
	first := l.spans[0].Start
	stop := min(first+int64(in.chunkSamples(l)), l.spans[0].Stop)
	chunk := in.chunk(l, first)
	for i := range l.buffers {
		l.buffers[i] = l.buffers[i][:stop-first]
		chunk.Channels[i].Samples = l.buffers[i]
	}
	if err := in.Source.Read(l.Lane, first, l.buffers); err != nil {
		return err
	}
	if l.spans[0].Start = stop; stop == l.spans[0].Stop {
		if l.spans = l.spans[1:]; len(l.spans) > 0 && l.spans[0].Start == stop {
			chunk.Boundary = schemas.BoundaryBreak
		}
	}
	if in.Realtime {
		if err := in.clock.await(ctx, float64(first)/l.Rate, float64(stop)/l.Rate); err != nil {
			return err
		}
	}
	if err := in.bookmark.reserve(ctx, stop); err != nil {
		return err
	}
	if err := in.publish(ctx, chunk); err != nil {
		return err
	}
	ops.SamplesIngested.Add(float64(stop-first) * float64(len(l.Channels)))
	if l.next = stop; len(l.spans) == 0 && !in.Source.Live() {
		if err := in.endLane(ctx, l); err != nil {
			return err
		}
	}
	return in.bookmark.advance(ctx)
}

func (in *Ingest) chunk(l *sentLane, first int64) *schemas.Chunk {
	chunk := &schemas.Chunk{
		Origin:      schemas.Origin{Recording: in.Source.Name, RateHz: l.Rate, StartTime: in.bookmark.startTime, Reference: in.Source.Options.Reference},
		FirstSample: in.bookmark.offset + first,
		Stored:      !in.Source.Live() && !in.Realtime,
	}
	for _, c := range l.Channels {
		chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: c.Name, Unit: c.Unit})
	}
	return chunk
}

func (in *Ingest) publish(ctx context.Context, chunk *schemas.Chunk) error {
	data, err := chunk.Encode()
	if err != nil {
		return err
	}
	return in.Bus.Publish(ctx, schemas.RawSubject(chunk.Recording), data)
}

// End says that the recording ends with what was sent, so that its last trials are cut. Run does so unless it is cancelled.
func (in *Ingest) End(ctx context.Context) error {
	if in.bookmark == nil {
		return nil
	}
	for _, l := range in.lanes {
		if err := in.endLane(ctx, l); err != nil {
			return err
		}
	}
	return in.bookmark.finish(ctx)
}

func (in *Ingest) endLane(ctx context.Context, l *sentLane) error {
	if l.ended || l.next == 0 {
		return nil
	}
	chunk := in.chunk(l, l.next)
	chunk.Boundary = schemas.BoundaryEnd
	err := in.publish(ctx, chunk)
	l.ended, l.buffers = err == nil, nil
	return err
}

// replayClock maps a recording's time to the wall's.
type replayClock struct {
	zero     time.Time
	warnedAt time.Time
}

// await waits until the end of a chunk, given in seconds of the recording, has come.
func (c *replayClock) await(ctx context.Context, start, stop float64) error {
	seconds := func(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
	if c.zero.IsZero() {
		c.zero = time.Now().Add(-seconds(start))
	}
	wait := time.Until(c.zero.Add(seconds(stop)))
	if wait < -2*time.Second && time.Since(c.warnedAt) > time.Minute {
		c.warnedAt = time.Now()
		zerolog.Ctx(ctx).Warn().Msgf("the replay is %.0f s behind real time, because the pipeline is; nothing is lost", -wait.Seconds())
	}
	return bus.Sleep(ctx, wait)
}
