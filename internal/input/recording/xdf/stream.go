package xdf

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
)

type streamHeader struct {
	Name     string `xml:"name"`
	Type     string `xml:"type"`
	Count    string `xml:"channel_count"`
	Rate     string `xml:"nominal_srate"`
	Format   string `xml:"channel_format"`
	Channels []struct {
		Label string `xml:"label"`
		Unit  string `xml:"unit"`
		Type  string `xml:"type"`
	} `xml:"desc>channels>channel"`
}

// cursor is the place of a sample.
type cursor struct{ at, chunkEnd, left int64 }

// stream is a numeric stream with a regular rate.
type stream struct {
	id      uint32
	name    string
	group   recording.Group
	dtype   frames.DType
	size    int // of a sample's values, in bytes
	samples int64
	stamp   float64 // of the latest sample
	start   int64   // the number of the first sample
	index   recording.Index[cursor]
	clock   stamps.Clock
	offsets []offset

	walker *walker
	packed *[]byte // shared by all streams
}

// newStream returns nil for a stream of text or irregular samples.
func newStream(h streamHeader) (*stream, error) {
	rate, _ := recording.Number(h.Rate)
	dtype, err := frames.ParseDType(strings.Replace(h.Format, "double", "float", 1))
	if regular := err == nil && rate > 0; !regular {
		return nil, nil
	}
	count, _ := recording.Number(h.Count)
	if !(count >= 1) {
		return nil, nil
	}
	if err := cmp.Or(recording.CheckChannelCount(int(min(count, 1e9))), recording.CheckRate(rate)); err != nil {
		return nil, err
	}
	s := &stream{name: recording.CleanLabel(h.Name), dtype: dtype, size: int(count) * dtype.Size, stamp: math.NaN()}
	s.group = recording.Group{Rate: rate, Channels: recording.Unnamed(int(count))}
	for i := range s.group.Channels {
		c := &s.group.Channels[i]
		c.Aux = recording.IsTrigger(h.Type)
		if i < len(h.Channels) {
			d := h.Channels[i]
			c.Name, c.Unit = recording.CleanLabel(d.Label), recording.Unit(d.Unit)
			c.Aux = c.Aux || recording.IsTrigger(c.Name) || recording.IsTrigger(d.Type)
		}
	}
	return s, nil
}

// scan indexes a chunk's samples, as far as they are whole.
func (s *stream) scan(w *walker, end int64) {
	for left := w.count(); left > 0; left-- {
		at := w.at
		stamp, _ := w.sample(s.size)
		if w.at > end {
			w.fail()
		}
		if w.err != nil {
			return
		}
		if s.stamp += 1 / s.group.Rate; !math.IsNaN(stamp) {
			s.stamp = stamp
		}
		s.index.Note(s.samples, s.samples*int64(s.size), cursor{at, end, left})
		s.clock.Add(s.samples, s.stamp)
		s.samples++
	}
}

// Read implements recording.Track.
func (s *stream) Read(channels []int, stored int64, dst [][]float64) error {
	w, total := s.walker, len(dst[0])
	sample, c := s.index.Before(stored)
	w.restart(c.at)
	for done := 0; done < total; {
		n, packed := min(total-done, frames.BlockBytes/s.size), (*s.packed)[:0]
		for ; len(packed) < n*s.size && w.err == nil; sample++ {
			s.enterChunk(&c)
			if _, values := w.sample(s.size); sample >= stored {
				packed = append(packed, values...)
			}
			c.left--
		}
		if *s.packed = packed; w.err != nil {
			return fmt.Errorf("changed at byte %d while it was being read: start again", w.at)
		}
		for i, channel := range channels {
			s.dtype.Decode(dst[i][done:done+n], packed[channel*s.dtype.Size:], s.size, frames.Unscaled)
		}
		done += n
	}
	c.at = w.at
	s.index.Pause(sample, c)
	return nil
}

// enterChunk moves on to the stream's next samples if the cursor's chunk has none left.
func (s *stream) enterChunk(c *cursor) {
	for w := s.walker; c.left == 0 && w.err == nil; {
		w.skipTo(c.chunkEnd)
		tag, id, end := w.chunk()
		if c.chunkEnd = end; tag == tagSamples && id == s.id {
			c.left = w.count()
		}
	}
}
