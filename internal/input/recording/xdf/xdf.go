// Package xdf reads the numeric, regularly sampled streams of Lab Streaming Layer's XDF files.
package xdf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
)

const (
	magic         = "XDF:"
	mostStreams   = 1024
	largestHeader = 4 << 20
)

// Matches reports whether a file's first bytes are those of XDF.
func Matches(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

type file struct {
	info     *recording.Info
	growing  bool
	walker   *walker
	scanned  int64 // bytes
	byID     map[uint32]*stream
	streams  []*stream
	skipped  []string
	channels int
	opened   bool // streams that begin later are not read
	origin   float64
}

// Open fills r from the file at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	head := make([]byte, len(magic))
	if err := f.Fill(head, 0); err != nil {
		return err
	}
	if !Matches(head) {
		return errors.New("does not start as XDF does: check what wrote it")
	}
	r.Meta.Format = "XDF"
	x := &file{info: &r.Meta, growing: opts.Growing, walker: newWalker(f), scanned: int64(len(magic)), byID: map[uint32]*stream{}, origin: math.NaN()}
	if err := x.scan(); err != nil {
		return err
	}
	if err := x.addGroups(r, opts.Rate); err != nil {
		return err
	}
	r.Extend = func() error {
		if err := x.scan(); err != nil {
			return err
		}
		return x.place()
	}
	if err := x.place(); err != nil {
		return err
	}
	for g, s := range x.streams {
		s.warnOfClock(&r.Meta, r.Meta.Groups[g].Rate)
	}
	return nil
}

// scan reads the chunks that the file has gained.
func (x *file) scan() error {
	w := x.walker
	size, err := w.file.Size()
	if err != nil {
		return err
	}
	if size < x.scanned {
		return recording.ErrShrunk
	}
	for w.restart(x.scanned); x.scanned < size && w.err == nil && (x.growing || !x.opened); {
		tag, id, end := w.chunk()
		if w.err != nil || end > size && (x.growing || tag != tagSamples) {
			break
		}
		if err := x.scanChunk(tag, id, end); err != nil {
			return err
		}
		if w.err == nil && end <= size {
			w.skipTo(end)
			x.scanned = end
		} else if w.err == nil || errors.Is(w.err, io.EOF) {
			w.err = errDamaged
		}
	}
	switch damaged := errors.Is(w.err, errDamaged); {
	case w.err != nil && !damaged && !errors.Is(w.err, io.EOF):
		return recording.Unreadable(w.err)
	case damaged && x.growing:
		return fmt.Errorf("%w at byte %d: read what comes before it without --follow", w.err, x.scanned)
	case x.scanned < size && !x.growing && !x.opened:
		x.info.Warnf("the chunk at byte %d of %d is cut short or damaged: read up to there", x.scanned, size)
	}
	return nil
}

func (x *file) scanChunk(tag uint16, id uint32, end int64) error {
	w := x.walker
	switch s, known := x.byID[id]; {
	case tag == tagStreamHeader && !known && !x.opened:
		return x.addStream(id, end)
	case tag == tagSamples && s != nil:
		s.scan(w, end)
	case tag == tagClockOffset && s != nil && end-w.at >= 16:
		s.addOffset(w.float(), w.float())
	}
	return nil
}

func (x *file) addStream(id uint32, end int64) error {
	at := x.walker.at
	if len(x.byID) == mostStreams || end-at > largestHeader {
		return fmt.Errorf("passes the limit of %d streams, or of %d MiB for a stream's header, at byte %d: check what wrote it", mostStreams, largestHeader>>20, at)
	}
	text := make([]byte, end-at)
	if err := x.walker.file.Fill(text, at); err != nil {
		return err
	}
	var h streamHeader
	if err := recording.ParseXML(recording.Text(text), &h); err != nil {
		return fmt.Errorf("has a damaged stream header at byte %d (%w): copy it again", at, err)
	}
	s, err := newStream(h)
	if err != nil {
		return err
	}
	if x.byID[id] = s; s == nil {
		x.skipped = append(x.skipped, h.Name)
		return nil
	}
	s.id, s.walker, s.clock = id, x.walker, stamps.Clock{Live: x.growing}
	x.streams, x.channels = append(x.streams, s), x.channels+len(s.group.Channels)
	return recording.CheckChannelCount(x.channels)
}

// addGroups lets a given rate replace a nominal one that is near it, as the warning about clocks suggests.
func (x *file) addGroups(r *recording.Reader, rate float64) error {
	x.opened = true
	if len(x.streams) == 0 {
		return fmt.Errorf("%w: none of its %d streams has numbers at a regular rate", recording.ErrNoSignals, len(x.skipped))
	}
	x.streams = slices.DeleteFunc(x.streams, func(s *stream) bool {
		if s.samples == 0 && !x.growing {
			x.skipped = append(x.skipped, s.name)
		}
		return s.samples == 0 && !x.growing
	})
	if len(x.streams) == 0 {
		return recording.ErrNoSamples
	}
	if len(x.skipped) > 0 {
		x.info.Warnf("streams that hold text, irregular samples or none are skipped: %s", recording.List(x.skipped, 10))
	}
	var labels []string
	index, packed := 0, new([]byte)
	for _, s := range x.streams {
		for i := range s.group.Channels {
			s.group.Channels[i].Index = index
			index++
		}
		group := s.group
		if math.Abs(rate/group.Rate-1) < 0.2 {
			group.Rate = rate
		}
		s.packed, labels = packed, append(labels, s.name)
		r.Add(group, s)
	}
	recording.NameByStream(r.Meta.Groups, labels)
	return nil
}

// place puts every stream on one time line, which starts with the earliest.
func (x *file) place() error {
	starts, earliest := make([]float64, len(x.streams)), math.NaN()
	for g, s := range x.streams {
		s.clock.Settle()
		starts[g] = math.NaN()
		if first, ok := s.clock.Origin(); ok {
			if starts[g] = first + s.offsetAt(0, first); !(earliest < starts[g]) {
				earliest = starts[g]
			}
		}
	}
	if math.IsNaN(x.origin) {
		x.origin = earliest
	}
	for g, s := range x.streams {
		group := &x.info.Groups[g]
		if s.samples == 0 {
			continue
		}
		if len(group.Spans) == 0 {
			s.start = x.firstNumber(s, starts[g]-x.origin, group.Rate)
		}
		var err error
		if group.Spans, err = s.clock.Place(s.samples, s.scale(group.Rate)); err != nil {
			return err
		}
	}
	return nil
}

func (x *file) firstNumber(s *stream, delay, rate float64) int64 {
	const longestDelay = 24 * 3600 // seconds
	if delay > longestDelay {
		x.info.Warnf("the stream %s starts over a day after another, so their clocks differ: its times count from its own start", recording.Quote(s.name))
	}
	if !(delay > 0 && delay <= longestDelay) {
		return 0
	}
	return int64(math.Round(delay * rate))
}
