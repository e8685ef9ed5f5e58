package hdf5

import (
	"cmp"
	"errors"
	"fmt"
)

// Classes of layout.
const (
	compact    = 0
	contiguous = 1
	chunked    = 2
	virtual    = 3
)

// Dataset is an array in row-major order.
type Dataset struct {
	Type  Type
	Shape []int64
	Chunk []int64 // the shape of a chunk; nil if the elements are in one piece

	// Unread says why the elements cannot be read, if so. The type and shape are known all the same.
	Unread error

	file    *File
	limits  []int64
	class   int64
	inline  []byte
	address int64 // of the elements, or of the chunks' index
	fill    []byte
	filters []int64
	index   chunkIndex
}

// Dataset describes an object for which IsDataset holds.
func (o *Object) Dataset() (*Dataset, error) {
	s := &Dataset{file: o.file}
	kind, shape, layout := o.message(messageDatatype, "type"), o.message(messageDataspace, "shape"), o.message(messageLayout, "layout")
	if kind == nil || shape == nil || layout == nil {
		return nil, damaged("dataset")
	}
	if err := s.describe(kind, shape); err != nil {
		return nil, err
	}
	if o.has(messageExternalFiles) {
		s.Unread = fmt.Errorf("has external storage, %w", ErrOtherFile)
		return s, nil
	}
	s.Unread = cmp.Or(s.readLayout(layout), s.readFilters(o.message(messageFilters, "list of filters")), s.readFill(o.message(messageFill, "fill value")))
	return s, nil
}

func (s *Dataset) describe(kind, shape *decoder) error {
	s.Type = readType(kind)
	s.Shape, s.limits = readShape(shape)
	if kind.err == nil && s.Size() < 0 {
		shape.fail()
	}
	return cmp.Or(kind.err, shape.err)
}

// Size returns the bytes that the elements take, unpacked.
func (s *Dataset) Size() int64 { return product(s.Type.Size, s.Shape) }

func (s *Dataset) readLayout(d *decoder) error {
	switch version := d.uint(1); {
	case version > 5:
		return unsupported(fmt.Sprint("a layout of version ", version))
	case version < 3:
		s.readFirstLayout(d)
	default:
		s.class = d.uint(1)
		switch {
		case s.class == compact:
			s.inline = d.bytes(d.uint(2))
		case s.class == contiguous:
			s.address = d.address()
		case s.class == chunked && version == 3:
			rank := d.uint(1)
			s.address = d.address()
			s.readChunkShape(d, rank, 4)
		case s.class == chunked:
			s.readIndexedLayout(d)
		case s.class == virtual:
			return fmt.Errorf("is a virtual dataset, %w", ErrOtherFile)
		default:
			d.fail()
		}
	}
	switch {
	case d.err != nil || s.Size() == 0:
		return d.err
	case s.class == contiguous && s.address == undefined:
		return errors.New("was given a shape, but never written")
	case s.class == contiguous && s.Size() > s.file.size-s.address:
		return damaged("layout")
	}
	return nil
}

func (s *Dataset) readFirstLayout(d *decoder) {
	rank := d.uint(1)
	s.class = d.uint(1)
	d.skip(5)
	switch s.class {
	case compact:
		d.bytes(4 * rank)
		s.inline = d.bytes(d.uint(4))
	case contiguous:
		s.address = d.address()
	case chunked:
		s.address = d.address()
		s.readChunkShape(d, rank, 4)
	default:
		d.fail()
	}
}

// readChunkShape reads a length for each axis, and then the element's size.
func (s *Dataset) readChunkShape(d *decoder, count int64, size int) {
	for range s.Shape {
		s.Chunk = append(s.Chunk, d.uint(size))
	}
	if d.uint(size) != s.Type.Size || count != int64(len(s.Shape))+1 || product(s.Type.Size, s.Chunk) <= 0 || s.Chunk == nil {
		d.fail()
	}
}

func (s *Dataset) readFill(d *decoder) error {
	if d == nil {
		return nil
	}
	var defined bool
	if d.uint(1) < 3 {
		d.skip(2)
		defined = d.uint(1) != 0
	} else {
		defined = d.uint(1)&(1<<5) != 0
	}
	if defined && len(d.rest) >= 4 && d.uint(4) == s.Type.Size {
		s.fill = d.bytes(s.Type.Size)
	}
	return d.err
}

// Offset returns where in the file the elements lie, if they are in one piece outside the header.
func (s *Dataset) Offset() (int64, bool) { return s.file.base + s.address, s.class == contiguous }
