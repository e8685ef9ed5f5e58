package text

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/acscflow/acscflow/internal/recording"
	"github.com/acscflow/acscflow/internal/recording/stamps"
)

// rowKind is what a line adds to the recording.
type rowKind int

const (
	noRow    rowKind = iota // a blank line or a comment
	remark                  // words between the rows
	blankRow                // a missing sample, unless only such rows follow it
	sampleRow
)

// Table is a track with one line a sample. It keeps an index of the lines, and parses them again to read.
type Table struct {
	in *input
	dialect
	roles    []role
	channels []int  // the column of each channel
	heading  []byte // the line of names, which a writer may repeat
	timed    bool

	index         recording.Index[int64]
	rows, next    int64 // rows so far, without and with trailing blank rows
	scanned, line int64 // the offset and number of the next line
	clock         stamps.Clock
	calendar      calendar
	filled        []bool // per column: it has held a number
	oddities      [oddities]oddity

	values []float64 // of the latest row, by column
	odd    [oddities]bool
}

// Things that are worth a warning.
const (
	wordsInCell = iota
	shortRow
	longRow
	remarkLine
	emptyRow
	blankLine
	oddities
)

var oddityWarnings = [oddities]string{
	wordsInCell: "%s text in place of a number, which is read as missing",
	shortRow:    "%s too few cells: those that are absent are read as missing",
	longRow:     "%s too many cells, so it is not known which is which: all are read as missing",
	remarkLine:  "%s text in place of samples, which is skipped",
	emptyRow:    "%s only empty cells, which are read as missing samples: delete any that are mere spacing",
	blankLine:   "%s nothing: skipped, so write NaN if a sample is missing there",
}

type oddity struct{ first, count, settled int64 } // a line number; lines; those that a row has followed

func newTable(in *input, d dialect, roles []role, start headLine) *Table {
	t := &Table{in: in, dialect: d, roles: roles, scanned: start.offset, line: start.number}
	t.values, t.filled = make([]float64, len(roles)), make([]bool, len(roles))
	for c, r := range roles {
		if t.timed = t.timed || r == stamp; r == signal || r == marker {
			t.channels = append(t.channels, c)
		}
	}
	return t
}

// parse reads a line into values and odd. It returns the cell with the time, unread.
func (t *Table) parse(line []byte) (kind rowKind, time []byte) {
	t.odd = [oddities]bool{}
	rest := t.skipBlanks(line)
	if len(rest) == 0 || rest[0] < '+' && len(bytes.TrimSpace(rest)) == 0 && (len(t.roles) == 1 || t.timed) || isComment(rest) {
		t.odd[blankLine] = len(rest) == 0 && len(t.roles) == 1
		return noRow, nil
	}
	var found [words + 1]int
	more := true
	for c, r := range t.roles {
		t.values[c] = math.NaN()
		if !more {
			t.odd[shortRow] = t.odd[shortRow] || r == signal
			continue
		}
		if r == signal || r == marker {
			if v, n := plainNumber(rest, t.decimal); n > 0 && (n == len(rest) || rest[n] == t.delimiter) {
				t.values[c], more = v, n < len(rest)
				rest = t.skipBlanks(rest[min(n+1, len(rest)):])
				found[number]++
				continue
			}
		}
		var cell []byte
		if cell, rest, more = t.cut(rest); r == stamp {
			time = bare(cell)
		} else if r != ignored {
			v, holds := parseCell(cell, t.decimal)
			t.values[c], t.odd[wordsInCell] = v, t.odd[wordsInCell] || holds == words && r == signal
			found[holds]++
		}
	}
	for more && len(rest) > 0 && !t.odd[longRow] {
		var cell []byte
		cell, rest, more = t.cut(rest)
		_, holds := parseCell(cell, t.decimal)
		t.odd[longRow] = holds == number
	}
	for c := 0; c < len(t.values) && t.odd[longRow]; c++ {
		t.values[c] = math.NaN()
	}
	return t.judge(line, time, &found), time
}

func (t *Table) judge(line, time []byte, found *[words + 1]int) rowKind {
	hasTime := len(time) > 0 && !noDigits(time)
	switch {
	case bytes.Equal(line, t.heading):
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

func noDigits(b []byte) bool { return b[0]-'0' >= 10 && !bytes.ContainsAny(b, "0123456789") }

// Scan indexes the lines that the file has gained, and returns the number of samples.
func (t *Table) Scan() (int64, error) {
	size, err := t.in.size()
	if err != nil {
		return 0, err
	}
	if size < t.scanned {
		return 0, recording.ErrShrunk
	}
	for t.in.seek(t.scanned); ; t.scanned, t.line = t.in.offset(), t.line+1 {
		line, ok := t.in.line()
		if !ok {
			break
		}
		kind, time := t.parse(line)
		if kind >= blankRow {
			t.index.Note(t.next, t.scanned, t.scanned)
			t.next++
		}
		t.noteOddities(kind)
		if kind != sampleRow {
			continue
		}
		t.rows = t.next
		for _, c := range t.channels {
			t.filled[c] = t.filled[c] || !math.IsNaN(t.values[c])
		}
		if len(time) > 0 {
			t.clock.Add(t.rows-1, t.stamp(time))
		}
	}
	if errors.Is(t.in.err, errLongLine) {
		return 0, fmt.Errorf("has over %d MiB in line %d, which is the limit: check that it is a table", longestLine>>20, t.line)
	}
	return t.rows, t.in.failure()
}

func (t *Table) stamp(cell []byte) float64 {
	if bytes.IndexByte(cell, ':') >= 0 {
		return t.calendar.seconds(cell)
	}
	v, _ := parseCell(cell, t.decimal)
	return v
}

func (t *Table) noteOddities(kind rowKind) {
	for i, odd := range t.odd {
		o := &t.oddities[i]
		if odd {
			if o.count++; o.count == 1 {
				o.first = t.line
			}
		}
		if kind == sampleRow {
			o.settled = o.count
		}
	}
}

// Warn reports the lines that were not as the others. Whatever follows the last sample is a footer.
func (t *Table) Warn(info *recording.Info) {
	for i, o := range t.oddities {
		if o.settled == 1 {
			info.Warnf(oddityWarnings[i], fmt.Sprintf("line %d has", o.first))
		} else if o.settled > 1 {
			info.Warnf(oddityWarnings[i], fmt.Sprintf("line %d and %d more have", o.first, o.settled-1))
		}
	}
}

// Read implements recording.Track.
func (t *Table) Read(channels []int, stored int64, dst [][]float64) error {
	row, offset := t.index.Before(stored)
	t.in.seek(offset)
	for stop := stored + int64(len(dst[0])); row < stop; {
		line, ok := t.in.line()
		if !ok {
			return cmp.Or(t.in.failure(), recording.ErrShrunk)
		}
		if kind, _ := t.parse(line); kind < blankRow {
			continue
		}
		for i := 0; i < len(channels) && row >= stored; i++ {
			dst[i][row-stored] = t.values[t.channels[channels[i]]]
		}
		row++
	}
	t.index.Pause(row, t.in.offset())
	return nil
}
