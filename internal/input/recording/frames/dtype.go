// Package frames decodes binary samples of a fixed size, on which most formats are built.
package frames

import (
	"encoding/binary"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/usage"
)

// DType is how one sample is stored.
type DType struct {
	Kind      byte // 'i', 'u' or 'f'
	Size      int  // bytes
	BigEndian bool
}

// The commonest types.
var (
	Int16   = DType{Kind: 'i', Size: 2}
	Uint16  = DType{Kind: 'u', Size: 2}
	Float32 = DType{Kind: 'f', Size: 4}
)

// Valid reports whether Decode can read the type.
func (t DType) Valid() bool {
	if t.Kind == 'f' {
		return t.Size == 2 || t.Size == 4 || t.Size == 8
	}
	return (t.Kind == 'i' || t.Kind == 'u') && (t.Size >= 1 && t.Size <= 4 || t.Size == 8)
}

var (
	longName  = regexp.MustCompile(`^(int|uint|float)(8|16|24|32|64)[-_]?(le|be)?$`)
	numpyName = regexp.MustCompile(`^([<>=|]?)([iuf])(\d)$`)
)

// ParseDType reads a name such as int16 or float32be, or NumPy's spelling, such as >f4.
// The byte order is little-endian unless stated.
func ParseDType(name string) (DType, error) {
	var t DType
	lower := strings.ToLower(strings.TrimSpace(name))
	if m := longName.FindStringSubmatch(lower); m != nil {
		bits, _ := strconv.Atoi(m[2])
		t = DType{m[1][0], bits / 8, m[3] == "be"}
	} else if m := numpyName.FindStringSubmatch(lower); m != nil {
		t = DType{m[2][0], int(m[3][0] - '0'), m[1] == ">"}
	}
	if !t.Valid() {
		return t, usage.Errorf("--dtype %.40q is unknown: pass int8, int16, int24, int32, int64, the same with uint, float16, float32 or float64, and add be for big-endian", name)
	}
	return t, nil
}

// Scale turns a stored value v into v×Gain + Offset.
type Scale struct{ Gain, Offset float64 }

// Unscaled leaves values as they are stored.
var Unscaled = Scale{Gain: 1}

// Usable reports whether a header's calibration keeps the signal, and keeps it finite.
func (s Scale) Usable() bool {
	return s.Gain != 0 && math.Abs(s.Gain) < 1e100 && math.Abs(s.Offset) < 1e100
}

// Decode fills dst from samples that lie stride bytes apart. An infinite value becomes NaN.
func (t DType) Decode(dst []float64, src []byte, stride int, s Scale) {
	le := binary.LittleEndian
	switch t {
	case Int16:
		for i := range dst {
			at := i * stride
			dst[i] = float64(int16(le.Uint16(src[at:at+2])))*s.Gain + s.Offset
		}
	case Uint16:
		for i := range dst {
			dst[i] = float64(le.Uint16(src[i*stride:]))*s.Gain + s.Offset
		}
	case DType{Kind: 'i', Size: 2, BigEndian: true}:
		for i := range dst {
			dst[i] = float64(int16(binary.BigEndian.Uint16(src[i*stride:])))*s.Gain + s.Offset
		}
	case DType{Kind: 'f', Size: 4, BigEndian: true}:
		for i := range dst {
			dst[i] = finite(float64(math.Float32frombits(binary.BigEndian.Uint32(src[i*stride:])))*s.Gain + s.Offset)
		}
	case DType{Kind: 'i', Size: 3}:
		for i := range dst {
			b := src[i*stride : i*stride+3]
			dst[i] = float64(int32(b[0])|int32(b[1])<<8|int32(int8(b[2]))<<16)*s.Gain + s.Offset
		}
	case DType{Kind: 'i', Size: 4}:
		for i := range dst {
			dst[i] = float64(int32(le.Uint32(src[i*stride:])))*s.Gain + s.Offset
		}
	case DType{Kind: 'f', Size: 4}:
		for i := range dst {
			dst[i] = finite(float64(math.Float32frombits(le.Uint32(src[i*stride:])))*s.Gain + s.Offset)
		}
	case DType{Kind: 'f', Size: 8}:
		for i := range dst {
			dst[i] = finite(math.Float64frombits(le.Uint64(src[i*stride:]))*s.Gain + s.Offset)
		}
	default:
		for i := range dst {
			dst[i] = finite(t.value(src[i*stride:][:t.Size])*s.Gain + s.Offset)
		}
	}
}

func finite(v float64) float64 {
	if math.Abs(v) > math.MaxFloat64 {
		return math.NaN()
	}
	return v
}

func (t DType) value(b []byte) float64 {
	var bits uint64
	for i, v := range b {
		if t.BigEndian {
			bits = bits<<8 | uint64(v)
		} else {
			bits |= uint64(v) << (8 * i)
		}
	}
	switch {
	case t.Kind == 'u':
		return float64(bits)
	case t.Kind == 'i':
		spare := 64 - 8*t.Size
		return float64(int64(bits<<spare) >> spare)
	case t.Size == 2:
		return half(uint16(bits))
	case t.Size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// half decodes IEEE 754 binary16.
func half(bits uint16) float64 {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	v := math.Ldexp(1024+fraction, exponent-25)
	switch exponent {
	case 0:
		v = math.Ldexp(fraction, -24)
	case 0x1f:
		return math.NaN()
	}
	if bits>>15 == 1 {
		return -v
	}
	return v
}
