// Package ingest is the first stage: it publishes a recording's samples.
package ingest

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

const (
	chunkValues   = 1 << 16 // over all channels: 512 KiB at most
	realtimeChunk = 20 * time.Millisecond
	// A file that resumes first repeats this much, which is the margin of the trial after the cut.
	resumeSeconds = 15
	resumeValues  = 1 << 23
)

// Stage publishes a recording's samples, from where an earlier ingest of it stopped.
type Stage struct {
	Bus          Bus
	Source       *source.Recording
	Realtime     bool              // no sample is sent before its time
	ChunkSamples int               // per channel; 0 chooses
	Settings     map[string]string // the recording's own cutting flags, by name

	lanes    []*sentLane
	bookmark *bookmark
	clock    replayClock
}

type sentLane struct {
	*source.Lane
	spans   []recording.Span // what is known and not sent yet
	next    int64
	offset  int64 // added to the source's sample numbers, which for a stream start again at 0
	digest  source.Digest
	ended   bool
	backlog bool // a live source has far more to send than the time since the last look explains
	buffers [][]float64
}

func (l *sentLane) time() float64 { return float64(l.spans[0].Start) / l.Rate }

// Run returns when the source has ended and all of it is with the broker.
func (in *Stage) Run(ctx context.Context) error {
	if err := in.checkSegmenters(ctx); err != nil {
		return err
	}
	if feed := in.Source.Feed(); feed != nil {
		return in.relay(ctx, feed)
	}
	for {
		err := in.sendAll(ctx)
		if !errors.Is(err, source.ErrReplaced) {
			return err
		}
		zerolog.Ctx(ctx).Info().Msgf("%s was replaced; opening it again", in.Source.Path)
		if err := in.End(ctx); err != nil {
			return err
		}
		in.bookmark, in.clock = nil, replayClock{}
		if err := in.Source.Reopen(ctx); err != nil {
			return err
		}
	}
}

// checkSegmenters refuses settings that a running segmenter would ignore.
func (in *Stage) checkSegmenters(ctx context.Context) error {
	if len(in.Settings) == 0 {
		return nil
	}
	var segmenters []bus.Worker
	err := in.Bus.Retry(ctx, "look at the segmenters", func(ctx context.Context) (err error) {
		segmenters, err = in.Bus.Workers(ctx, "segmenter")
		return err
	})
	if slices.ContainsFunc(segmenters, func(w bus.Worker) bool { return w.Generation == bus.FirstGeneration }) {
		return usage.Errorf("the segmenter is of the first release, and would ignore --%s: upgrade it, or give it these flags instead",
			strings.Join(slices.Sorted(maps.Keys(in.Settings)), " and --"))
	}
	return err
}

