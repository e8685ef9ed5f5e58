package matlab

import (
	"encoding/binary"
	"errors"
	"slices"
	"unicode/utf16"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Types of data element, beside those of numbers.
const (
	typeMatrix     = 14
	typeCompressed = 15
	typeUTF16      = 17
	typeUTF32      = 18
)

const tagBytes = 8

var numberTypes = map[uint32]frames.DType{
	1: {Kind: 'i', Size: 1}, 2: {Kind: 'u', Size: 1}, 3: frames.Int16, 4: frames.Uint16, 5: {Kind: 'i', Size: 4}, 6: {Kind: 'u', Size: 4},
	7: frames.Float32, 9: {Kind: 'f', Size: 8}, 12: {Kind: 'i', Size: 8}, 13: {Kind: 'u', Size: 8},
}

var errElement = errors.New("is damaged: an element does not fit in what holds it; copy it again")

// element is a type and a run of bytes, of which a version 5 file is made.
type element struct {
	kind         uint32
	offset, size int64
}

// cursor reads the elements within another. After an error, it gives empty ones.
type cursor struct {
	source    recording.Bytes
	order     binary.ByteOrder
	at, end   int64
	err       error
	allowance *int // of elements, for the whole file
}

func (c *cursor) within(e element) *cursor {
	return &cursor{source: c.source, order: c.order, at: e.offset, end: e.offset + e.size, allowance: c.allowance}
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *cursor) next() element {
	*c.allowance--
	if *c.allowance < 0 {
		c.fail(errors.New("has more cells and fields than the limit: save the signal on its own"))
	}
	if c.at+tagBytes > c.end {
		c.fail(errElement)
	}
	tag := c.bytes(element{offset: c.at, size: tagBytes})
	if c.err != nil {
		return element{}
	}
	e := element{c.order.Uint32(tag), c.at + tagBytes, int64(c.order.Uint32(tag[4:]))}
	if small := e.kind >> 16; small != 0 { // up to 4 bytes share the tag's 8
		e = element{e.kind & 0xffff, c.at + 4, int64(min(small, 4))}
	}
	if e.offset+e.size > c.end {
		c.fail(errElement)
		return element{}
	}
	padding := -(e.offset + e.size - c.at) & 7
	if e.kind == typeCompressed {
		padding = 0
	}
	c.at = e.offset + e.size + padding
	return e
}

// bytes reads a small element.
func (c *cursor) bytes(e element) []byte {
	if e.size > recording.MaxHeaderBytes {
		c.fail(errElement)
	}
	if c.err != nil {
		return nil
	}
	b := make([]byte, e.size)
	c.fail(c.source.Fill(b, e.offset))
	return b
}

// words reads the next element as unsigned 32-bit numbers.
func (c *cursor) words() (words []int64) {
	for b := c.bytes(c.next()); len(b) >= 4; b = b[4:] {
		words = append(words, int64(c.order.Uint32(b)))
	}
	return words
}

// characters reads the next element as UTF-16, however it is stored.
func (c *cursor) characters() (units []uint16) {
	e := c.next()
	b := c.bytes(e)
	switch {
	case e.kind == typeUTF16 || numberTypes[e.kind].Size == 2:
		for ; len(b) >= 2; b = b[2:] {
			units = append(units, c.order.Uint16(b))
		}
	case e.kind == typeUTF32:
		for word := range slices.Chunk(b[:len(b)&^3], 4) {
			units = utf16.AppendRune(units, rune(c.order.Uint32(word)))
		}
	default:
		units = utf16.Encode([]rune(recording.Text(b)))
	}
	return units
}
