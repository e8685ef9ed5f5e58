package text

import (
	"bytes"
	"math"
)

// rowKind is what a line adds to the recording.
type rowKind int

const (
	noRow    rowKind = iota // a blank line or a comment
	remark                  // words between the rows
	blankRow                // a missing sample, unless only such rows follow it
	sampleRow
)

// plainRow reads the next line into values if it has a plain number in every column, as most do. It saves finding
// the line's end first, and gives up for good on a table in which that seldom works.
func (t *Table) plainRow() bool {
	const patience = 1000
	if t.misses > patience {
		return false
	}
	in, last := t.in, len(t.values)-1
	b := in.buffer[in.pos:]
	for c := range t.values {
		for len(b) > 0 && b[0] == ' ' {
			b = b[1:]
		}
		v, n := plainNumber(b, t.unquotedDecimal())
		if n+1 >= len(b) || n == 0 {
			break
		}
		if c == last && b[n] == '\r' && in.eol != '\r' {
			n++
		}
		if t.values[c] = v; c == last && b[n] == in.eol {
			in.pos, t.misses = len(in.buffer)-len(b)+n+1, 0
			return true
		}
		if b[n] != t.delimiter {
			break
		}
		b = b[n+1:]
	}
	t.misses++
	return false
}

// parse reads a line into values, cells and odd.
func (t *Table) parse(line []byte) rowKind {
	t.odd = [oddities]bool{}
	rest := t.skipBlanks(line)
	if len(rest) == 0 || rest[0] < '+' && len(bytes.TrimSpace(rest)) == 0 && (len(t.roles) == 1 || t.timed) || isComment(rest) {
		t.odd[blankLine] = len(rest) == 0 && len(t.roles) == 1
		return noRow
	}
	var found [words + 1]int
	var time []byte // the first that the row has, or a word in place of its date or index
	more, noted := true, false
	for c, r := range t.roles {
		t.values[c], t.cells[c] = math.NaN(), nil
		if !more {
			t.odd[shortRow] = t.odd[shortRow] || r == signal && !t.ragged
			continue
		}
		if r == signal || r == marker {
			if v, n := plainNumber(rest, t.unquotedDecimal()); n > 0 && (n == len(rest) || rest[n] == t.delimiter) {
				t.values[c], more = v, n < len(rest)
				rest = t.skipBlanks(rest[min(n+1, len(rest)):])
				found[number]++
				continue
			}
		}
		var cell []byte
		cell, rest, more = t.cut(rest)
		switch {
		case r == signal, r == marker:
			v, holds := parseCell(cell, t.decimal)
			t.values[c], t.odd[wordsInCell] = v, t.odd[wordsInCell] || holds == words && r == signal
			found[holds]++
		case r == stamp && isSpelledOut(bare(cell)), r == date:
			t.cells[c] = bare(cell)
		case r == stamp, r == index, t.wanted[c] && !t.wordy[c]:
			t.values[c], _ = parseCell(cell, t.decimal)
		case t.wanted[c]: // parseCell would take long to find that most are no numbers
			if v, n := plainNumber(bare(cell), t.decimal); n > 0 && n == len(bare(cell)) {
				t.values[c] = v
			}
		}
		if cell = bare(cell); len(time) == 0 && len(cell) > 0 && (r == stamp || (r == date || r == index) && noDigits(cell) && !noValue.Match(cell)) {
			time = cell
		}
		noted = noted || r == note && len(bare(cell)) > 0
	}
	for more && len(rest) > 0 && !t.odd[longRow] {
		var cell []byte
		cell, rest, more = t.cut(rest)
		_, holds := parseCell(cell, t.decimal)
		t.odd[longRow] = holds == number
	}
	for c := 0; c < len(t.values) && t.odd[longRow]; c++ {
		if t.roles[c] != stamp {
			t.values[c] = math.NaN()
		}
	}
	if noted && found[number]+found[missing]+found[words] == 0 { // an event between the samples
		t.odd = [oddities]bool{}
		return noRow
	}
	return t.judge(line, time, &found)
}

func (t *Table) judge(line, time []byte, found *[words + 1]int) rowKind {
	hasTime := len(time) > 0 && !noDigits(time)
	switch {
	case found[words] > 0 && bytes.Equal(line, t.heading):
		t.odd = [oddities]bool{}
		return noRow
	case len(time) > 0 && !hasTime && !noValue.Match(time): // such as a line of totals
	case found[number] > 0 || found[missing] > 0 || hasTime && (found[words] == 0 || !t.odd[shortRow]):
		return sampleRow
	case found[words] == 0 && t.timed:
		t.odd = [oddities]bool{}
		return noRow
	case found[words] == 0:
		t.odd = [oddities]bool{emptyRow: len(t.roles) > 1}
		return blankRow
	case !t.timed && !t.odd[shortRow]:
		return blankRow
	}
	t.odd = [oddities]bool{remarkLine: true}
	return remark
}

// isSpelledOut reports whether a stamp is a time of day, or has a unit.
func isSpelledOut(b []byte) bool {
	return bytes.IndexByte(b, ':') >= 0 || len(b) > 1 && b[len(b)-1] >= 'a' && b[len(b)-1] <= 'z' && !noDigits(b)
}

func noDigits(b []byte) bool {
	return b[0]-'0' >= 10 && !bytes.ContainsAny(b, "0123456789０１２３４５６７８９")
}
