package hdf5

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"github.com/acscflow/acscflow/internal/buffer"
)

// MaxChunk is the most bytes that ReadChunk unpacks.
const MaxChunk = 1 << 30

// Kinds of chunk index. Layouts before version 4 have only the first.
const (
	indexFirstTree = iota
	indexSingle
	indexImplicit
	indexFixedArray
	indexExtensibleArray
	indexSecondTree
)

// chunkIndex is searched on disk for each chunk, so memory does not grow with their number.
type chunkIndex struct {
	kind      int64
	bareEdges bool // chunks that reach past the dataset's end are not filtered
	single    storedChunk
}

type storedChunk struct{ address, size, skipped int64 } // skipped has a bit for each filter that was not applied

var neverWritten = storedChunk{address: undefined}

func (s *Dataset) readIndexedLayout(d *decoder) {
	flags, count, size := d.uint(1), d.uint(1), d.uint(1)
	s.readChunkShape(d, count, int(size))
	s.index = chunkIndex{kind: d.uint(1), bareEdges: flags&1 != 0, single: storedChunk{size: s.ChunkSize()}}
	switch s.index.kind {
	case indexSingle:
		if flags&2 != 0 {
			s.index.single.size, s.index.single.skipped = d.length(), d.uint(4)
		}
	case indexImplicit:
	case indexFixedArray: // the index's own header repeats the parameters
		d.skip(1)
	case indexExtensibleArray:
		d.skip(5)
	case indexSecondTree:
		d.skip(6)
	default:
		d.fail()
	}
	s.address = d.address()
	s.index.single.address = s.address
}

// ChunkSize returns the bytes of a chunk, unpacked. Those at the edges are as large as the others.
func (s *Dataset) ChunkSize() int64 { return product(s.Type.Size, s.Chunk) }

// ChunkedSize returns the bytes of all chunks, unpacked, whether or not they were written.
func (s *Dataset) ChunkedSize() int64 {
	counts := make([]int64, len(s.Shape))
	for axis, length := range s.Shape {
		counts[axis] = (length + s.Chunk[axis] - 1) / s.Chunk[axis]
	}
	if size := product(s.ChunkSize(), counts); size >= 0 {
		return size
	}
	return math.MaxInt64
}

// IsFiltered reports whether chunks must be unpacked.
func (s *Dataset) IsFiltered() bool { return len(s.filters) > 0 }

// ChunkOffset returns where in the file a chunk lies, if it was written and needs no unpacking.
// A position counts chunks along each axis.
func (s *Dataset) ChunkOffset(position []int64) (offset int64, plain bool, err error) {
	if s.IsFiltered() {
		return 0, false, nil
	}
	c, err := s.locate(position)
	if err == nil && c.address != undefined && (c.address < 0 || s.ChunkSize() > s.file.size-c.address) {
		err = damaged("index of chunks")
	}
	return s.file.base + c.address, c.address != undefined, err
}

// ReadChunk returns a chunk's elements, in reuse if that has room. One that was never written holds the fill value.
func (s *Dataset) ReadChunk(position []int64, reuse []byte) ([]byte, error) {
	size := s.ChunkSize()
	const deflateAtBest, anySize = 1032, 16 << 20
	if size > MaxChunk || size > anySize && size/deflateAtBest > s.file.size {
		return nil, fmt.Errorf("has chunks of %d MiB, past the limit of %d MiB or of what the file can hold: save it again with smaller chunks", size>>20, MaxChunk>>20)
	}
	c, err := s.locate(position)
	if err != nil {
		return nil, err
	}
	if c.address == undefined {
		b := buffer.Resized(reuse, int(size))
		clear(b)
		for at := 0; len(s.fill) > 0 && at < len(b); at += len(s.fill) {
			copy(b[at:], s.fill)
		}
		return b, nil
	}
	for axis, at := range position {
		if s.index.bareEdges && (at+1)*s.Chunk[axis] > s.Shape[axis] {
			c.skipped = -1
		}
	}
	if !s.IsFiltered() {
		return s.file.fill(reuse, "chunk", c.address, size)
	}
	return s.unpack(c, reuse)
}

