package recording

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// Limits on compressed data. Recordings shrink 2 to 10 times, and zeros 1,000 times.
const (
	mostUnpacked = 32 << 30 // to a temporary file
	mostRatio    = 500
	anyRatio     = 256 << 20 // bytes that may be unpacked from however few
)

// CheckRatio refuses data that unpack to far more than a recording does.
func CheckRatio(unpacked, packed int64) error {
	if unpacked > anyRatio && unpacked/mostRatio > packed {
		return fmt.Errorf("unpacks to %d MiB from %d bytes, and the limit past %d MiB is %d times the size: save it without compression", unpacked>>20, packed, anyRatio>>20, mostRatio)
	}
	return nil
}

// CheckUnpacked refuses more than a temporary file may hold.
func CheckUnpacked(size int64) error {
	if size < 0 || size > mostUnpacked {
		return fmt.Errorf("unpacks to more than %d GiB, which is the limit: save it without compression", mostUnpacked>>30)
	}
	return nil
}

// Scratch is a temporary file, which Close deletes.
type Scratch struct {
	File
	unlinked bool
}

// NewScratch creates one.
func NewScratch() (*Scratch, error) {
	f, err := os.CreateTemp("", "acscflow-unpacked-")
	if err != nil {
		return nil, noRoom(err)
	}
	return &Scratch{File{f}, os.Remove(f.Name()) == nil}, nil // so that a crash leaves nothing; Windows refuses
}

func noRoom(err error) error {
	return fmt.Errorf("cannot be unpacked (%w): set TMPDIR to a folder with room", err)
}

// Put writes all of b at an offset.
func (s *Scratch) Put(b []byte, offset int64) error {
	if _, err := s.WriteAt(b, offset); err != nil {
		return noRoom(err)
	}
	return nil
}

// Close implements io.Closer.
func (s *Scratch) Close() error {
	err := s.File.Close()
	if !s.unlinked {
		err = errors.Join(err, os.Remove(s.Name()))
	}
	return err
}

// IsGzip reports whether a file starts as those of gzip do.
func IsGzip(head []byte) bool { return bytes.HasPrefix(head, []byte("\x1f\x8b\x08")) }

// Gunzip unpacks a file into a temporary one, which Open returns for its path from then on.
// One that is cut short ends with its last whole line, if it is text.
func (r *Reader) Gunzip(path string, isText func(head []byte) bool) (head []byte, err error) {
	packed, err := r.Open(path)
	if err != nil {
		return nil, err
	}
	out, err := NewScratch()
	if err != nil {
		return nil, err
	}
	r.Own(out)
	r.unpacked, r.packedPath = out, path
	var size, lineEnd int64
	stream, failure := gzip.NewReader(bufio.NewReaderSize(packed, 64<<10))
	for block := make([]byte, 64<<10); failure == nil; {
		var n int
		n, failure = stream.Read(block)
		head = append(head, block[:min(n, 4096-len(head))]...)
		if at := bytes.LastIndexAny(block[:n], "\n\r"); at >= 0 {
			lineEnd = size + int64(at) + 1
		}
		consumed, _ := packed.Seek(0, io.SeekCurrent) // a regular file always tells
		if err := cmp.Or(CheckRatio(size+int64(n), consumed), CheckUnpacked(size+int64(n)), out.Put(block[:n], size)); err != nil {
			return nil, err
		}
		size += int64(n)
	}
	switch {
	case errors.Is(failure, io.EOF):
	case errors.Is(failure, gzip.ErrHeader) && size > 0:
		r.Meta.Warnf("the end of %s is not gzip data, and is left out", Quote(filepath.Base(path)))
	case errors.Is(failure, io.ErrUnexpectedEOF) && size > 0:
		r.Meta.Warnf("%s is cut short, and is read as far as it unpacks", Quote(filepath.Base(path)))
		if isText(head) {
			return head, Unreadable(out.Truncate(lineEnd))
		}
	default:
		return nil, fmt.Errorf("is damaged or cut short, and cannot be unpacked (%w): copy it again", failure)
	}
	return head, nil
}
