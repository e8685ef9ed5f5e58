package frames

import (
	"encoding/binary"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Window reads small pieces of a file that mostly follow one another, such as the heads of records.
type Window struct {
	File recording.Bytes
	Size int64 // of the file

	buffer Buffer
	offset int64
}

// At returns n bytes, which are valid until the next call.
func (w *Window) At(offset int64, n int) ([]byte, error) {
	end := w.offset + int64(len(w.buffer))
	if offset < w.offset || offset+int64(n) > end {
		ahead := int64(4 << 10)
		if offset < end+ahead { // the pieces lie close together
			ahead = 64 << 10
		}
		w.offset = offset
		if _, err := w.buffer.Read(w.File, offset, max(n, int(min(ahead, w.Size-offset)))); err != nil {
			w.buffer = w.buffer[:0]
			return nil, err
		}
	}
	return w.buffer[offset-w.offset:][:n], nil
}

// NewWindow returns a window on all that a file holds now.
func NewWindow(f recording.Bytes) (*Window, error) {
	size, err := f.Size()
	return &Window{File: f, Size: size}, err
}

// Decode fills a struct, number or slice of fixed size.
func (w *Window) Decode(offset int64, order binary.ByteOrder, into any) error {
	b, err := w.At(offset, binary.Size(into))
	if err != nil {
		return err
	}
	_, err = binary.Decode(b, order, into)
	return err
}
