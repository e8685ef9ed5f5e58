// Package wav reads WAV files of integer or floating-point samples, as RIFF, RIFX or RF64.
package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const (
	tagPCM        = 1
	tagFloat      = 3
	tagExtensible = 0xfffe
	mostChunks    = 4096 // before the data
)

type header struct {
	order          binary.ByteOrder
	dtype          frames.DType
	channels       int
	rate           float64
	offset, length int64 // of the data, in bytes
}

// Matches reports whether a file's first bytes are those of WAV.
func Matches(head []byte) bool {
	if len(head) < 12 || string(head[8:12]) != "WAVE" {
		return false
	}
	id := string(head[:4])
	return id == "RIFF" || id == "RIFX" || id == "RF64" || id == "BW64"
}

// Open fills r from the file at path. Values are the stored counts, with silence at 0.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	h, err := readHeader(f)
	if err != nil {
		return err
	}
	r.Meta.Format = "WAV"
	m := frames.Interleaved(f, h.dtype, h.offset, h.channels)
	for c := 0; c < h.channels && h.dtype.Kind == 'u'; c++ {
		m.Scales = append(m.Scales, frames.Scale{Gain: 1, Offset: -128})
	}
	if m.Trailer, err = h.trailer(f); err != nil {
		return err
	}
	group := recording.Group{Rate: h.rate, Channels: recording.Unnamed(h.channels)}
	if err := m.AddUnbroken(r, group, h.length/m.SampleStride, opts.Growing); err != nil {
		return err
	}
	extend := r.Extend
	r.Extend = func() error { // a writer may add chunks after the data when it finishes
		now, err := readHeader(f)
		if err == nil {
			m.Trailer, err = now.trailer(f)
		}
		if err != nil {
			return err
		}
		return extend()
	}
	return nil
}

func readHeader(f recording.File) (*header, error) {
	b := make([]byte, 40)
	if err := f.Fill(b[:12], 0); err != nil {
		return nil, err
	}
	if !Matches(b) {
		return nil, errors.New("does not start as WAV does: check what wrote it")
	}
	h := &header{order: binary.LittleEndian}
	if string(b[:4]) == "RIFX" {
		h.order = binary.BigEndian
	}
	longLength := int64(-1)
	for at, i := int64(12), 0; i < mostChunks; i++ {
		if err := f.Fill(b[:8], at); err != nil {
			return nil, err
		}
		id, size := string(b[:4]), int64(h.order.Uint32(b[4:]))
		at += 8
		var err error
		switch body := b[:min(size, int64(len(b)))]; {
		case id == "fmt " && size >= 16:
			if err = f.Fill(body, at); err == nil {
				err = h.parseFormat(body)
			}
		case id == "ds64" && size >= 16:
			err = f.Fill(body, at)
			longLength = int64(min(h.order.Uint64(body[8:]), 1<<62))
		case id == "data" && h.channels == 0:
			return nil, fmt.Errorf("has no format chunk before its data at byte %d: export it again", at)
		case id == "data":
			if h.offset, h.length = at, size; size == math.MaxUint32 && longLength >= 0 {
				h.length = longLength
			}
			return h, nil
		}
		if err != nil {
			return nil, err
		}
		at += size + size%2
	}
	return nil, fmt.Errorf("has no data in its first %d chunks: export it again", mostChunks)
}

func (h *header) parseFormat(b []byte) error {
	tag, frame, bits := h.order.Uint16(b), int(h.order.Uint16(b[12:])), int(h.order.Uint16(b[14:]))
	h.channels, h.rate = int(h.order.Uint16(b[2:])), float64(h.order.Uint32(b[4:]))
	if err := recording.CheckChannelCount(h.channels); err != nil {
		return err
	}
	if tag == tagExtensible && len(b) >= 28 {
		tag = uint16(h.order.Uint32(b[24:]))
	}
	// The frame gives the container's size. Some writers leave the channels out of it, and then the bits do.
	size := max(frame/h.channels, (bits+7)/8)
	h.dtype = frames.DType{Kind: 'i', Size: size, BigEndian: h.order == binary.BigEndian}
	switch {
	case tag == tagFloat:
		h.dtype.Kind = 'f'
	case tag != tagPCM:
		return fmt.Errorf("is compressed (WAV format %#x): export it as PCM or floating point", tag)
	case size == 1:
		h.dtype.Kind = 'u'
	}
	if !h.dtype.Valid() {
		return fmt.Errorf("claims samples of %d bytes: export it as PCM or floating point", size)
	}
	return nil
}

// trailer returns the bytes after the data. A writer that crashed, or passed 4 GiB, leaves too small a length:
// so that is believed only if something other than samples follows.
func (h *header) trailer(f recording.File) (int64, error) {
	size, err := f.Size()
	rest := size - h.offset - h.length
	if err != nil || rest <= 0 {
		return 0, err
	}
	if rest < 8 && h.length > 0 {
		return rest, nil
	}
	b := make([]byte, min(rest, 9))
	if err := f.Fill(b, size-rest); err != nil {
		return 0, err
	}
	if h.startsChunk(b, rest) || h.length%2 == 1 && h.startsChunk(b[1:], rest) {
		return rest, nil
	}
	return 0, nil
}

func (h *header) startsChunk(b []byte, room int64) bool {
	if len(b) < 8 {
		return false
	}
	if id := string(b[:3]); id == "ID3" || id == "TAG" || string(b[:4]) == "LIST" {
		return true
	}
	for _, c := range b[:4] {
		if c < ' ' || c > '~' {
			return false
		}
	}
	return int64(h.order.Uint32(b[4:])) <= room && room < 1<<28
}
