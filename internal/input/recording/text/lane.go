package text

import (
	"cmp"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/stamps"
)

// lane is the columns of a table that share a time line. It is their track.
type lane struct {
	table                  *Table
	channels               []int // the column of each channel
	own                    []int // its columns of signals and markers, before any are dropped or added
	timeColumn, dateColumn int   // -1 if there is none
	counter                *counter

	index       recording.Index[int64]
	rows, next  int64 // so far, without and with the blank rows at the end
	first, last int64 // the numbers of the lines that hold them
	clock       stamps.Clock
	calendar    calendar

	timing
	start int64 // the number of the first sample
}

func (l *lane) timed() bool { return l.timeColumn >= 0 }

// holds reports whether the latest row is one of the lane's. Where lanes have a time each, a slow one skips rows.
func (l *lane) holds() bool {
	t := l.table
	present := func(c int) bool { return !math.IsNaN(t.values[c]) || len(t.cells[c]) > 0 }
	return !t.ragged || !l.timed() || present(l.timeColumn) || slices.ContainsFunc(l.own, present)
}

// isPadding reports whether the latest row may only fill up a lane that has ended: with nothing, or with a time of 0.
func (l *lane) isPadding() bool {
	t := l.table
	if l.timed() && (math.Abs(t.values[l.timeColumn]) > 0 || len(t.cells[l.timeColumn]) > 0 || l.next == 1) {
		return false
	}
	for _, c := range l.own {
		if v := t.values[c]; !math.IsNaN(v) && (v != 0 || !l.timed()) {
			return false
		}
	}
	return true
}

func (l *lane) addRow(kind rowKind) {
	t := l.table
	if !l.holds() {
		return
	}
	l.index.Note(l.next, t.scanned, t.scanned)
	l.next++
	sample := l.next - 1
	if c := l.counter; c != nil {
		c.add(sample, t.values[c.column])
		sample += c.lost
	}
	if kind != sampleRow || t.ragged && l.isPadding() {
		return
	}
	l.rows, l.first, l.last = l.next, cmp.Or(l.first, t.line), t.line
	for _, c := range l.own {
		t.filled[c] = t.filled[c] || !math.IsNaN(t.values[c])
	}
	if l.timed() && (l.counter == nil || !l.counter.skipped) { // until the next row bears the skip out
		l.clock.Add(sample, l.stamp())
	}
}

func (l *lane) stamp() float64 {
	t := l.table
	if v := t.values[l.timeColumn]; !math.IsNaN(v) {
		return v
	}
	var date []byte
	if l.dateColumn >= 0 {
		date = t.cells[l.dateColumn]
	}
	return l.calendar.seconds(date, t.cells[l.timeColumn])
}

func (l *lane) scale() stamps.Scale { return stamps.Scale{Step: l.step, Start: l.start} }

// place returns the spans of the rows so far.
func (l *lane) place() ([]recording.Span, error) {
	l.clock.Settle()
	if l.counter == nil || l.counter.lost == 0 {
		return l.clock.Place(l.rows, l.scale())
	}
	spans, err := l.clock.Place(l.rows+l.counter.lost, l.scale())
	if err != nil {
		return nil, err
	}
	return l.counter.punch(spans)
}

// Read implements recording.Track.
func (l *lane) Read(channels []int, stored int64, dst [][]float64) error {
	t := l.table
	for _, c := range channels {
		t.wanted[l.channels[c]] = true
	}
	defer clear(t.wanted)
	row, offset := l.index.Before(stored)
	t.in.seek(offset)
	for stop := stored + int64(len(dst[0])); row < stop; {
		if !t.plainRow() {
			line, ok := t.in.line()
			if !ok {
				return cmp.Or(t.in.failure(), recording.ErrShrunk)
			}
			if t.parse(line) < blankRow || !l.holds() {
				continue
			}
		}
		for i := 0; i < len(channels) && row >= stored; i++ {
			dst[i][row-stored] = t.values[l.channels[channels[i]]]
		}
		row++
	}
	l.index.Pause(row, t.in.offset())
	return nil
}
