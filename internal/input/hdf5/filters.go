package hdf5

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/klauspost/compress/zlib"

	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	filterDeflate  = 1
	filterShuffle  = 2
	filterFletcher = 3
	filterLZF      = 32000 // which comes with h5py
)

var otherFilters = map[int64]string{
	4: "SZIP", 5: "N-bit", 6: "scale-offset", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP", 32015: "Zstandard", 32026: "Blosc2",
}

var errChunk = errors.New("is damaged: a chunk of samples fails its checksum, or does not unpack to its size; copy it again")

func (s *Dataset) readFilters(d *decoder) error {
	if d == nil {
		return nil
	}
	const firstNamed = 256
	old, count := d.uint(1) == 1, d.uint(1)
	if old {
		d.skip(6)
	}
	for ; count > 0 && d.err == nil; count-- {
		id, nameSize := d.uint(2), int64(0)
		if old || id >= firstNamed {
			nameSize = d.uint(2)
		}
		d.skip(2)
		values := d.uint(2)
		if old {
			values += values % 2
		}
		d.bytes(nameSize + 4*values)
		if d.err == nil && !slices.Contains([]int64{filterDeflate, filterShuffle, filterFletcher, filterLZF}, id) {
			return unsupported("the filter " + cmp.Or(otherFilters[id], fmt.Sprint("numbered ", id)))
		}
		s.filters = append(s.filters, id)
	}
	if len(s.filters) > 32 {
		d.fail()
	}
	return d.err
}

// unpacker keeps its room from one chunk to the next.
type unpacker struct {
	spare    []byte
	inflater io.ReadCloser
}

// unpack undoes the filters, last first. Two buffers take turns.
func (s *Dataset) unpack(c storedChunk, reuse []byte) ([]byte, error) {
	u, size := &s.file.unpacker, s.ChunkSize()
	room := size + checksumSize*int64(len(s.filters))
	if c.size > 2*room+1024 { // no filter enlarges data so much
		return nil, errChunk
	}
	b, err := s.file.fill(reuse, "chunk", c.address, c.size)
	for i := len(s.filters) - 1; i >= 0 && err == nil; i-- {
		var out []byte
		switch {
		case c.skipped>>i&1 != 0:
			continue
		case s.filters[i] == filterFletcher:
			b, err = checkFletcher(b)
			continue
		case s.filters[i] == filterShuffle:
			out = unshuffle(buffer.Resized(u.spare, len(b)), b, int(s.Type.Size))
		case s.filters[i] == filterDeflate:
			out, err = u.inflate(buffer.Resized(u.spare, int(room+1)), b)
		default:
			out, err = unpackLZF(buffer.Resized(u.spare, int(room)), b)
		}
		b, u.spare = out, b
	}
	if err == nil && int64(len(b)) != size {
		err = errChunk
	}
	return b, err
}

// inflate fails if dst fills up, so it needs a byte to spare.
func (u *unpacker) inflate(dst, src []byte) (_ []byte, err error) {
	if u.inflater == nil {
		u.inflater, err = zlib.NewReader(bytes.NewReader(src))
	} else {
		err = u.inflater.(zlib.Resetter).Reset(bytes.NewReader(src), nil)
	}
	n := 0
	for err == nil && n < len(dst) {
		var more int
		more, err = u.inflater.Read(dst[n:])
		n += more
	}
	if !errors.Is(err, io.EOF) {
		u.inflater = nil
		return nil, errChunk
	}
	return dst[:n], nil
}

// unshuffle interleaves the planes that hold each element's first byte, second byte and so on.
func unshuffle(dst, src []byte, size int) []byte {
	count := len(src) / size
	for plane := 0; plane < size && count > 0; plane++ {
		for i, b := range src[plane*count:][:count] {
			dst[i*size+plane] = b
		}
	}
	copy(dst[count*size:], src[count*size:])
	return dst
}

// checkFletcher strips the checksum: two running sums of big-endian words, modulo 65,535.
func checkFletcher(b []byte) ([]byte, error) {
	if len(b) < checksumSize {
		return nil, errChunk
	}
	const modulus = 0xffff
	data, stored := b[:len(b)-checksumSize], binary.LittleEndian.Uint32(b[len(b)-checksumSize:])
	var sum, sumOfSums uint64
	for part := range slices.Chunk(data, 1<<16) {
		for ; len(part) >= 2; part = part[2:] {
			sum += uint64(binary.BigEndian.Uint16(part))
			sumOfSums += sum
		}
		if len(part) == 1 {
			sum += uint64(part[0]) << 8
			sumOfSums += sum
		}
		sum, sumOfSums = sum%modulus, sumOfSums%modulus
	}
	// Before version 1.6.3, the library swapped the bytes of each sum.
	for _, want := range []uint32{stored, bits.RotateLeft32(bits.ReverseBytes32(stored), 16)} {
		if uint64(want&modulus)%modulus == sum && uint64(want>>16)%modulus == sumOfSums {
			return data, nil
		}
	}
	return nil, errChunk
}

// unpackLZF reads runs of literal bytes and copies of earlier output. A control byte's top three bits tell them apart.
func unpackLZF(dst, src []byte) ([]byte, error) {
	in, n := decoder{rest: src}, 0
	for len(in.rest) > 0 {
		control := int(in.uint(1))
		length := control >> 5
		if length == 0 {
			if control+1 > len(dst)-n {
				return nil, errChunk
			}
			n += copy(dst[n:], in.bytes(int64(control+1)))
			continue
		}
		if length == 7 {
			length += int(in.uint(1))
		}
		back := control&0x1f<<8 + int(in.uint(1)) + 1
		if back > n || length+2 > len(dst)-n {
			return nil, errChunk
		}
		for stop := n + length + 2; n < stop; n++ { // the copy may overlap itself
			dst[n] = dst[n-back]
		}
	}
	if in.err != nil {
		return nil, errChunk
	}
	return dst[:n], nil
}
