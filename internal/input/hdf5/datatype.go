package hdf5

import "fmt"

// Class is what an element is.
type Class int

// The classes that are read, and all others.
const (
	Other Class = iota
	Signed
	Unsigned
	Float // IEEE 754, of 2, 4 or 8 bytes
	Text
	Reference // to an object
)

// Type describes an element.
type Type struct {
	Class     Class
	Size      int64 // bytes
	BigEndian bool
	Name      string // of a type whose class is Other, such as "compound values"
	Compound  []byte // the message that lists its members, if it has any

	variable bool // the element says where in a heap its text is
}

func readType(d *decoder) Type {
	message := d.rest
	class, flags := d.uint(1)&15, d.uint(3)
	t := Type{Size: d.uint(4), BigEndian: flags&1 != 0}
	switch class {
	case 0:
		t.Name = "integers with unused bits"
		if d.uint(2) == 0 && d.uint(2) == 8*t.Size && (t.Size <= 4 || t.Size == 8) {
			t.Class = []Class{Unsigned, Signed}[flags>>3&1]
		}
	case 1:
		const vaxOrder = 1 << 6
		t.Name = "floating-point numbers that are not IEEE's of 16, 32 or 64 bits"
		d.skip(5)
		if exponentBits := d.uint(1); flags&vaxOrder == 0 && exponentBits > 0 && exponentBits == map[int64]int64{2: 5, 4: 8, 8: 11}[t.Size] {
			t.Class = Float
		}
	case 3:
		t.Class = Text
	case 6:
		t.Name, t.Compound = "compound or complex values", message
	case 7:
		t.Name = "references to regions"
		if flags&15 == 0 && t.Size >= int64(d.file.offsetSize) {
			t.Class = Reference
		}
	case 8:
		t.Name = "enumerated or boolean values"
	case 9:
		t.Name = "sequences of variable length"
		if flags&15 == 1 {
			t.Class, t.variable = Text, true
		}
	case 10:
		t.Name = "arrays as its elements"
	case 11:
		t.Name = "complex values"
	default:
		t.Name = fmt.Sprint("values of HDF5's class ", class)
	}
	if t.Size == 0 {
		d.fail()
	}
	return t
}

// readShape returns the lengths, and their limits, of which undefined is none. A scalar has no lengths.
func readShape(d *decoder) (shape, limits []int64) {
	const null, mostAxes = 2, 32
	version, rank, flags := d.uint(1), d.uint(1), d.uint(1)
	if version == 1 {
		d.skip(5)
	} else if d.uint(1) == null {
		return []int64{0}, []int64{0}
	}
	if rank > mostAxes {
		d.fail()
		return nil, nil
	}
	for range rank {
		shape = append(shape, d.length())
	}
	if flags&1 == 0 {
		return shape, shape
	}
	for _, length := range shape {
		limit := d.unlessAllOnes(d.file.lengthSize)
		if limit != undefined && limit < length {
			d.fail()
		}
		limits = append(limits, limit)
	}
	return shape, limits
}

// product returns the product of lengths, or -1 if it is absurd.
func product(start int64, lengths []int64) int64 {
	const most = 1 << 56
	n, empty := start, false
	for _, length := range lengths {
		if length > most/n {
			return -1
		}
		n, empty = n*max(length, 1), empty || length == 0
	}
	if empty {
		return 0
	}
	return n
}
