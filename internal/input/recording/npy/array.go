package npy

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// ReadArray reads a whole numeric array of at most limit values, in row-major order however it is stored.
// An infinite value becomes NaN. Errors name the file.
func ReadArray(path string, limit int) (shape []int, data []float64, err error) {
	if shape, data, err = readArray(path, limit); err != nil {
		return nil, nil, fmt.Errorf("%s %w", path, err)
	}
	return shape, data, nil
}

func readArray(path string, limit int) (shape []int, data []float64, err error) {
	f, err := recording.OpenFile(path)
	if err != nil {
		return nil, nil, err
	}
	defer f.Close()
	h, err := ReadHeader(f)
	if err != nil {
		return nil, nil, err
	}
	if h.elements() > int64(limit) {
		return nil, nil, fmt.Errorf("has shape %v, which is more than the limit of %d values: pass a part of it", h.Shape, limit)
	}
	if err := h.checkWhole(f); err != nil {
		return nil, nil, err
	}
	data = make([]float64, h.elements())
	if err := frames.Interleaved(f, h.DType, h.Offset, 1).Read([]int{0}, 0, [][]float64{data}); err != nil {
		return nil, nil, err
	}
	for _, n := range h.Shape {
		shape = append(shape, int(n))
	}
	if h.Fortran {
		data = rowMajor(data, h)
	}
	return shape, data, nil
}

func rowMajor(stored []float64, h *Header) []float64 {
	data, axes := make([]float64, len(stored)), h.axes()
	for i := range data {
		rest, offset := int64(i), int64(0)
		for _, a := range slices.Backward(axes) {
			offset += rest % a.length * a.stride
			rest /= a.length
		}
		data[i] = stored[offset/int64(h.DType.Size)]
	}
	return data
}

// Write writes row-major data as an NPY file of version 1.
func Write[T float32 | float64](w io.Writer, shape []int, data []T) error {
	elements, dims := 1, ""
	for _, n := range shape {
		elements *= n
		dims += fmt.Sprintf("%d, ", n)
	}
	if elements != len(data) {
		return fmt.Errorf("%d values do not fill an array of shape %v", len(data), shape)
	}
	text := fmt.Sprintf("{'descr': '<f%d', 'fortran_order': False, 'shape': (%s), }", binary.Size(T(0)), dims)
	const lead, alignment = len(magic) + 4, 64
	text += strings.Repeat(" ", alignment-1-(lead+len(text))%alignment) + "\n"

	out := bufio.NewWriter(w)
	if _, err := out.Write(append(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text))), text...)); err != nil {
		return err
	}
	var encoded []byte
	for part := range slices.Chunk(data, 8<<10) {
		var err error
		if encoded, err = binary.Append(encoded[:0], binary.LittleEndian, part); err != nil {
			return err
		}
		if _, err := out.Write(encoded); err != nil {
			return err
		}
	}
	return out.Flush()
}
