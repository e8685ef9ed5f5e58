package arrays

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Limits on compressed data. Recordings shrink 2 to 10 times, and zeros 1,000 times.
const (
	mostUnpacked = 32 << 30 // to a temporary file
	mostRatio    = 500
	anyRatio     = 256 << 20 // bytes that may be unpacked from however few
	mostInMemory = 32 << 20
)

// CheckRatio refuses data that claim to unpack to far more than a recording does.
func CheckRatio(unpacked, packed int64) error {
	if unpacked > anyRatio && unpacked/mostRatio > packed {
		return fmt.Errorf("claims to unpack to %d MiB from %d bytes, and the limit past %d MiB is %d times the size: save it without compression", unpacked>>20, packed, anyRatio>>20, mostRatio)
	}
	return nil
}

// Memory is bytes that are at hand.
type Memory []byte

// Fill implements recording.Bytes.
func (m Memory) Fill(b []byte, offset int64) error {
	if offset < 0 || offset+int64(len(b)) > int64(len(m)) {
		return errors.New("is damaged: it ends before all that it describes; copy it again")
	}
	copy(b, m[offset:])
	return nil
}

// Size implements recording.Bytes.
func (m Memory) Size() (int64, error) { return int64(len(m)), nil }

// Unpacker gives random access to the compressed streams of one file, which can only be read from their start.
// It keeps the first few in memory, and the rest in a temporary file.
type Unpacker struct {
	Packed int64 // the file's size

	inMemory, spilled int64
	spill             *os.File
	unlinked          bool
}

var errStream = errors.New("is damaged or cut short: it fails its checksum, or does not unpack to its stated size; copy it again")

// Unpack reads a stream of a stated size to its end, where its checksum is.
func (u *Unpacker) Unpack(stream io.Reader, size int64) (recording.Bytes, error) {
	if size < 0 || size > mostUnpacked-u.spilled {
		return nil, fmt.Errorf("unpacks to more than %d GiB, which is the limit: save it without compression", mostUnpacked>>30)
	}
	if err := CheckRatio(u.inMemory+u.spilled+size, u.Packed); err != nil {
		return nil, err
	}
	if u.inMemory+size <= mostInMemory {
		u.inMemory += size
		b := make(Memory, size)
		if _, err := io.ReadFull(stream, b); err != nil {
			return nil, errStream
		}
		return b, checkEnd(stream)
	}
	if err := u.openSpill(); err != nil {
		return nil, err
	}
	part := section{recording.File{File: u.spill}, u.spilled, size}
	u.spilled += size
	buffer := make([]byte, min(size, 1<<20))
	for done := int64(0); done < size; done += int64(len(buffer)) {
		buffer = buffer[:min(size-done, int64(len(buffer)))]
		if _, err := io.ReadFull(stream, buffer); err != nil {
			return nil, errStream
		}
		if _, err := u.spill.WriteAt(buffer, part.offset+done); err != nil {
			return nil, noRoom(err)
		}
	}
	return part, checkEnd(stream)
}

func checkEnd(stream io.Reader) error {
	const padding = 8
	if n, err := io.CopyN(io.Discard, stream, padding+1); n > padding || !errors.Is(err, io.EOF) {
		return errStream
	}
	return nil
}

func (u *Unpacker) openSpill() (err error) {
	if u.spill != nil {
		return nil
	}
	if u.spill, err = os.CreateTemp("", "acscflow-unpacked-"); err != nil {
		return noRoom(err)
	}
	u.unlinked = os.Remove(u.spill.Name()) == nil // so that a crash leaves nothing; Windows refuses
	return nil
}

func noRoom(err error) error {
	return fmt.Errorf("cannot be unpacked (%w): set TMPDIR to a folder with room, or save it without compression", err)
}

// Close deletes the temporary file.
func (u *Unpacker) Close() error {
	if u.spill == nil {
		return nil
	}
	err := u.spill.Close()
	if !u.unlinked {
		err = errors.Join(err, os.Remove(u.spill.Name()))
	}
	return err
}

// Section returns a part of a file, which has been checked to lie within it.
func Section(whole recording.Bytes, offset, size int64) recording.Bytes {
	return section{whole, offset, size}
}

type section struct {
	whole        recording.Bytes
	offset, size int64
}

func (s section) Fill(b []byte, offset int64) error {
	if offset < 0 || offset+int64(len(b)) > s.size {
		return Memory{}.Fill(b, -1)
	}
	return s.whole.Fill(b, s.offset+offset)
}

func (s section) Size() (int64, error) { return s.size, nil }
