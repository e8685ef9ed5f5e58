package text

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// trend is how a column's values move from row to row.
type trend struct {
	first, last, travel float64 // travel is the sum of the steps' sizes
	steps, up, down     int
	byOne               int
	integers, constant  bool // the values; the size of the steps, within rounding
}

func trendOf(values []float64) trend {
	t := trend{steps: len(values) - 1, integers: true}
	var steps []float64
	for i, v := range values {
		t.integers = t.integers && v == math.Trunc(v)
		if i == 0 {
			t.first = v
			continue
		}
		t.last, t.travel = v, t.travel+math.Abs(v-values[i-1])
		switch step := v - values[i-1]; {
		case step > 0:
			t.up++
			if step == 1 {
				t.byOne++
			}
			steps = append(steps, step)
		case step < 0:
			t.down++
		}
	}
	slices.Sort(steps)
	repeats := t.up >= 32 && t.down == 0 && t.byOne == 0 // stamps that are coarser than the samples
	t.constant = t.steps >= 7 && (t.up >= t.steps-t.steps/50 || repeats) && steps[len(steps)-1-len(steps)/50] <= 2.001*steps[0]
	return t
}

func (t trend) rises() bool  { return t.down <= t.up/4 }
func (t trend) counts() bool { return t.integers && t.steps >= 2 && t.byOne >= t.steps-t.steps/10 }

// climbs reports whether the values get somewhere, as stamps do however they jitter.
func (t trend) climbs() bool { return t.last-t.first > t.travel/20 && t.steps > 100 }

// rising returns the share of the steps that go up.
func (t trend) rising() float64 { return float64(t.up) / float64(max(t.steps, 1)) }

// readOn adds values from beyond the head to some columns, until each has moved enough to be judged.
func (h *head) readOn(columns []column, chosen []int) {
	const enough, longestRest, furthest = 1 << 14, 64, 32 << 20
	rests, short := make([]int, len(columns)), len(chosen)
	for h.in.seek(h.end.offset); short > 0 && h.in.offset() < furthest; {
		line, ok := h.in.line()
		if !ok {
			return // the scan reports any failure
		}
		rest, more := h.skipBlanks(line), true
		for c, left := 0, chosen; len(left) > 0 && more; c++ {
			var cell []byte
			cell, rest, more = h.cut(rest)
			if c != left[0] {
				continue
			}
			left = left[1:]
			values := columns[c].values
			v, holds := parseCell(cell, h.decimal)
			if holds != number || len(values) >= enough {
				continue
			}
			rests[c]++
			if len(values) == 0 || v != values[len(values)-1] {
				rests[c] = 0
			}
			if rests[c] < longestRest {
				columns[c].values = append(values, v)
			}
			if len(columns[c].values) == enough {
				short--
			}
		}
	}
}

// checkNotStacked refuses a table whose rows take turns between channels, which would read as one signal.
// A column then keeps changing between a few labels, and is either named for it or changes while the time stands still.
func (h *head) checkNotStacked(columns []column) error {
	rows := slices.DeleteFunc(slices.Clone(h.lines[h.first:]), func(l headLine) bool { return l.numbers == 0 })
	timeColumn := slices.IndexFunc(columns, func(c column) bool { return c.role == stamp })
	cell := func(row, c int) string {
		if c >= len(rows[row].cells) {
			return ""
		}
		return string(bare(rows[row].cells[c]))
	}
	for c, col := range columns[:min(len(columns), h.width)] {
		named := channelName.MatchString(plain(col.name)) && (h.kinds[c] == words || timeColumn >= 0)
		if !named && (h.kinds[c] != words || timeColumn < 0) {
			continue
		}
		labels, turns := map[string]bool{}, 0
		for i := 1; i < len(rows); i++ {
			labels[cell(i, c)] = true
			if cell(i, c) != cell(i-1, c) && (timeColumn < 0 || cell(i, timeColumn) == cell(i-1, timeColumn)) {
				turns++
			}
		}
		if turns > max(3, len(rows)/10) && len(labels) <= len(rows)/2 {
			return fmt.Errorf("takes turns between channels, such as %s in column %d: save it with one column for each channel", recording.Quote(cell(1, c)), c+1)
		}
	}
	return nil
}
