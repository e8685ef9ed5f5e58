package frames

import (
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// BlockBytes is how much is read at once: few system calls, yet within the L2 cache.
const BlockBytes = 256 << 10

// Buffer is reusable room for reading.
type Buffer []byte

// Read returns n bytes of a file. They are valid until the next call.
func (b *Buffer) Read(f recording.Bytes, offset int64, n int) ([]byte, error) {
	*b = slices.Grow((*b)[:0], n)[:n]
	return *b, f.Fill(*b, offset)
}

// Matrix is a track whose samples lie at regular strides in a file.
type Matrix struct {
	File          recording.Bytes
	DType         DType
	Offset        int64   // of the first sample, in bytes
	SampleStride  int64   // bytes from a sample to the next of its channel
	ChannelStride int64   // bytes from a channel to the next
	Scales        []Scale // per channel; nil leaves values unscaled
	Trailer       int64   // bytes after the samples

	buffer Buffer
}

// Interleaved returns the matrix of a file that holds one frame after another.
func Interleaved(f recording.Bytes, t DType, offset int64, channels int) *Matrix {
	return &Matrix{File: f, DType: t, Offset: offset, SampleStride: int64(t.Size * channels), ChannelStride: int64(t.Size)}
}

// Frames returns the number of whole frames that an interleaved file holds now, and the bytes left over.
func (m *Matrix) Frames() (whole, spare int64, err error) {
	size, err := m.File.Size()
	size = max(size-m.Offset-m.Trailer, 0)
	return size / m.SampleStride, size % m.SampleStride, err
}

// Read implements recording.Track.
func (m *Matrix) Read(channels []int, stored int64, dst [][]float64) error {
	if m.ChannelStride < m.SampleStride && m.SampleStride <= BlockBytes {
		return m.readTogether(channels, stored, dst)
	}
	for i := range channels {
		if err := m.readTogether(channels[i:i+1], stored, dst[i:i+1]); err != nil {
			return err
		}
	}
	return nil
}

func (m *Matrix) readTogether(channels []int, stored int64, dst [][]float64) error {
	low, high := int64(slices.Min(channels)), int64(slices.Max(channels))
	step := int(max(1, BlockBytes/m.SampleStride))
	for done := 0; done < len(dst[0]); done += step {
		n := min(step, len(dst[0])-done)
		offset := m.Offset + (stored+int64(done))*m.SampleStride + low*m.ChannelStride
		size := int64(n-1)*m.SampleStride + (high-low)*m.ChannelStride + int64(m.DType.Size)
		block, err := m.buffer.Read(m.File, offset, int(size))
		if err != nil {
			return err
		}
		for i, c := range channels {
			scale := Unscaled
			if m.Scales != nil {
				scale = m.Scales[c]
			}
			m.DType.Decode(dst[i][done:done+n], block[(int64(c)-low)*m.ChannelStride:], int(m.SampleStride), scale)
		}
	}
	return nil
}

// AddUnbroken gives r a group that spans all whole frames of an interleaved file, now and as it grows.
// It warns of a cut-off frame, and if the header claimed another number (negative for no claim).
func (m *Matrix) AddUnbroken(r *recording.Reader, g recording.Group, claimed int64, growing bool) error {
	at := len(r.Meta.Groups)
	r.Add(g, m)
	whole, spare, err := m.Frames()
	if err != nil {
		return err
	}
	if !growing {
		WarnOfSize(&r.Meta, claimed, whole, spare)
	}
	r.Meta.Groups[at].Spans = recording.Unbroken(whole)
	r.Extend = func() error {
		now, _, err := m.Frames()
		if err != nil {
			return err
		}
		if now < whole {
			return recording.ErrShrunk
		}
		whole = now
		r.Meta.Groups[at].Spans = recording.Unbroken(whole)
		return nil
	}
	return nil
}

// WarnOfSize warns if a file's whole frames are not the number claimed (negative for no claim), or leave bytes over.
func WarnOfSize(info *recording.Info, claimed, whole, spare int64) {
	if claimed >= 0 && claimed != whole {
		info.Warnf("the header says %d samples a channel, but the file holds %d: going by the file", claimed, whole)
	} else if spare != 0 {
		info.Warnf("the last %d bytes are less than one sample of every channel, and are left out", spare)
	}
}
