package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/observe/ops"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	streamBacklog = 32 << 20 // bytes that may wait for the pipeline
	streamRead    = 256 << 10
)

// stream is a recording.Source for interleaved frames on standard input. Its one span is what arrived last.
type stream struct {
	info    recording.Info
	decoder frames.Decoder
	current []byte
	drop    bool
	dropped block // the latest frame, if it was dropped
	log     *zerolog.Logger

	mu       sync.Mutex
	backlog  []block
	waiting  int   // bytes in the backlog
	err      error // why no more will come
	arrived  chan struct{}
	taken    chan struct{}
	closed   chan struct{}
	warnedAt time.Time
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

// pump keeps reading while the pipeline is busy, so that the writer's pipe does not fill at once.
func (s *stream) pump(in io.Reader) {
	size := s.decoder.FrameSize()
	buffer, held, next := make([]byte, max(streamRead, size)), 0, int64(0)
	for {
		n, err := in.Read(buffer[held:])
		held += n
		whole := held - held%size
		if whole > 0 && !s.offer(block{next, buffer[:whole]}) {
			return
		}
		next += int64(whole / size)
		held = copy(buffer, buffer[whole:held])
		if err == nil {
			continue
		}
		if held > 0 {
			s.log.Warn().Msgf("standard input ended %d bytes into a frame of %d: check --dtype and --n-channels", held, size)
		}
		if errors.Is(err, io.EOF) && next == 0 {
			err = recording.ErrNoSamples
		}
		s.mu.Lock()
		if s.err = err; s.dropped.data != nil { // a gap is known by the sample after it
			s.backlog = append(s.backlog, s.dropped)
		}
		s.mu.Unlock()
		signal(s.arrived)
		return
	}
}

// offer copies a block into the backlog, waits for room or drops it. It returns false once the stream is closed.
func (s *stream) offer(b block) bool {
	s.dropped = block{}
	for !s.add(b) {
		if size := s.decoder.FrameSize(); s.drop {
			s.dropped = block{b.first + int64(len(b.data)/size) - 1, slices.Clone(b.data[len(b.data)-size:])}
			ops.SamplesDropped.Add(float64(len(b.data) / size * len(s.info.Groups[0].Channels)))
			s.warn("standard input outruns the pipeline: dropping samples, which are recorded as a gap; add fitters")
			return true
		}
		s.warn("standard input outruns the pipeline: its writer has to wait; for a source that cannot, add fitters or pass --on-overrun drop")
		select {
		case <-s.taken:
		case <-s.closed:
			return false
		}
	}
	return true
}

func (s *stream) add(b block) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting >= streamBacklog {
		return false
	}
	s.waiting += len(b.data)
	defer signal(s.arrived)
	if n := len(s.backlog); n > 0 {
		if last := &s.backlog[n-1]; len(last.data) < streamRead && last.first+int64(len(last.data)/s.decoder.FrameSize()) == b.first {
			last.data = append(last.data, b.data...)
			return true
		}
	}
	s.backlog = append(s.backlog, block{b.first, slices.Clone(b.data)})
	return true
}

func (s *stream) warn(text string) {
	if time.Since(s.warnedAt) > time.Minute {
		s.warnedAt = time.Now()
		s.log.Warn().Msg(text)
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
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
}

func (s *stream) take() (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.backlog) == 0 {
		return false, s.err
	}
	b := s.backlog[0]
	s.backlog[0], s.backlog, s.waiting, s.current = block{}, s.backlog[1:], s.waiting-len(b.data), b.data
	s.info.Groups[0].Spans = []recording.Span{{Start: b.first, Stop: b.first + int64(len(b.data)/s.decoder.FrameSize())}}
	signal(s.taken)
	return true, nil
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
