package text

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Table is a file with one line a sample. It keeps an index of the lines, and parses them again to read.
type Table struct {
	in *input
	dialect
	roles   []role
	lanes   []*lane
	ragged  bool   // lanes may differ in their rows
	timed   bool   // some column has stamps
	heading []byte // the line of names, which a writer may repeat

	scanned, line int64  // the offset and number of the next line
	lastRow       int64  // the number of the latest line with a sample
	filled        []bool // per column: it has held a number
	oddities      [oddities]oddity

	values []float64 // of the latest row, by column
	cells  [][]byte  // its times and dates, unread
	odd    [oddities]bool
	misses int // of plainRow, in a row

	wanted, wordy []bool // per column that is no signal: it is being read; it holds words or times of day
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

func newTable(in *input, d dialect, roles []role, lanes []*lane, start headLine) *Table {
	n := len(roles)
	t := &Table{
		in: in, dialect: d, roles: roles, lanes: lanes, ragged: len(lanes) > 1, timed: slices.Contains(roles, stamp), scanned: start.offset, line: start.number,
		values: make([]float64, n), cells: make([][]byte, n), filled: make([]bool, n), wanted: make([]bool, n), wordy: make([]bool, n),
	}
	for _, l := range lanes {
		l.table, l.own = t, slices.Clone(l.channels)
	}
	return t
}

// Scan indexes the lines that the file has gained, and returns the number of samples in its first lane.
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
		kind := t.parse(line)
		t.noteOddities()
		t.addRow(kind)
	}
	if errors.Is(t.in.err, errLongLine) {
		return 0, fmt.Errorf("has over %d MiB in line %d, which is the limit: check that it is a table", longestLine>>20, t.line)
	}
	return t.lanes[0].rows, t.in.failure()
}

func (t *Table) addRow(kind rowKind) {
	if kind == sampleRow {
		t.lastRow = t.line
	}
	if kind >= blankRow {
		for _, l := range t.lanes {
			l.addRow(kind)
		}
	}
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

// Read implements recording.Track, for a table of one lane.
func (t *Table) Read(channels []int, stored int64, dst [][]float64) error {
	return t.lanes[0].Read(channels, stored, dst)
}
