package text

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"unicode/utf16"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const (
	readSize    = 64 << 10
	longestLine = 4 << 20
)

var errLongLine = errors.New("line too long")

// input reads a text file forwards from any offset.
type input struct {
	file recording.File
	encoding
	eol     byte
	growing bool // a last line without an end may be unfinished

	buffer, raw []byte
	base        int64 // the offset of buffer
	pos         int
	err         error // io.EOF once the buffer reaches the file's end
}

func newInput(f recording.File, growing bool) (*input, error) {
	head := make([]byte, 4096)
	n, err := f.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, recording.Unreadable(err)
	}
	in := &input{file: f, encoding: detectEncoding(head[:n]), eol: '\n', growing: growing}
	in.fill()
	if bytes.IndexByte(in.buffer, '\n') < 0 && bytes.IndexByte(bytes.TrimRight(in.buffer, "\r"), '\r') >= 0 {
		in.eol = '\r'
	}
	return in, in.failure()
}

// size returns the file's length in code units.
func (in *input) size() (int64, error) {
	size, err := in.file.Size()
	return (size - int64(in.mark)) / int64(in.width), err
}

func (in *input) offset() int64 { return in.base + int64(in.pos) }

func (in *input) seek(offset int64) {
	if in.err = nil; offset < in.base || offset > in.base+int64(len(in.buffer)) {
		in.base, in.buffer = offset, in.buffer[:0]
	}
	in.pos = int(offset - in.base)
}

func (in *input) failure() error {
	if errors.Is(in.err, io.EOF) {
		return nil
	}
	return recording.Unreadable(in.err)
}

// fill drops what has been consumed and reads more. It reports whether there was any.
func (in *input) fill() bool {
	kept := len(in.buffer) - in.pos
	if in.err == nil && kept > longestLine {
		in.err = errLongLine
	}
	if in.err != nil {
		return false
	}
	copy(in.buffer, in.buffer[in.pos:])
	in.base, in.pos = in.offset(), 0
	n := max(readSize, kept)
	in.buffer = slices.Grow(in.buffer[:kept], n)
	room, at := in.buffer[kept:kept+n], int64(in.mark)+(in.base+int64(kept))*int64(in.width)
	if in.width == 1 {
		n, in.err = in.file.ReadAt(room, at)
	} else {
		in.raw = slices.Grow(in.raw[:0], n*in.width)[:n*in.width]
		n, in.err = in.file.ReadAt(in.raw, at)
		n = in.narrow(room, in.raw[:n])
	}
	in.buffer = in.buffer[:kept+n]
	return n > 0
}

// lineEnd returns how far ahead the first line ends that is at least so long, or -1 if there is no more.
func (in *input) lineEnd(from int) int {
	for {
		if rest := in.buffer[in.pos:]; from <= len(rest) {
			if i := bytes.IndexByte(rest[from:], in.eol); i >= 0 {
				return from + i
			}
		}
		if !in.fill() {
			if left := len(in.buffer) - in.pos; left > from && !in.growing && errors.Is(in.err, io.EOF) {
				return left
			}
			return -1
		}
	}
}

// line returns the next line without its end. It is valid until the next call.
func (in *input) line() ([]byte, bool) {
	n := in.lineEnd(0)
	if n < 0 {
		return nil, false
	}
	if opensQuote(in.buffer[in.pos:][:n]) {
		n = in.closeQuote(n)
	}
	line := in.buffer[in.pos:][:n]
	in.pos = min(in.pos+n+1, len(in.buffer))
	for n > 0 && (line[n-1] == '\r' || line[n-1] == '\x1a' || line[n-1] == 0) {
		n--
	}
	return line[:n], true
}

// opensQuote reports whether a line ends inside a quoted cell. An inch mark opens none.
func opensQuote(line []byte) bool {
	first := bytes.IndexByte(line, '"')
	return first >= 0 && bytes.Count(line, []byte{'"'})%2 == 1 && (first == 0 || bytes.IndexByte([]byte(",;\t |"), line[first-1]) >= 0)
}

// closeQuote extends a line to the end of its quoted cell, if that comes soon: a stray quote must not swallow rows.
func (in *input) closeQuote(n int) int {
	const mostLines = 8
	for end, i := n, 0; i < mostLines; i++ {
		from := end + 1
		if end = in.lineEnd(from); end < 0 {
			break
		}
		if next := in.buffer[in.pos:][from:end]; bytes.Count(next, []byte{'"'})%2 == 1 {
			if after := next[bytes.IndexByte(next, '"')+1:]; len(after) == 0 || bytes.IndexByte([]byte(",;\t |\r\""), after[0]) >= 0 {
				return end
			}
			break
		}
	}
	return n
}

// decode returns a line in full, given its narrowed form and its offset.
func (in *input) decode(line []byte, offset int64) (string, error) {
	if in.width == 1 {
		return recording.Text(line), nil
	}
	raw := make([]byte, len(line)*in.width)
	if err := in.file.Fill(raw, int64(in.mark)+offset*int64(in.width)); err != nil {
		return "", err
	}
	var runes []rune
	for unit := range slices.Chunk(raw, in.width) {
		r := in.unit(unit)
		if last := len(runes) - 1; last >= 0 && utf16.IsSurrogate(runes[last]) {
			runes[last] = utf16.DecodeRune(runes[last], r)
		} else {
			runes = append(runes, r)
		}
	}
	return string(runes), nil
}
