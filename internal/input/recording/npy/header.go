package npy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const (
	magic       = "\x93NUMPY"
	maxElements = 1 << 56
)

// Header describes the array in a file.
type Header struct {
	DType   frames.DType
	Shape   []int64
	Fortran bool
	Offset  int64 // of the data, in bytes

	descr string
}

// Matches reports whether a file's first bytes are those of NPY.
func Matches(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

var (
	descrEntry   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	fortranEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)

	errHeader = errors.New("has a damaged NPY header: save it again with numpy.save")
)

// ReadHeader reads a header of version 1, 2 or 3.
func ReadHeader(f recording.Bytes) (*Header, error) {
	h, err := readAnyHeader(f)
	if err != nil {
		return nil, err
	}
	h.DType, err = parseDescr(h.descr)
	return h, err
}

// readAnyHeader leaves the type as NumPy spells it.
func readAnyHeader(f recording.Bytes) (*Header, error) {
	lead := make([]byte, 12)
	if err := f.Fill(lead, 0); err != nil {
		return nil, err
	}
	if !Matches(lead) {
		return nil, errors.New("is not an NPY file: save the array with numpy.save")
	}
	start, length := int64(12), int64(binary.LittleEndian.Uint32(lead[8:]))
	switch lead[6] {
	case 1:
		start, length = 10, length&0xffff
	case 2, 3:
	default:
		return nil, fmt.Errorf("is NPY version %d, and only 1 to 3 are read: save it again with numpy.save", lead[6])
	}
	if length > 1<<20 {
		return nil, errHeader
	}
	text := make([]byte, length)
	if err := f.Fill(text, start); err != nil {
		return nil, err
	}
	h := &Header{Offset: start + length}
	return h, h.parse(string(text))
}

func (h *Header) parse(text string) error {
	descr, fortran, shape := descrEntry.FindStringSubmatch(text), fortranEntry.FindStringSubmatch(text), shapeEntry.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return errHeader
	}
	h.descr, h.Fortran = descr[1], fortran[1] == "True"
	elements := int64(1)
	for _, s := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.ParseInt(s, 10, 64)
		if err != nil || n > maxElements/elements || len(h.Shape) == 64 {
			return fmt.Errorf("claims the impossible shape %s: save it again with numpy.save", recording.Quote(shape[1]))
		}
		elements *= max(n, 1)
		h.Shape = append(h.Shape, n)
	}
	return nil
}

func parseDescr(descr string) (frames.DType, error) {
	if descr == "|b1" {
		descr = "u1"
	}
	kind := strings.TrimLeft(descr, "<>|=")
	if t, err := frames.ParseDType(descr); err == nil && kind == strings.ToLower(kind) {
		return t, nil
	}
	what := "values of type " + recording.Quote(descr)
	switch {
	case descr == "":
		what = "records with named fields"
	case strings.HasPrefix(kind, "O"):
		what = "Python objects, which are never unpickled"
	}
	return frames.DType{}, fmt.Errorf("holds %s: save a plain array of real numbers, as with numpy.save(path, numpy.asarray(x, float))", what)
}

// axis is one dimension of the array.
type axis struct{ length, stride int64 }

func (h *Header) axes() []axis {
	axes := make([]axis, len(h.Shape))
	stride := int64(h.DType.Size)
	for i := range axes {
		if !h.Fortran {
			i = len(axes) - 1 - i
		}
		axes[i] = axis{h.Shape[i], stride}
		stride *= max(h.Shape[i], 1)
	}
	return axes
}

func (h *Header) elements() int64 {
	n := int64(1)
	for _, length := range h.Shape {
		n *= length
	}
	return n
}

// checkWhole refuses a file that is shorter than its shape.
func (h *Header) checkWhole(f recording.Bytes) error {
	size, err := f.Size()
	if want := h.Offset + h.elements()*int64(h.DType.Size); err == nil && size < want {
		return fmt.Errorf("is cut short: shape %v takes %d bytes, and it has %d; copy it again", h.Shape, want, size)
	}
	return err
}
