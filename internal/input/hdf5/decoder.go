package hdf5

import (
	"bytes"
	"math"
	"math/bits"
)

// decoder reads the little-endian fields of one structure. After an error, it gives zeros.
type decoder struct {
	file *File
	what string
	rest []byte
	err  error
}

func (f *File) decode(what string, b []byte) *decoder { return &decoder{file: f, what: what, rest: b} }

func (d *decoder) fail() {
	if d.err == nil {
		d.err = damaged(d.what)
	}
	d.rest = nil
}

func (d *decoder) bytes(n int64) []byte {
	if n < 0 || n > int64(len(d.rest)) {
		d.fail()
		return nil
	}
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

func (d *decoder) skip(n int) { d.bytes(int64(n)) }

// uint reads up to 8 bytes. A value past 2⁶³ becomes the largest int64, which no size check passes.
func (d *decoder) uint(size int) int64 {
	var v uint64
	for i, b := range d.bytes(int64(size)) {
		v |= uint64(b) << (8 * i)
	}
	return int64(min(v, math.MaxInt64))
}

// unlessAllOnes reads a number, or undefined.
func (d *decoder) unlessAllOnes(size int) int64 {
	if len(d.rest) >= size && bytes.Count(d.rest[:size], []byte{0xff}) == size {
		d.skip(size)
		return undefined
	}
	return d.uint(size)
}

func (d *decoder) address() int64 { return d.unlessAllOnes(d.file.offsetSize) }
func (d *decoder) length() int64  { return d.uint(d.file.lengthSize) }

// expect reads a signature, and skips so many bytes after it.
func (d *decoder) expect(signature string, skipped int) {
	if string(d.bytes(int64(len(signature)))) != signature {
		d.fail()
	}
	d.skip(skipped)
}

func untilZero(b []byte) string {
	text, _, _ := bytes.Cut(b, []byte{0})
	return string(text)
}

func padded(n int64) int64 { return (n + 7) &^ 7 }

func log2(n int64) int { return bits.Len64(uint64(n)) - 1 }

// bytesFor returns the size of a field that holds numbers up to n.
func bytesFor(n int64) int { return max(log2(n), 0)/8 + 1 }
