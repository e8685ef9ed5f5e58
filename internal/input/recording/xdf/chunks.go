package xdf

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Tags of the chunks that are read.
const (
	tagStreamHeader = 2
	tagSamples      = 3
	tagClockOffset  = 4
)

var errDamaged = errors.New("has a damaged chunk")

// walker reads forwards from any offset. After an error it returns zeros.
type walker struct {
	file   recording.File
	buffer *bufio.Reader
	at     int64
	err    error
}

func newWalker(f recording.File) *walker {
	// The buffer holds the largest sample: MaxChannels values of 8 bytes, and a stamp.
	return &walker{file: f, buffer: bufio.NewReaderSize(nil, 8*recording.MaxChannels+64)}
}

// restart forgets what is buffered, and any error.
func (w *walker) restart(at int64) {
	w.buffer.Reset(io.NewSectionReader(w.file, at, math.MaxInt64-at))
	w.at, w.err = at, nil
}

func (w *walker) skipTo(at int64) {
	if n := at - w.at; n >= 0 && n <= int64(w.buffer.Buffered()) {
		w.take(int(n))
	} else if w.err == nil {
		w.restart(at)
	}
}

// take returns the next n bytes, which are valid until the next call.
func (w *walker) take(n int) []byte {
	if w.err == nil {
		var b []byte
		if b, w.err = w.buffer.Peek(n); w.err == nil {
			_, _ = w.buffer.Discard(n) // they are buffered
			w.at += int64(n)
			return b
		}
	}
	return make([]byte, n)
}

func (w *walker) fail() {
	if w.err == nil {
		w.err = errDamaged
	}
}

func (w *walker) float() float64 { return math.Float64frombits(binary.LittleEndian.Uint64(w.take(8))) }

// count reads a number that is preceded by its size.
func (w *walker) count() int64 {
	var b [8]byte
	size := int(w.take(1)[0])
	if size == 1 || size == 4 || size == 8 {
		copy(b[:], w.take(size))
		if n := binary.LittleEndian.Uint64(b[:]); n < 1<<56 {
			return int64(n)
		}
	}
	w.fail()
	return 0
}

// chunk reads a chunk's head. The stream is 0 for a chunk of the whole file.
func (w *walker) chunk() (tag uint16, stream uint32, end int64) {
	length := w.count()
	end = w.at + length
	if tag = binary.LittleEndian.Uint16(w.take(2)); tag >= tagStreamHeader && tag <= tagClockOffset {
		stream = binary.LittleEndian.Uint32(w.take(4))
	}
	if w.at > end {
		w.fail()
	}
	return tag, stream, end
}

// sample reads one sample of so many bytes. The stamp is NaN if it is left out.
func (w *walker) sample(size int) (stamp float64, values []byte) {
	switch stamp = math.NaN(); w.take(1)[0] {
	case 0:
	case 8:
		stamp = w.float()
	default:
		w.fail()
	}
	return stamp, w.take(size)
}
