package text

import (
	"bytes"
	"unicode/utf16"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Decode returns a whole file as UTF-8, from any encoding that a table of samples may have.
func Decode(data []byte) string {
	e := detectEncoding(data[:min(len(data), 4096)])
	if e.width == 1 {
		return recording.Text(data)
	}
	var runes []rune
	for data = data[e.mark:]; len(data) >= e.width; data = data[e.width:] {
		r := e.unit(data)
		if last := len(runes) - 1; last >= 0 && utf16.IsSurrogate(runes[last]) {
			runes[last] = utf16.DecodeRune(runes[last], r)
		} else {
			runes = append(runes, r)
		}
	}
	return string(runes)
}

// Number reads a cell in any of a spreadsheet's spellings, given the decimal mark that its table prefers.
func Number(cell string, decimal byte) (float64, bool) {
	value, kind := parseCell([]byte(cell), decimal)
	return value, kind == number
}

// NoValue reports whether a cell is empty, or holds a word such as n/a.
func NoValue(cell string) bool {
	_, kind := parseCell([]byte(cell), '.')
	return kind == empty || kind == missing
}

// Grouped reports whether a number's marks could part thousands, as in 1,234, if decimal is the decimal mark.
func Grouped(cell string, decimal byte) bool {
	return grouped[decimal].Match(bytes.TrimSpace([]byte(cell)))
}