func (in *Stage) sendAll(ctx context.Context) error {
	more, err := in.Source.Begin(ctx)
	if !more {
		return err
	}
	in.bookmark, err = openBookmark(ctx, in.Bus, in.Source, in.Settings)
	if errors.Is(err, errStoredLongAgo) {
		zerolog.Ctx(ctx).Info().Msg(err.Error())
		return nil
	} else if err != nil {
		return err
	}
	defer in.bookmark.close()
	in.lanes = in.bookmark.lanes
	if err := in.sendAgain(ctx); err != nil || in.bookmark.onlyDebt {
		return err
	}
	for _, l := range in.lanes {
		if err := in.repeatMargin(ctx, l); err != nil {
			return err
		}
	}
	for lookedAt := time.Now(); more; {
		for _, l := range in.lanes {
			l.spans = unsent(in.Source.Spans(l.Lane), l.next)
			if last := len(l.spans) - 1; last >= 0 && in.Source.Live() {
				l.backlog = float64(l.spans[last].Stop-l.spans[0].Start)/l.Rate > 2*time.Since(lookedAt).Seconds()
			}
		}
		lookedAt = time.Now()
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

// repeatMargin sends the last samples before a resumed lane's position, if its signal goes on from them.
// Without a run they could not be told from another source's.
func (in *Stage) repeatMargin(ctx context.Context, l *sentLane) error {
	spans := in.Source.Spans(l.Lane)
	i := slices.IndexFunc(spans, func(s recording.Span) bool { return s.Start < l.next && l.next <= s.Stop })
	if i < 0 || in.bookmark.saved.Run == "" || l.offset != 0 || l.next == spans[i].Stop && !in.Source.Live() {
		return nil
	}
	margin := min(int64(resumeSeconds*l.Rate), int64(resumeValues/len(l.Channels)))
	for first := max(l.next-margin, spans[i].Start); first < l.next; {
		chunk, err := in.read(l, first, l.next)
		if err != nil {
			return err
		}
		if err := in.Bus.PublishChunk(ctx, chunk); err != nil {
			return err
		}
		first = chunk.Stop()
	}
	return nil
}

func unsent(spans []recording.Span, next int64) []recording.Span {
	spans = slices.DeleteFunc(spans, func(s recording.Span) bool { return s.Stop <= next })
	if len(spans) > 0 {
		spans[0].Start = max(spans[0].Start, next)
	}
	return spans
}

// earliest returns the lane to send next, which keeps lanes of different rates abreast.
func (in *Stage) earliest() (first *sentLane) {
	for _, l := range in.lanes {
		if len(l.spans) > 0 && (first == nil || cmp.Or(cmp.Compare(l.Pass, first.Pass), cmp.Compare(l.time(), first.time())) < 0) {
			first = l
		}
	}
	return first
}

func (in *Stage) chunkSamples(l *sentLane) int {
	most := max(min(chunkValues, in.Bus.MaxPayload()/12)/len(l.Channels), 1)
	switch {
	case in.ChunkSamples > 0:
		return min(in.ChunkSamples, most)
	case in.Realtime:
		return int(min(math.Ceil(realtimeChunk.Seconds()*l.Rate), float64(most)))
	}
	return most
}

// read returns a lane's next chunk from a sample on. It stops early where the source's clock is set.
func (in *Stage) read(l *sentLane, first, most int64) (*schemas.Chunk, error) {
	if l.buffers == nil {
		l.buffers = l.Buffers(in.chunkSamples(l))
	}
	chunk := in.chunk(l, first)
	stop := min(first+int64(in.chunkSamples(l)), most)
	// The segmenter expects a sender to be silent for as long as its last chunk. After a backlog, that must be a short one.
	if l.backlog && stop == most && stop-first > max(int64(l.Rate), 1) {
		stop--
	}
	if start := in.bookmark.ownStart; !start.IsZero() {
		late, until := in.Source.Lateness(l.Lane, first)
		chunk.FirstTime, stop = start.Add(segment.Counted(first, l.Rate)).Add(late), min(stop, until)
	}
	for i := range l.buffers {
		l.buffers[i] = l.buffers[i][:stop-first]
		chunk.Channels[i].Samples = l.buffers[i]
	}
	return chunk, in.Source.Read(l.Lane, first, l.buffers)
}

func (in *Stage) send(ctx context.Context, l *sentLane) error {
	if in.hasBacklog(l) {
		return in.sendBacklog(ctx, l)
	}
	first := l.spans[0].Start
	chunk, err := in.read(l, first, l.spans[0].Stop)
	if err != nil {
		return err
	}
	stop := chunk.Stop() - l.offset
	l.spans[0].Start = stop
	if stop == l.spans[0].Stop {
		l.spans = l.spans[1:]
		if len(l.spans) > 0 && l.spans[0].Start == stop {
			chunk.Boundary = schemas.BoundaryBreak
		}
	}
	if in.Realtime && !in.Source.Stopping() {
		if err := in.clock.await(ctx, float64(first)/l.Rate, float64(stop)/l.Rate); err != nil {
			return err
		}
	}
	if err := in.bookmark.reserve(ctx, l, stop); err != nil {
		return err
	}
	if err := in.Bus.PublishChunk(ctx, chunk); err != nil {
		return err
	}
	metrics.SamplesIngested.Add(float64(stop-first) * float64(len(l.Channels)))
	l.next = stop
	l.digest.Add(l.buffers)
	if len(l.spans) == 0 && !in.Source.Live() {
		if err := in.endLane(ctx, l); err != nil {
			return err
		}
	}
	return in.bookmark.advance(ctx)
}

func (in *Stage) chunk(l *sentLane, first int64) *schemas.Chunk {
	chunk := &schemas.Chunk{
		Origin:      schemas.Origin{Recording: in.Source.Name, RateHz: l.Rate, StartTime: in.bookmark.startTime, Reference: in.Source.Options.Reference},
		FirstSample: l.offset + first,
		Stored:      !in.Source.Live() && !in.Realtime,
		Run:         in.bookmark.saved.Run,
		Settings:    in.Settings,
	}
	for _, c := range l.Channels {
		chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: c.Name, Unit: c.Unit})
	}
	return chunk
}
