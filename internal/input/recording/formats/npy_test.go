package formats_test

import (
	"encoding/binary"
	"fmt"
	"testing"
)

func npyFile(version byte, descr, fortran, shape, data string) string {
	text := fmt.Sprintf("%-117s\n", fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }", descr, fortran, shape))
	length := pack(uint32(len(text)))
	if version == 1 {
		length = length[:2]
	}
	return "\x93NUMPY" + string([]byte{version, 0}) + length + text + data
}

func TestNPYTypes(t *testing.T) {
	for descr, data := range map[string]any{
		"i1": []int8{1, 2, 100}, "i2": []int16{1, 2, 100}, "i4": []int32{1, 2, 100}, "i8": []int64{1, 2, 100},
		"u1": []uint8{1, 2, 100}, "u2": []uint16{1, 2, 100}, "u4": []uint32{1, 2, 100}, "u8": []uint64{1, 2, 100},
		"f2": []uint16{0x3c00, 0x4000, 0x5640}, "f4": []float32{1, 2, 100}, "f8": []float64{1, 2, 100},
	} {
		for mark, order := range map[string]binary.ByteOrder{"<": binary.LittleEndian, ">": binary.BigEndian} {
			for version := byte(1); version <= 3; version++ {
				files{"a.npy": npyFile(version, mark+descr, "False", "3,", packAs(order, data))}.open(t, "a.npy", options{Rate: 10}).has("ch0", 1, 2, 100).units("")
			}
		}
	}
	files{"a.npy": npyFile(1, ">i4", "False", "2,", packAs(binary.BigEndian, []int32{-1, -70000}))}.open(t, "a.npy", options{Rate: 10}).has("ch0", -1, -70000)
}

func TestNPYAxes(t *testing.T) {
	array := func(fortran, shape string, opts options) opened {
		opts.Rate = 10
		return files{"a.npy": npyFile(1, "<i2", fortran, shape, int16s(1, 2, 3, 4, 5, 6))}.open(t, "a.npy", opts)
	}
	array("False", "2, 3", options{}).has("ch1", 4, 5, 6)
	array("False", "3, 2", options{}).has("ch1", 2, 4, 6)
	array("True", "2, 3", options{}).has("ch1", 2, 4, 6)
	array("True", "3, 2", options{}).has("ch1", 4, 5, 6)
	array("False", "1, 6, 1", options{}).has("ch0", 1, 2, 3, 4, 5, 6)
	array("False", "2, 3", options{TimeAxis: "rows"}).has("ch2", 3, 6)
	array("False", "3, 2", options{Epochs: true}).codes("ch0").spans(0, 0, 2, 2, 4, 4, 6).has("ch0", 1, 2, 3, 4, 5, 6)
	array("True", "2, 3", options{Epochs: true}).spans(0, 0, 3, 3, 6).has("ch0", 1, 3, 5, 2, 4, 6)
}

func TestNPYRefusals(t *testing.T) {
	files{"a.npy": npyFile(1, "|O", "False", "3,", "pickle")}.refuse(t, "a.npy", options{Rate: 1}, "Python objects")
	files{"a.npy": npyFile(1, "<c8", "False", "1,", "12345678")}.refuse(t, "a.npy", options{Rate: 1}, "real numbers")
	files{"a.npy": npyFile(1, "<i2", "False", "2, 2", "12345678")}.refuse(t, "a.npy", options{Rate: 1}, "--time-axis")
	if !(files{"a.npy": npyFile(1, "<i2", "False", "1,", "12")}).refuse(t, "a.npy", options{}, "pass --rate") {
		t.Error("a missing rate is not a wrong call")
	}
}
