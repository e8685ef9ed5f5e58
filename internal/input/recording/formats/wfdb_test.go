package formats_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
)

func TestWFDBFormats(t *testing.T) {
	// Each holds 5, -3, the value that marks a missing sample, and 100.
	for format, data := range map[int]string{
		16: int16s(5, -3, -32768, 100), 61: packAs(binary.BigEndian, []int16{5, -3, -32768, 100}),
		24: int24s(5, -3, -1<<23, 100), 32: pack([]int32{5, -3, -1 << 31, 100}),
		80: "\x85\x7d\x00\xe4", 160: pack([]uint16{32773, 32765, 0, 32868}),
		212: "\x05\xf0\xfd\x00\x08\x64",
		310: pack([]uint16{5 << 1, 0x3fd<<1 | 0x10<<11, 100 << 1}),
		311: pack(uint32(5|0x3fd<<10|0x200<<20), uint16(100)),
	} {
		t.Run(fmt.Sprint(format), func(t *testing.T) {
			files{"r.hea": fmt.Sprintf("r 1 360 4\nr.dat %d 2(1)/uV 12 0 0 0 0 lead II\n", format), "r.dat": data}.open(t, "r.hea", options{}).
				rates(360).units("uV").has("lead II", 2, -2, nan, 49.5).warns()
		})
	}
}

func TestWFDBDifferences(t *testing.T) {
	steps, want, level := make([]int8, 80000), values{}, 10.0
	for i, v := range noise(len(steps), 1) {
		steps[i] = int8(v / 16)
		level += float64(steps[i])
		want = append(want, level)
	}
	files{"r.hea": "r 1\nr.dat 8 1 8 0 10\n", "r.dat": pack(steps)}.open(t, "r.hea", options{}).rates(250).has("ch0", want...)
}

func TestWFDBLayouts(t *testing.T) {
	record := func(header string) opened {
		return files{"r.hea": header, "r.dat": int16s(1, 2, 3, 4, 5, 6)}.open(t, "r.dat", options{})
	}
	record("r 2 100 3\nr.dat 16 1\nr.dat 16:1 1\n").has("ch0", 1, 3, 5).has("ch1", 4, 6, nan).warns()
	record("r 2 100 2\nr.dat 16x2 1\nr.dat 16 1\n").rates(200, 100).has("ch0", 1, 2, 4, 5).has("ch1", 3, 6).warns()
	record("r 1 100\nr.dat 16+8 1\n").has("ch0", 5, 6).warns()
	record("# first\r\n\r\nr 1 100/1 0 10:20:30 4/5/1999\r\n# between\r\nr.dat 16+10\r\n").has("ch0", 0.03).units("mV").starts("1999-05-04 10:20:30")
	record("r 1 100 6 31:25.894 10/10/2896\nr.dat 16\n").starts("2896-10-10 00:31:25.894")
	record("r 1 100 9\nr.dat 16+8 1\n").has("ch0", 5, 6).warns("says 9 samples")
}

func TestWFDBSegments(t *testing.T) {
	line := "%s.dat 16 %s 16 0 0 0 0 %s\n"
	files{
		"m.hea": "m/4 2 100 9\nlayout 0\none 2\n~ 5\ntwo 2\n", "layout.hea": strings.ReplaceAll("layout 2 100 0\n~ 0 1/mV 16 0 0 0 0 A\n~ 0 1/mV 16 0 0 0 0 B\n", "\n", "\r\n"),
		"one.hea": "one 2 100 2\n" + fmt.Sprintf(line, "one", "1/mV", "B") + fmt.Sprintf(line, "one", "1/mV", "A"), "one.dat": int16s(1, 2, 3, 4),
		"two.hea": "two 1 100 2\n" + fmt.Sprintf(line, "two", "1/uV", "A"), "two.dat": int16s(5000, 6000),
	}.open(t, "m", options{}).spans(0, 0, 2, 7, 9).has("A", 2, 4, 5, 6).has("B", 1, 3, nan, nan)
}
