package text

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// content is what a cell holds.
type content int

const (
	empty   content = iota
	missing         // a word for "no value"
	number
	clockTime
	words
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// plainNumber reads the number that b starts with, and returns its length: 0 if there is none.
// Up to 15 digits divide exactly by a power of ten; longer numbers and exponents go to strconv.
func plainNumber(b []byte, decimal byte) (float64, int) {
	i, point := 0, -1
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		i++
	}
	first, mantissa := i, int64(0)
	for ; i < len(b); i++ {
		if digit := b[i] - '0'; digit < 10 {
			mantissa = 10*mantissa + int64(digit)
		} else if b[i] == decimal && point < 0 {
			point = i
		} else {
			break
		}
	}
	digits, decimals := i-first, 0
	if point >= 0 {
		digits, decimals = digits-1, i-point-1
	}
	if digits == 0 {
		return 0, 0
	}
	if digits > 15 || i < len(b) && b[i]|0x20 == 'e' {
		return longNumber(b, i, point)
	}
	v := float64(mantissa) / powersOfTen[decimals]
	if b[0] == '-' {
		v = -v
	}
	return v, i
}

func longNumber(b []byte, end, point int) (float64, int) {
	if end < len(b) && b[end]|0x20 == 'e' {
		if end++; end < len(b) && (b[end] == '-' || b[end] == '+') {
			end++
		}
		for end < len(b) && b[end]-'0' < 10 {
			end++
		}
	}
	text := b[:end]
	if point >= 0 && b[point] != '.' {
		text = append(make([]byte, 0, 32), text...)
		text[point] = '.'
	}
	v, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, 0
	}
	return v, end
}

var (
	// Minus sign, no-break spaces (the last in Windows-1252) and apostrophe.
	typography = strings.NewReplacer("\u2212", "-", "\u00a0", " ", "\u202f", " ", "\xa0", " ", "\u2019", "'")
	noValue    = regexp.MustCompile(`(?i)^([-+]?(nan(\(\w*\))?|inf(inity)?|1\.#\w+)|n/?a|n\.a\.|<na>|nat|null|none|nil|missing|-+|\.|\?|#(n/a|nv|value!|div/0!|num!|ref!))$`)
	accounting = regexp.MustCompile(`^\((\d.*)\)$|^(\d.*)-$`) // a spreadsheet's negative numbers
	grouped    = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?$`),
		',': regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?$`),
	}
)

// bare strips a cell of spaces and quotes.
func bare(cell []byte) []byte {
	cell = bytes.TrimSpace(cell)
	if n := len(cell); n >= 2 && (cell[0] == '"' || cell[0] == '\'') && cell[n-1] == cell[0] {
		cell = bytes.TrimSpace(cell[1 : n-1])
	}
	return cell
}

// parseCell reads a number in any spelling. Its value is NaN if the cell holds none.
func parseCell(cell []byte, decimal byte) (float64, content) {
	if cell = bare(cell); len(cell) == 0 {
		return math.NaN(), empty
	}
	if v, n := plainNumber(cell, decimal); n == len(cell) {
		return v, number
	}
	if string(cell) == "NaN" || string(cell) == "nan" || len(cell) < 12 && noValue.Match(cell) {
		return math.NaN(), missing
	}
	if bytes.IndexByte(cell, 0xef) >= 0 && len(cell) <= 3*64 { // full-width digits
		cell = width.Narrow.Bytes(cell)
	}
	if len(cell) > 64 || !bytes.ContainsAny(cell, "0123456789") {
		return math.NaN(), words
	}
	s := strings.TrimSpace(typography.Replace(string(cell)))
	if m := accounting.FindStringSubmatch(s); m != nil {
		s = "-" + m[1] + m[2]
	}
	if grouped[decimal].MatchString(s) {
		s = strings.Map(func(r rune) rune {
			if r != rune(decimal) && strings.ContainsRune(",. '", r) {
				return -1
			}
			return r
		}, s)
	}
	for _, mark := range []byte{decimal, '.' + ',' - decimal} { // rows that were pasted in may have the other mark
		if v, n := plainNumber([]byte(s), mark); n > 0 && n == len(s) {
			return v, number
		}
	}
	return math.NaN(), words
}
