package hdf5

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Bytes returns all elements of a small dataset.
func (s *Dataset) Bytes() ([]byte, error) {
	size := s.Size()
	switch {
	case s.Unread != nil || size == 0:
		return nil, s.Unread
	case size > largestBlock:
		return nil, fmt.Errorf("has names or settings of more than %d MiB, which is the limit", largestBlock>>20)
	case s.class == compact:
		d := s.file.decode("dataset", s.inline)
		b := d.bytes(size)
		return b, d.err
	case s.class == contiguous:
		d := s.file.at("dataset", s.address, size)
		return d.rest, d.err
	}
	return s.assemble()
}

// assemble copies one row of a chunk at a time.
func (s *Dataset) assemble() (all []byte, err error) {
	last, size := len(s.Shape)-1, s.Type.Size
	position, held := make([]int64, last+1), []int64(nil)
	var chunk []byte
	for element := int64(0); element*size < s.Size(); {
		within, stride := int64(0), size
		for axis, rest := last, element; axis >= 0; axis, rest = axis-1, rest/s.Shape[axis] {
			position[axis] = rest % s.Shape[axis] / s.Chunk[axis]
			within, stride = within+rest%s.Shape[axis]%s.Chunk[axis]*stride, stride*s.Chunk[axis]
		}
		if !slices.Equal(position, held) {
			s.file.allowance -= stride/8 + 16
			if s.file.allowance < 0 {
				return nil, damaged("dataset")
			}
			if chunk, err = s.ReadChunk(position, chunk); err != nil {
				return nil, err
			}
			held = slices.Clone(position)
		}
		n := min(s.Chunk[last], s.Shape[last]-element%s.Shape[last])
		all, element = append(all, chunk[within:][:n*size]...), element+n
	}
	return all, nil
}

const mostElements = 1 << 20 // of text or references

func (s *Dataset) elements() ([]byte, error) {
	if s.Size()/s.Type.Size > mostElements {
		return nil, fmt.Errorf("has a list of more than %d names or cells, which is the limit", mostElements)
	}
	return s.Bytes()
}

// Strings returns the elements of a dataset of class Text.
func (s *Dataset) Strings() (all []string, err error) {
	b, err := s.elements()
	for element := range slices.Chunk(b, int(s.Type.Size)) {
		if s.Type.variable {
			d := s.file.decode("string", element)
			length, address, index := d.uint(4), d.address(), d.uint(4)
			element = nil
			if length > 0 {
				element, err = s.file.globalObject(address, index)
			}
			s.file.allowance -= int64(len(element))
			if err != nil || s.file.allowance < 0 {
				return nil, cmp.Or(err, damaged("string"))
			}
		}
		all = append(all, strings.TrimRight(untilZero(element), " "))
	}
	return all, err
}

// References returns links to the objects that a dataset of class Reference points at.
func (s *Dataset) References() (links []Link, err error) {
	b, err := s.elements()
	for element := range slices.Chunk(b, int(s.Type.Size)) {
		links = append(links, Link{parent: s.file.Root, address: s.file.decode("reference", element).address()})
	}
	return links, err
}
