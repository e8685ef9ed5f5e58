package matlab

import (
	"encoding/binary"
	"errors"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

var version4Types = []frames.DType{{Kind: 'f', Size: 8}, {Kind: 'f', Size: 4}, {Kind: 'i', Size: 4}, {Kind: 'i', Size: 2}, {Kind: 'u', Size: 2}, {Kind: 'u', Size: 1}}

// readVersion4 lists the matrices of the oldest format, which LabChart still writes. Each has a header, a name and its values.
func readVersion4(f recording.File, size int64) (*arrays.Node, error) {
	w := frames.Window{File: f, Size: size}
	var variables []*arrays.Node
	for at := int64(0); at < size; {
		// The decimal digits of Type are the byte order, 0, the type of number, and whether it is text (1) or sparse (2).
		var h struct{ Type, Rows, Columns, Imaginary, NameBytes uint32 }
		err := w.Decode(at, binary.LittleEndian, &h)
		if err == nil && h.Type >= 1000 {
			err = w.Decode(at, binary.BigEndian, &h)
		}
		if err != nil {
			return nil, err
		}
		if h.Type >= 2000 || h.Type%1000 >= 60 || h.Type%10 > 2 || h.Imaginary > 1 || h.NameBytes < 2 || h.NameBytes > 1<<10 || len(variables) == mostVariables {
			return nil, errors.New("is damaged, or is not a MAT-file: save it again with save(..., '-v7')")
		}
		name, err := w.At(at+20, int(h.NameBytes))
		if err != nil {
			return nil, err
		}
		flat := arrays.Flat{Bytes: f, DType: version4Types[h.Type%100/10], Offset: at + 20 + int64(h.NameBytes), ColumnMajor: true}
		flat.DType.BigEndian = h.Type >= 1000
		bytes := float64(h.Rows) * float64(h.Columns) * float64(flat.DType.Size) * float64(1+h.Imaginary)
		if bytes > float64(size-flat.Offset) {
			return nil, errCutVariable
		}
		n := &arrays.Node{Key: recording.Padded(name), Shape: []int64{int64(h.Rows), int64(h.Columns)}}
		switch {
		case bytes == 0:
		case h.Imaginary != 0:
			n.Kind, n.Err = arrays.Unread, errComplex
		case h.Type%10 == 2:
			n.Kind, n.Err = arrays.Unread, errSparse
		case h.Type%10 == 1:
			flat.ColumnMajor = false // which shows the matrix transposed, as version 7.3 stores it
			stored := &arrays.Node{Shape: []int64{n.Shape[1], n.Shape[0]}, Store: func() (arrays.Store, error) { return flat, nil }}
			n.Kind, n.Strings = arrays.Text, func() ([]string, error) { return characters(stored) }
		default:
			n.Kind, n.Store = arrays.Numbers, func() (arrays.Store, error) { return flat, nil }
		}
		variables, at = append(variables, n), flat.Offset+int64(bytes)
	}
	return &arrays.Node{Kind: arrays.Record, Children: func() ([]*arrays.Node, error) { return variables, nil }}, nil
}
