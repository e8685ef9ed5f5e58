package text

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
)

// Table is a track with one line a sample. It keeps an index of the lines, and parses them again to read.
type Table struct {
	in *input
	dialect
	roles      []role
	channels   []int  // the column of each channel
	heading    []byte // the line of names, which a writer may repeat
	timeColumn int    // -1 if there is none

	index         recording.Index[int64]
	rows, next    int64 // rows so far, without and with trailing blank rows
	scanned, line int64 // the offset and number of the next line
	lastRow       int64 // the number of the latest line with a sample
	clock         stamps.Clock
	calendar      calendar
	filled        []bool // per column: it has held a number
	oddities      [oddities]oddity

	values []float64 // of the latest row, by column
	odd    [oddities]bool
	misses int // of plainRow, in a row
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

type oddity struct {
	first, last     int64 // line numbers
	count, sinceRow int64 // of lines: all, and those since the row before the last of them
}

func newTable(in *input, d dialect, roles []role, start headLine) *Table {
	t := &Table{in: in, dialect: d, roles: roles, timeColumn: slices.Index(roles, stamp), scanned: start.offset, line: start.number}
	t.values, t.filled = make([]float64, len(roles)), make([]bool, len(roles))
	for c, r := range roles {
		if r == signal || r == marker {
			t.channels = append(t.channels, c)
		}
	}
	return t
}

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
		if t.plainRow() {
			t.addRow(sampleRow)
			continue
		}
		line, ok := t.in.line()
		if !ok {
			break
		}
		kind, time := t.parse(line)
		if t.timed() && len(time) > 0 && kind == sampleRow {
			t.values[t.timeColumn] = t.stamp(time)
		}
		t.noteOddities()
		t.addRow(kind)
	}
	if errors.Is(t.in.err, errLongLine) {
		return 0, fmt.Errorf("has over %d MiB in line %d, which is the limit: check that it is a table", longestLine>>20, t.line)
	}
	return t.rows, t.in.failure()
}

func (t *Table) addRow(kind rowKind) {
	if kind >= blankRow {
		t.index.Note(t.next, t.scanned, t.scanned)
		t.next++
	}
	if kind != sampleRow {
		return
	}
	t.rows, t.lastRow = t.next, t.line
	for _, c := range t.channels {
		t.filled[c] = t.filled[c] || !math.IsNaN(t.values[c])
	}
	if t.timed() {
		t.clock.Add(t.rows-1, t.values[t.timeColumn])
	}
}

func (t *Table) timed() bool { return t.timeColumn >= 0 }

func (t *Table) stamp(cell []byte) float64 {
	if bytes.IndexByte(cell, ':') >= 0 {
		return t.calendar.seconds(cell)
	}
	v, _ := parseCell(cell, t.decimal)
	return v
}

func (t *Table) noteOddities() {
	for i, odd := range t.odd {
		if !odd {
			continue
		}
		o := &t.oddities[i]
		if o.last <= t.lastRow {
			o.sinceRow = 0
		}
		o.first, o.last, o.count, o.sinceRow = cmp.Or(o.first, t.line), t.line, o.count+1, o.sinceRow+1
	}
}

// Warn reports the lines that were not as the others. Whatever follows the last sample is a footer.
func (t *Table) Warn(info *recording.Info) {
	for i, o := range t.oddities {
		if o.last > t.lastRow {
			o.count -= o.sinceRow
		}
		if o.count == 1 {
			info.Warnf(oddityWarnings[i], fmt.Sprintf("line %d has", o.first))
		} else if o.count > 1 {
			info.Warnf(oddityWarnings[i], fmt.Sprintf("line %d and %d more have", o.first, o.count-1))
		}
	}
}

// Read implements recording.Track.
func (t *Table) Read(channels []int, stored int64, dst [][]float64) error {
	row, offset := t.index.Before(stored)
	t.in.seek(offset)
	for stop := stored + int64(len(dst[0])); row < stop; {
		if !t.plainRow() {
			line, ok := t.in.line()
			if !ok {
				return cmp.Or(t.in.failure(), recording.ErrShrunk)
			}
			if kind, _ := t.parse(line); kind < blankRow {
				continue
			}
		}
		for i := 0; i < len(channels) && row >= stored; i++ {
			dst[i][row-stored] = t.values[t.channels[channels[i]]]
		}
		row++
	}
	t.index.Pause(row, t.in.offset())
	return nil
}
