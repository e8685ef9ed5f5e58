package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	streamBacklog = 32 << 20 // bytes that may wait for the pipeline
	streamRead    = 256 << 10
	// stopGrace lets the pump empty the pipe of what was written before a stop.
	stopGrace = 100 * time.Millisecond
)

// stream is a recording.Source for interleaved frames on standard input. Its one span is what arrived last.
type stream struct {
	info    recording.Info
	decoder frames.Decoder
	current []byte
	mark    mark // of the current block
	drop    bool
	log     *zerolog.Logger

	mu        sync.Mutex
	backlog   []block
	dropped   block // the latest frame, if it was dropped
	waiting   int   // bytes in the backlog
	frames    int64 // read so far
	pacer     pacer
	firstAt   time.Time
	stoppedAt time.Time
	err       error // why no more will come
	arrived   chan struct{}
	taken     chan struct{}
	closed    chan struct{}
	warnedAt  time.Time
}

type block struct {
	first int64
	data  []byte
}

func newStream(ctx context.Context, in io.Reader, opts Options) (*stream, error) {
	format := opts.Format
	if format.Rate == 0 || format.DType == "" {
		return nil, usage.Errorf("standard input states no format: pass --rate HZ and --dtype TYPE, and --n-channels N for more than one")
	}
	decoder, err := frames.NewDecoder(format.DType, max(format.NChannels, 1))
	if err != nil {
		return nil, err
	}
	group := recording.Group{Rate: format.Rate}
	for i := range max(format.NChannels, 1) {
		group.Channels = append(group.Channels, recording.Channel{Name: "ch" + strconv.Itoa(i), Unit: recording.Unit(format.Unit), Index: i})
	}
	s := &stream{
		info:    recording.Info{Format: "raw", Name: "stdin", Groups: []recording.Group{group}},
		decoder: decoder, drop: opts.OnOverrun == "drop", log: zerolog.Ctx(ctx),
		pacer:   pacer{rate: format.Rate, onClock: opts.StartTime == "now"},
		arrived: make(chan struct{}, 1), taken: make(chan struct{}, 1), closed: make(chan struct{}),
	}
	go s.pump(in)
	return s, nil
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// await makes the next block the stream's span.
func (s *stream) await(ctx context.Context) (bool, error) {
	for {
		if took, err := s.take(); took || errors.Is(err, io.EOF) {
			return took, nil
		} else if errors.Is(err, recording.ErrNoSamples) {
			return false, fmt.Errorf("standard input %w", err)
		} else if err != nil {
			return false, fmt.Errorf("read standard input: %w", err)
		}
		select {
		case <-s.arrived:
		case <-time.After(stopGrace): // silence decides things too
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
}

// take numbers the first block that the pacer has decided on, as far as one mark holds.
func (s *stream) take() (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped() {
		s.end(io.EOF)
	}
	if len(s.backlog) == 0 {
		return false, s.err
	}
	s.pacer.wait(time.Since(s.firstAt).Seconds())
	if s.err != nil {
		s.pacer.finish()
	}
	b, size := &s.backlog[0], s.decoder.FrameSize()
	for len(s.pacer.marks) > 0 && s.pacer.marks[0].sample <= b.first {
		s.pass(s.pacer.marks[0])
		s.pacer.marks = s.pacer.marks[1:]
	}
	stop := min(b.first+int64(len(b.data)/size), s.pacer.decided())
	if len(s.pacer.marks) > 0 {
		stop = min(stop, s.pacer.marks[0].sample)
	}
	if stop <= b.first {
		return false, nil
	}
	bytes := int(stop-b.first) * size
	s.info.Groups[0].Spans = []recording.Span{{Start: b.first + s.mark.skipped, Stop: stop + s.mark.skipped}}
	s.current, s.waiting = b.data[:bytes:bytes], s.waiting-bytes
	*b = block{stop, b.data[bytes:]}
	if len(b.data) == 0 {
		s.backlog[0], s.backlog = block{}, s.backlog[1:]
	}
	signal(s.taken)
	return true, nil
}

func (s *stream) pass(m mark) {
	if m.skipped > s.mark.skipped {
		s.log.Warn().Str(usage.CodeKey, "input_paused").Msgf("standard input paused for %.1f s, which is recorded as a gap", float64(m.skipped-s.mark.skipped)/s.pacer.rate)
	}
	if m.late.Truncate(time.Second) != s.mark.late.Truncate(time.Second) {
		s.log.Warn().Str(usage.CodeKey, "input_drifted").Msgf("standard input has drifted %+.1f s from its stated rate; timestamps follow the clock, and time_s the count", m.late.Seconds())
	}
	s.mark = m
}

func (s *stream) startTime() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.firstAt.Add(time.Duration(s.pacer.zero * 1e9))
}

func (s *stream) backlogBytes() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.waiting
}

func (s *stream) numbered() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.frames + s.pacer.skipped
}

func (s *stream) Info() *recording.Info { return &s.info }

func (s *stream) Read(_ int, channels []int, first int64, dst [][]float64) error {
	skip := int(first - s.info.Groups[0].Spans[0].Start)
	s.decoder.Decode(channels, s.current[skip*s.decoder.FrameSize():], dst)
	return nil
}

func (s *stream) Close() error {
	close(s.closed)
	return nil
}
