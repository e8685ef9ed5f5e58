package source

import (
	"errors"
	"io"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/usage"
)

// pump keeps reading while the pipeline is busy, so that the writer's pipe does not fill at once.
func (s *stream) pump(in io.Reader) {
	size := s.decoder.FrameSize()
	buffer, held := make([]byte, max(streamRead, size)), 0
	for s.awaitRoom() {
		n, err := in.Read(buffer[held:])
		held += n
		whole := held - held%size
		if whole > 0 {
			s.add(buffer[:whole])
		}
		held = copy(buffer, buffer[whole:held])
		if err == nil {
			continue
		}
		if held > 0 {
			s.log.Warn().Str(usage.CodeKey, "partial_frame").Msgf("standard input ended %d bytes into a frame of %d: check --dtype and --n-channels", held, size)
		}
		s.mu.Lock()
		if errors.Is(err, io.EOF) && s.frames == 0 {
			err = recording.ErrNoSamples
		}
		s.end(err)
		s.mu.Unlock()
		signal(s.arrived)
		return
	}
}

// awaitRoom returns false once nothing more is to be read.
func (s *stream) awaitRoom() bool {
	for {
		s.mu.Lock()
		full, ended := s.waiting >= streamBacklog, s.err != nil || s.stopped()
		if full {
			s.pacer.overflow()
		}
		s.mu.Unlock()
		if ended || !full || s.drop {
			return !ended
		}
		s.warn("standard input outruns the pipeline: its writer has to wait; for a source that cannot, add fitters or pass --on-overrun drop")
		signal(s.arrived)
		select {
		case <-s.taken:
		case <-s.closed:
			return false
		}
	}
}

// add copies frames into the backlog, or drops them if that is full.
func (s *stream) add(data []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer signal(s.arrived)
	size, first := s.decoder.FrameSize(), s.frames
	if first == 0 {
		s.firstAt = time.Now().UTC() // by the wall, which goes on while the machine sleeps
	}
	s.frames += int64(len(data) / size)
	s.pacer.arrive(first, s.frames, time.Since(s.firstAt).Seconds())
	if s.drop && s.waiting >= streamBacklog {
		s.dropped = block{s.frames - 1, slices.Clone(data[len(data)-size:])}
		metrics.SamplesDropped.Add(float64(len(data) / size * len(s.info.Groups[0].Channels)))
		s.warn("standard input outruns the pipeline: dropping samples, which are recorded as a gap; add fitters")
		return
	}
	s.dropped, s.waiting = block{}, s.waiting+len(data)
	if n := len(s.backlog); n > 0 {
		if last := &s.backlog[n-1]; len(last.data) < streamRead && last.first+int64(len(last.data)/size) == first {
			last.data = append(last.data, data...)
			return
		}
	}
	s.backlog = append(s.backlog, block{first, slices.Clone(data)})
}

// end notes why no more will come. The caller holds the lock.
func (s *stream) end(reason error) {
	if s.err == nil {
		s.err = reason
	}
	if s.dropped.data != nil { // a gap is known by the sample after it
		s.backlog, s.waiting, s.dropped = append(s.backlog, s.dropped), s.waiting+len(s.dropped.data), block{}
	}
}

func (s *stream) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stoppedAt = time.Now()
	signal(s.arrived)
}

func (s *stream) stopping() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.stoppedAt.IsZero()
}

func (s *stream) stopped() bool { return !s.stoppedAt.IsZero() && time.Since(s.stoppedAt) > stopGrace }

func (s *stream) warn(text string) {
	if time.Since(s.warnedAt) > time.Minute {
		s.warnedAt = time.Now()
		s.log.Warn().Str(usage.CodeKey, "input_behind").Msg(text)
	}
}
