package text

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Delimiters that stand for something other than themselves.
const (
	spaces    = ' '  // any run of spaces and tabs
	oneColumn = 0xfe // occurs in no number
)

// dialect is how cells and numbers are written.
type dialect struct{ delimiter, decimal byte }

// unquotedDecimal is the decimal mark outside quotes, where a delimiter cannot be one.
func (d dialect) unquotedDecimal() byte {
	if d.decimal == d.delimiter {
		return '0' // which is always read as a digit
	}
	return d.decimal
}

// skipBlanks passes over the padding before or after a cell.
func (d dialect) skipBlanks(b []byte) []byte {
	for len(b) > 0 && (b[0] == ' ' || b[0] == '\t' && d.delimiter != '\t') {
		b = b[1:]
	}
	return b
}

// cut returns the cell that b starts with, what follows its delimiter, and whether that holds another cell.
func (d dialect) cut(b []byte) (cell, rest []byte, more bool) {
	end := 0
	if len(b) > 0 && b[0] == '"' {
		for quotes, i := 0, 0; i < len(b) && (quotes%2 == 1 || b[i] == '"'); i++ {
			if b[i] == '"' {
				quotes, end = quotes+1, i
			}
		}
	}
	for end < len(b) && b[end] != d.delimiter && (b[end] != '\t' || d.delimiter != spaces) {
		end++
	}
	if end == len(b) {
		return b, nil, false
	}
	rest = d.skipBlanks(b[end+1:])
	return b[:end], rest, len(rest) > 0 || d.delimiter != spaces
}

func (d dialect) split(line []byte) (cells [][]byte) {
	for rest, more := d.skipBlanks(line), true; more && len(cells) <= 4*recording.MaxChannels; {
		var cell []byte
		cell, rest, more = d.cut(rest)
		cells = append(cells, cell)
	}
	return cells
}

func (d dialect) classify(cell []byte) content {
	_, kind := parseCell(cell, d.decimal)
	if kind == words && isClockTime(cell) {
		return clockTime
	}
	return kind
}

// isComment passes over a spreadsheet's errors, such as #N/A.
func isComment(line []byte) bool {
	if len(line) == 0 || line[0] != '#' && line[0] != '%' && !bytes.HasPrefix(line, []byte("//")) {
		return false
	}
	end := bytes.IndexAny(line, ",;\t |")
	if end < 0 {
		end = len(line)
	}
	return !noValue.Match(line[:end])
}

// chooseDelimiter takes the one under which the most text reads as numbers.
func chooseDelimiter(lines [][]byte) byte {
	best, most := byte(oneColumn), 0
	for _, delimiter := range []byte{oneColumn, '\t', ';', ',', '|', spaces} {
		d, score := dialect{delimiter, '.'}, 0
		for _, line := range lines[len(lines)/3:] {
			cells := d.split(line)
			if trimmed := bytes.TrimSpace(line); len(cells) == 1 && (delimiter != oneColumn || bytes.ContainsAny(trimmed, ", ") && trimmed[0] != '"') {
				continue
			}
			for _, cell := range cells {
				kind := d.classify(cell)
				if _, other := parseCell(cell, ','); kind == number || kind == clockTime || other == number {
					score += len(bytes.TrimSpace(cell)) + 1
				}
			}
		}
		if score > most+most/8 || score > most && delimiter != spaces { // a title's words must not tip it
			best, most = delimiter, score
		}
	}
	return best
}

var (
	splitDecimal = regexp.MustCompile(`^\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*$`)
	noTwoNumbers = regexp.MustCompile(`^\s*-0,|,0\d`)
	withNumbers  = regexp.MustCompile(`^\s*[-+]?\d[\d,.]*\s*$|^\s*[-+]?\d[\d.]*,`)
)

// commaIsDecimal tells one column of numbers such as 1,25 from two columns of integers. It also says if it had to guess.
func commaIsDecimal(lines [][]byte) (decimal, guessed bool) {
	var proof, oneName, twoNames, rows, signedPairs bool
	for _, line := range lines {
		switch {
		case splitDecimal.Match(line):
			rows, proof = true, proof || noTwoNumbers.Match(line) || bytes.ContainsAny(line, "eE")
			signedPairs = signedPairs || bytes.IndexByte(line, '-') >= 0
		case withNumbers.Match(line):
			return false, false
		case !rows:
			twoNames = bytes.IndexByte(line, ',') >= 0
			oneName = !twoNames
		}
	}
	return rows && (proof || oneName), rows && !proof && (oneName || signedPairs && !twoNames)
}

var errAmbiguousComma = errors.New(`has numbers such as "1,234", whose comma could mark decimals or thousands: save it without thousands separators`)

// chooseDecimal goes by the numbers that can be read only one way. If there are none, the mark in 1,234 is for thousands
// where its column also has smaller whole numbers, and otherwise for decimals; doubt says if the other reading is likely too.
func (d *dialect) chooseDecimal(lines [][]byte) (doubt bool, err error) {
	const many = 20
	sure, eitherWay := map[byte]int{}, map[byte]int{} // by mark
	marked, small := map[int]int{}, map[int]int{}     // by column
	for _, line := range lines {
		for c, cell := range d.split(line) {
			cell = bare(cell)
			point, comma := bytes.LastIndexByte(cell, '.'), bytes.LastIndexByte(cell, ',')
			mark := byte('.')
			if comma > point {
				mark = ','
			}
			switch v, kind := parseCell(cell, mark); {
			case kind != number, v == 0 && point == comma:
			case point == comma:
				small[c]++
			case grouped['.'+','-mark].Match(cell):
				eitherWay[mark]++
				marked[c]++
			default:
				sure[mark]++
			}
		}
	}
	d.decimal = '.'
	if sure[','] > sure['.'] || sure['.'] == 0 && eitherWay[','] > 0 {
		d.decimal = ','
	}
	switch {
	case len(sure) > 0:
		return false, nil
	case d.delimiter == ',' && eitherWay[','] > 0:
		return false, errAmbiguousComma
	case d.delimiter == ',' || eitherWay[d.decimal] < many:
		return false, nil
	}
	for c, n := range marked {
		if n >= many/4 && small[c] >= many/4 {
			d.decimal = '.' + ',' - d.decimal
			return false, nil
		}
		doubt = doubt || small[c] > 0
	}
	return doubt || d.decimal == ',' || d.delimiter == ';', nil
}
