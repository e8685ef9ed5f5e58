package source

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// ShowsAhead reports that a recording's samples can be looked at before they are sent.
func (r *Recording) ShowsAhead() bool { return r.stdin != nil || r.stream == nil && r.Feed() == nil }

// Ahead waits until a live recording has some signal, has ended, or has been silent for a while after its first samples. It returns
// a recording of what has come, and leaves all of that to be read again. It returns nil unless the source ShowsAhead.
func (r *Recording) Ahead(ctx context.Context, signal, silence time.Duration) (*Recording, error) {
	switch {
	case r.stdin != nil:
		ahead := *r
		ahead.file, ahead.stream, ahead.stdin = r.stdin.ahead(ctx, signal, silence), nil, nil
		return &ahead, ctx.Err()
	case !r.ShowsAhead():
		return nil, nil
	}
	for more := true; more && float64(r.Samples(r.Lanes[0])) < signal.Seconds()*r.Lanes[0].Rate; {
		waiting, cancel := context.WithTimeout(ctx, silence)
		grown, err := r.Await(waiting)
		cancel()
		// Sending the file meets any other error again.
		more = grown || errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil && r.Seconds() == 0
	}
	return r, ctx.Err()
}

// ahead returns a copy of the first frames that wait, as one span.
func (s *stream) ahead(ctx context.Context, signal, silence time.Duration) *stream {
	size := s.decoder.FrameSize()
	wanted := int(min(signal.Seconds()*s.pacer.rate*float64(size), streamBacklog/2))
	for had, heardAt := 0, time.Now(); ; {
		s.mu.Lock()
		waiting, over := s.waiting, s.err != nil || s.stopped()
		s.mu.Unlock()
		if waiting > had {
			had, heardAt = waiting, time.Now()
		}
		if over || waiting >= wanted || had > 0 && time.Since(heardAt) >= silence || sleep(ctx, followPoll) != nil {
			break
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	ahead := &stream{info: s.info, decoder: s.decoder}
	for _, b := range s.backlog {
		ahead.current = append(ahead.current, b.data[:min(len(b.data), wanted-len(ahead.current))]...)
	}
	ahead.info.Groups = slices.Clone(s.info.Groups)
	ahead.info.Groups[0].Spans = []recording.Span{{Stop: int64(len(ahead.current) / size)}}
	return ahead
}