func (s *Dataset) locate(position []int64) (storedChunk, error) {
	switch {
	case s.address == undefined:
		return neverWritten, nil
	case s.index.kind == indexFirstTree:
		return s.inFirstTree(position)
	case s.index.kind == indexSecondTree:
		return s.inSecondTree(position)
	case s.index.kind == indexSingle:
		return s.index.single, nil
	}
	number := s.number(position)
	switch {
	case number < 0:
		return neverWritten, damaged("shape")
	case s.index.kind == indexImplicit:
		return storedChunk{address: s.address + number*s.ChunkSize(), size: s.ChunkSize()}, nil
	case s.index.kind == indexFixedArray:
		return s.inFixedArray(number)
	}
	return s.inExtensibleArray(number)
}

// number counts chunks in row-major order within the limits, with the one unlimited axis outermost. It is negative if absurd.
func (s *Dataset) number(position []int64) int64 {
	var number, outer int64
	counts := []int64{}
	for axis, limit := range s.limits {
		if limit == undefined {
			outer = position[axis]
			continue
		}
		count := (max(limit, 1)-1)/s.Chunk[axis] + 1
		number, counts = number*count+position[axis], append(counts, count)
	}
	if product(outer+1, counts) < 0 {
		return -1
	}
	return outer*product(1, counts) + number
}

// entry reads an address, and for a filtered chunk its size and mask, which take the rest of d.
func (s *Dataset) entry(d *decoder) (storedChunk, error) {
	c := storedChunk{address: d.address(), size: s.ChunkSize()}
	if s.IsFiltered() {
		c.size, c.skipped = d.uint(len(d.rest)-4), d.uint(4)
	}
	return c, d.err
}

// comparePosition orders a position against a key's 8-byte numbers, which count elements if scale is the chunk's shape.
func (s *Dataset) comparePosition(position []int64, key []byte, scale []int64) int {
	d := decoder{rest: key}
	for axis, at := range position {
		if scale != nil {
			at *= scale[axis]
		}
		if other := d.uint(8); at != other {
			return cmp.Compare(at, other)
		}
	}
	return 0
}

func (s *Dataset) inFirstTree(position []int64) (storedChunk, error) {
	f, keySize := s.file, 8+8*(len(position)+1)
	for address, above := s.address, int64(deepest); ; {
		level, count, d := f.treeNode(f.again, address, int64(keySize))
		if level >= above {
			d.fail()
		}
		if d.err != nil {
			return neverWritten, d.err
		}
		entry := func(i int) []byte { return d.rest[i*(keySize+f.offsetSize):] }
		at, found := sort.Find(int(count), func(i int) int { return s.comparePosition(position, entry(i)[8:], s.Chunk) })
		if !found && (level == 0 || at == 0) {
			return neverWritten, nil
		}
		if !found {
			at--
		}
		e := f.decode(d.what, entry(at))
		c := storedChunk{size: e.uint(4), skipped: e.uint(4)}
		e.skip(keySize - 8)
		c.address = e.address()
		if level == 0 {
			return c, nil
		}
		address, above = c.address, level
	}
}

func (s *Dataset) inSecondTree(position []int64) (storedChunk, error) {
	t, err := s.file.tree(s.file.again, s.address)
	if err != nil {
		return neverWritten, err
	}
	keyAt := t.recordSize - 8*int64(len(position))
	if keyAt < 0 {
		return neverWritten, damaged("index of chunks")
	}
	record, err := t.find(func(record []byte) int { return s.comparePosition(position, record[keyAt:], nil) })
	if record == nil {
		return neverWritten, err
	}
	return s.entry(s.file.decode("index of chunks", record[:keyAt]))
}
