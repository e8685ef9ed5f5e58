package matlab

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/zlib"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
)

// Classes of array, and flags beside them.
const (
	classCell   = 1
	classStruct = 2
	classObject = 3
	classChar   = 4
	classSparse = 5
	classDouble = 6 // the first of the numeric ones
	classUint64 = 15
	classOpaque = 17

	flagLogical = 0x200
	flagComplex = 0x800
)

const (
	mostVariables = 1 << 16
	mostCells     = 1 << 22 // in one array
	mostElements  = 1 << 24 // that are looked at, in all
)

// readVersion5 lists the variables. A compressed one is unpacked only as far as its name, until it is needed.
func readVersion5(f recording.File, size int64, bigEndian bool, unpacker *arrays.Unpacker) (*arrays.Node, error) {
	allowance := mostElements
	c := &cursor{source: f, order: binary.LittleEndian, at: headerBytes, end: size, allowance: &allowance}
	if bigEndian {
		c.order = binary.BigEndian
	}
	var variables []*arrays.Node
	for count := 0; c.at < c.end; count++ {
		e := c.next()
		if c.err != nil {
			return nil, errCutVariable
		}
		if count == mostVariables {
			return nil, errors.New("has more variables than the limit: save the signal on its own")
		}
		if e.kind == 0 && e.size == 0 { // some writers pad the end
			break
		}
		n := &arrays.Node{Err: errElement}
		switch e.kind {
		case typeMatrix:
			n = matrix(c.within(e), nil)
		case typeCompressed:
			n = compressed(*c, func() io.Reader { return io.NewSectionReader(f, e.offset, e.size) }, unpacker)
		}
		if n.Key == "" && n.Err != nil {
			return nil, n.Err
		}
		if n.Key != "" { // the nameless one holds the insides of objects
			variables = append(variables, n)
		}
	}
	return &arrays.Node{Kind: arrays.Record, Children: func() ([]*arrays.Node, error) { return variables, nil }}, nil
}

func compressed(c cursor, packed func() io.Reader, unpacker *arrays.Unpacker) *arrays.Node {
	const longestHead = 1 << 10 // flags, dimensions and name
	var head []byte
	stream, err := zlib.NewReader(packed())
	if err == nil {
		head, err = io.ReadAll(io.LimitReader(stream, longestHead)) // in a longer one, damage shows when the rest is unpacked
	}
	if err != nil || len(head) < tagBytes || c.order.Uint32(head) != typeMatrix {
		return &arrays.Node{Kind: arrays.Unread, Err: errors.New("is damaged: a variable cannot be unpacked; copy it again")}
	}
	c.source, c.at, c.end = arrays.Memory(head), tagBytes, tagBytes+int64(c.order.Uint32(head[4:]))
	return matrix(&c, sync.OnceValues(func() (recording.Bytes, error) {
		stream, err := zlib.NewReader(packed())
		if err != nil {
			return nil, errElement
		}
		return unpacker.Unpack(stream, c.end)
	}))
}

// matrix reads an array's flags, dimensions and name. If c has only these, whole gives all of it.
func matrix(c *cursor, whole func() (recording.Bytes, error)) *arrays.Node {
	if c.at == c.end {
		return &arrays.Node{Shape: []int64{0, 0}}
	}
	flags := append(c.words(), 0)[0]
	n, class := &arrays.Node{}, flags&0xff
	if class != classOpaque {
		n.Shape = c.words()
	}
	n.Key = recording.Padded(c.bytes(c.next()))
	elements := 1.0
	for _, length := range n.Shape {
		elements *= float64(max(length, 1))
	}
	if elements > 1<<56 || class != classOpaque && len(n.Shape) < 2 {
		c.fail(errElement)
		n.Shape = nil
	}
	body := func() *cursor {
		rest := *c
		if whole != nil {
			rest.source, rest.err = whole()
		}
		return &rest
	}
	switch {
	case c.err != nil:
		n.Kind, n.Err = arrays.Unread, c.err
	case class == classOpaque || class == classObject:
		if n.Key != "" || whole == nil {
			n.Kind, n.Err = arrays.Unread, errObject
		}
	case n.Elements() == 0 || flags&flagLogical != 0:
	case class == classSparse:
		n.Kind, n.Err = arrays.Unread, errSparse
	case flags&flagComplex != 0:
		n.Kind, n.Err = arrays.Unread, errComplex
	case class == classChar && n.Elements() <= longestText:
		n.Kind, n.Strings = arrays.Text, func() ([]string, error) {
			rest := body()
			units := rest.characters()
			return rowsOf(units, n.Shape[0]), rest.err
		}
	case class == classCell:
		n.Kind, n.Children = arrays.List, sync.OnceValues(func() ([]*arrays.Node, error) {
			rest := body()
			cells := rest.matrices(n.Elements())
			return rest.nodes(cells, 0, 1), rest.err
		})
	case class == classStruct:
		n.Kind, n.Children = arrays.Record, sync.OnceValues(func() ([]*arrays.Node, error) { return body().fields(n) })
	case class >= classDouble && class <= classUint64:
		n.Kind, n.Store = arrays.Numbers, func() (arrays.Store, error) { return body().numbers(n.Elements()) }
	}
	return n
}

// numbers goes by the element's own type: MATLAB stores whole doubles in the smallest one that holds them.
func (c *cursor) numbers(count int64) (arrays.Store, error) {
	e := c.next()
	dtype, ok := numberTypes[e.kind]
	if !ok || e.size != count*int64(dtype.Size) {
		c.fail(errElement)
	}
	dtype.BigEndian = c.order == binary.BigEndian
	return arrays.Flat{Bytes: c.source, DType: dtype, Offset: e.offset, ColumnMajor: true}, c.err
}

func (c *cursor) matrices(count int64) (elements []element) {
	if count > mostCells {
		c.fail(errors.New("has more cells than the limit: save the signal on its own"))
	}
	for ; count > 0 && c.err == nil; count-- {
		elements = append(elements, c.next())
	}
	return elements
}

func (c *cursor) nodes(elements []element, first, step int) (nodes []*arrays.Node) {
	for i := first; i < len(elements) && c.err == nil; i += step {
		nodes = append(nodes, matrix(c.within(elements[i]), nil))
	}
	return nodes
}

// fields reads names of one width, and then each structure's values in turn.
func (c *cursor) fields(n *arrays.Node) (fields []*arrays.Node, err error) {
	width := append(c.words(), 0)[0]
	packed := c.bytes(c.next())
	if int64(len(packed)) > width*mostVariables {
		return nil, errElement
	}
	names := slices.Collect(slices.Chunk(packed, int(max(width, 1))))
	values := c.matrices(min(n.Elements(), mostCells+1) * int64(len(names)))
	if c.err != nil {
		return nil, c.err
	}
	for i, name := range names {
		field := &arrays.Node{Kind: arrays.List, Shape: n.Shape, Children: sync.OnceValues(func() ([]*arrays.Node, error) { return c.nodes(values, i, len(names)), nil })}
		if n.Elements() == 1 {
			field = matrix(c.within(values[i]), nil)
		}
		field.Key = recording.Padded(name)
		fields = append(fields, field)
	}
	return fields, nil
}
