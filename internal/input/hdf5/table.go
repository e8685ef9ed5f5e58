package hdf5

import (
	"bytes"
	"slices"
)

// Columns returns the members of a small dataset of compound values, each as a dataset of its own.
// They end before the first member that is no number or text.
func (s *Dataset) Columns() (columns []Attribute, err error) {
	rows, err := s.elements()
	if err != nil {
		return nil, err
	}
	d := s.file.decode("compound type", s.Type.Compound)
	version, count := d.uint(1)>>4, d.uint(2)
	for d.skip(5); count > 0 && d.err == nil; count-- {
		length, offsetSize := int64(bytes.IndexByte(d.rest, 0)+1), bytesFor(s.Type.Size)
		if version < 3 {
			length, offsetSize = padded(length), 4
		}
		name, offset := untilZero(d.bytes(length)), d.uint(offsetSize)
		if version == 1 {
			d.skip(28) // the shape of a member that is an array
		}
		column := &Dataset{Type: readMember(d), Shape: s.Shape, file: s.file, class: compact}
		if d.err != nil || column.Type.Class == Other {
			break
		}
		if s.file.allowance -= column.Size(); column.Type.Size > s.Type.Size-offset || s.file.allowance < 0 {
			return nil, damaged("compound type")
		}
		for row := range slices.Chunk(rows, int(s.Type.Size)) {
			column.inline = append(column.inline, row[offset:][:column.Type.Size]...)
		}
		columns = append(columns, Attribute{name, column})
	}
	return columns, d.err
}

// readMember reads a type, and passes over all of its properties.
func readMember(d *decoder) Type {
	read := func() Type {
		ahead := *d
		t := readType(&ahead)
		if d.skip(8 + map[Class]int{Signed: 4, Unsigned: 4, Float: 12}[t.Class]); ahead.err != nil {
			d.fail()
		}
		return t
	}
	t := read()
	if t.variable {
		read() // the type of its characters
	}
	return t
}
