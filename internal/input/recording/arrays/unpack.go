package arrays

import (
	"cmp"
	"errors"
	"io"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const mostInMemory = 32 << 20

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
	spill             *recording.Scratch
}

var errStream = errors.New("is damaged or cut short: it fails its checksum, or does not unpack to its stated size; copy it again")

// Unpack reads a stream of a stated size to its end, where its checksum is.
func (u *Unpacker) Unpack(stream io.Reader, size int64) (recording.Bytes, error) {
	if err := cmp.Or(recording.CheckUnpacked(size), recording.CheckUnpacked(u.spilled+size), recording.CheckRatio(u.inMemory+u.spilled+size, u.Packed)); err != nil {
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
	if u.spill == nil {
		var err error
		if u.spill, err = recording.NewScratch(); err != nil {
			return nil, err
		}
	}
	part := section{u.spill, u.spilled, size}
	u.spilled += size
	buffer := make([]byte, min(size, 1<<20))
	for done := int64(0); done < size; done += int64(len(buffer)) {
		buffer = buffer[:min(size-done, int64(len(buffer)))]
		if _, err := io.ReadFull(stream, buffer); err != nil {
			return nil, errStream
		}
		if err := u.spill.Put(buffer, part.offset+done); err != nil {
			return nil, err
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

// Close deletes the temporary file.
func (u *Unpacker) Close() error {
	if u.spill == nil {
		return nil
	}
	return u.spill.Close()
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
