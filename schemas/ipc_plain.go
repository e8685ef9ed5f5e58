package schemas

import (
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
)

// Nearly every stream has just the columns that this package writes, and no nulls. Such a plain one is read here, for a
// fraction of what Arrow's reader costs. Any other is left to that, and so is the word on what is wrong with one.

// Members of the union Type in Schema.fbs.
const (
	typeInt   = 2
	typeFloat = 3
	typeUtf8  = 5
	typeList  = 12
)

// plainType is text, a signed integer or a float of 4 or 8 bytes, or a list of such numbers.
type plainType struct {
	kind, width uint8
	list        bool
}

var plainText = plainType{kind: typeUtf8, width: 1}

func plainTypeOf[T wireNumber]() plainType {
	switch any(T(0)).(type) {
	case int32:
		return plainType{kind: typeInt, width: 4}
	case int64:
		return plainType{kind: typeInt, width: 8}
	case float32:
		return plainType{kind: typeFloat, width: 4}
	}
	return plainType{kind: typeFloat, width: 8}
}

func (t plainType) inList() plainType { return plainType{t.kind, t.width, true} }

// plainColumn is a column whose offsets, if it has any, are in order and within its values.
type plainColumn struct {
	plainType
	offsets []int32
	values  []byte
}

// readPlain returns false unless the frames are a plain stream. They must have passed guardStream.
func readPlain[R any](found frames, columns []wireColumn[R]) (metadata map[string]string, rows []R, plain bool) {
	if len(found) != 2 || found[1].message().integer(1, 1) != headerRecordBatch {
		return nil, nil, false
	}
	schema, batch := found[0].header(), plainBatch{flatTable: found[1].header()}
	fields, count := schema.vector(1)
	length := batch.integer(0, 8)
	if count != int64(len(columns)) || length > min(maxWireRows, int64(len(found[1].body))/4) {
		return nil, nil, false
	}
	rows = make([]R, length)
	batch.body = slices.Clone(found[1].body) // rows point into it, and need it aligned
	for i, column := range columns {
		field := schema.follow(fields + 4*i)
		if string(field.bytes(0)) != column.name {
			return nil, nil, false
		}
		if found, ok := batch.column(field, len(rows)); !ok || !column.readPlain(found, rows) {
			return nil, nil, false
		}
	}
	entries, count := schema.vector(2)
	metadata = make(map[string]string, count)
	for i := range int(count) {
		entry := schema.follow(entries + 4*i)
		metadata[string(entry.bytes(0))] = string(entry.bytes(1))
	}
	return metadata, rows, true
}

// plainBatch takes a record batch's arrays and buffers in turn.
type plainBatch struct {
	flatTable
	body            []byte
	arrays, buffers int // taken so far
}

func (b *plainBatch) column(field flatTable, rows int) (c plainColumn, ok bool) {
	if c.plainType, ok = plainTypeIn(field); !ok || b.array() != rows {
		return c, false
	}
	count := rows
	if c.list || c.kind == typeUtf8 {
		data, ok := b.buffer(4 * (rows + 1))
		if !ok {
			return c, false
		}
		if c.offsets = arrow.GetData[int32](data); c.offsets[0] != 0 || !slices.IsSorted(c.offsets) {
			return c, false
		}
		count = int(c.offsets[rows])
	}
	if c.list && b.array() != count {
		return c, false
	}
	c.values, ok = b.buffer(count * int(c.width))
	return c, ok
}

// array returns the next array's length, or -1 if it has nulls.
func (b *plainBatch) array() int {
	first, count := b.vector(1)
	at := first + 16*b.arrays
	b.arrays++
	b.buffers++ // of validity
	if int64(b.arrays) > count || b.at(at+8, 8) != 0 {
		return -1
	}
	return int(b.at(at, 8))
}

// buffer returns the first bytes of the next buffer.
func (b *plainBatch) buffer(size int) ([]byte, bool) {
	first, count := b.vector(2)
	at := first + 16*b.buffers
	b.buffers++
	if int64(b.buffers) > count || b.at(at, 8)%8 != 0 || b.at(at+8, 8) < int64(size) {
		return nil, false
	}
	return b.body[b.at(at, 8):][:size:size], true
}

func plainTypeIn(field flatTable) (t plainType, ok bool) {
	children, count := field.vector(5)
	if field.slot(3) == 0 || field.slot(4) != 0 || field.slot(6) != 0 { // a dictionary, or perhaps an extension
		return t, false
	}
	details := field.follow(field.slot(3))
	switch field.integer(2, 1) {
	case typeUtf8:
		return plainText, count == 0
	case typeInt:
		bits := details.integer(0, 4)
		return plainType{kind: typeInt, width: uint8(bits / 8)}, count == 0 && (bits == 32 || bits == 64) && details.integer(1, 1) == 1
	case typeFloat:
		precision := details.integer(0, 2)
		return plainType{kind: typeFloat, width: uint8(4 * precision)}, count == 0 && (precision == 1 || precision == 2)
	case typeList:
		if count == 1 {
			t, ok = plainTypeIn(field.follow(children))
			return t.inList(), ok && !t.list && t != plainText
		}
	}
	return t, false
}
