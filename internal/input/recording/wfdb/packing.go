package wfdb

import (
	"encoding/binary"
	"math"
)

// packing is a signal format: so many samples in a unit of so many bytes.
type packing struct {
	samples, bytes int64
	partial        []int64 // bytes that a last unit of 0, 1, ... samples takes
	invalid        int64   // the value that marks a missing sample
	unpack         func(dst []int32, src []byte)
}

const (
	formatNull       = 0
	formatDifference = 8
)

var packings = map[int]packing{
	formatDifference: {1, 1, nil, math.MinInt64, func(dst []int32, src []byte) {
		for i := range dst {
			dst[i] = int32(int8(src[i]))
		}
	}},
	16: {1, 2, nil, -1 << 15, func(dst []int32, src []byte) {
		for i := range dst {
			dst[i] = int32(int16(binary.LittleEndian.Uint16(src[2*i:])))
		}
	}},
	24: {1, 3, nil, -1 << 23, func(dst []int32, src []byte) {
		for i := range dst {
			b := src[3*i : 3*i+3]
			dst[i] = int32(b[0]) | int32(b[1])<<8 | int32(int8(b[2]))<<16
		}
	}},
	32: {1, 4, nil, -1 << 31, func(dst []int32, src []byte) {
		for i := range dst {
			dst[i] = int32(binary.LittleEndian.Uint32(src[4*i:]))
		}
	}},
	61: {1, 2, nil, -1 << 15, func(dst []int32, src []byte) {
		for i := range dst {
			dst[i] = int32(int16(binary.BigEndian.Uint16(src[2*i:])))
		}
	}},
	80: {1, 1, nil, -1 << 7, func(dst []int32, src []byte) {
		for i := range dst {
			dst[i] = int32(src[i]) - 1<<7
		}
	}},
	160: {1, 2, nil, -1 << 15, func(dst []int32, src []byte) {
		for i := range dst {
			dst[i] = int32(binary.LittleEndian.Uint16(src[2*i:])) - 1<<15
		}
	}},
	212: {2, 3, []int64{0, 2}, -1 << 11, func(dst []int32, src []byte) {
		for ; len(dst) >= 2 && len(src) >= 3; dst, src = dst[2:], src[3:] {
			dst[0] = signed(uint32(src[0])|uint32(src[1])<<8, 12)
			dst[1] = signed(uint32(src[2])|uint32(src[1]>>4)<<8, 12)
		}
	}},
	310: {3, 4, []int64{0, 2, 4}, -1 << 9, func(dst []int32, src []byte) {
		for ; len(dst) >= 3; dst, src = dst[3:], src[4:] {
			word := binary.LittleEndian.Uint32(src)
			dst[0], dst[1], dst[2] = signed(word>>1, 10), signed(word>>17, 10), signed(word>>11&0x1f|word>>27<<5, 10)
		}
	}},
	311: {3, 4, []int64{0, 2, 3}, -1 << 9, func(dst []int32, src []byte) {
		for ; len(dst) >= 3; dst, src = dst[3:], src[4:] {
			word := binary.LittleEndian.Uint32(src)
			dst[0], dst[1], dst[2] = signed(word, 10), signed(word>>10, 10), signed(word>>20, 10)
		}
	}},
}

// signed reads the low bits of v as two's complement.
func signed(v uint32, bits int) int32 { return int32(v<<(32-bits)) >> (32 - bits) }

// samplesIn returns how many samples fit in so many bytes.
func (p packing) samplesIn(size int64) int64 {
	n := size / p.bytes * p.samples
	for i := len(p.partial) - 1; i > 0; i-- {
		if size%p.bytes >= p.partial[i] {
			return n + int64(i)
		}
	}
	return n
}

// bytesFor returns how many bytes so many samples take.
func (p packing) bytesFor(n int64) int64 {
	size := n / p.samples * p.bytes
	if rest := n % p.samples; rest > 0 {
		size += p.partial[rest]
	}
	return size
}
