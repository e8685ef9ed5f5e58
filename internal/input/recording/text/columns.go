package text

import (
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// role is what is done with a column. Any but a signal is coded only when asked for.
type role byte

const (
	ignored role = iota
	signal
	marker // a trigger, a label or another kind of sensor
	stamp
	date  // beside a stamp that gives only the time of day
	index // numbers the samples
	note  // empty but for a remark now and then
)

type column struct {
	role       role
	name, unit string
	rate       float64 // stated under the name
	kind       content
	values     []float64 // of the first rows; of more, if the role hangs on them
	trend      trend
	byDevice   bool // an index that the amplifier keeps, so it is surer than any stamp
}

// columns gives each column its role, by its name and by its values.
func (h *head) columns(hd *header, info *recording.Info) []column {
	columns := h.sampleColumns(hd)
	// If every column is a ramp, as in a test pattern, none stands out as the time.
	lively := slices.ContainsFunc(columns[1:], func(c column) bool { return c.trend.steps > 0 && !c.trend.constant && !c.trend.counts() })
	paired := hd.names == nil && lively && takeTurnsWithTimes(columns)
	for c := range columns {
		col := &columns[c]
		col.role = col.roleByName(len(columns) == 1)
		switch t := col.trend; {
		case t.steps < 0 && h.isNotes(c):
			col.role = note
		case h.isDates(c, col):
			col.role = date
		case col.role != signal:
		case c == 0 && hd.names != nil && col.name == "" && t.counts():
			col.role = index
		case hd.names != nil && c >= len(hd.names):
			col.role = marker
			info.Warnf("column %d has no name in the header, so it is coded only if chosen with --channels", c+1)
		case c == 0 && lively && t.counts() && t.steps >= 7:
			col.role = index
			info.Warnf("the first column counts the rows, so it is not read as signal")
		case c == 0 && lively && t.constant:
			col.role = stamp
			info.Warnf("the first column rises steadily, so it is read as the time")
		case paired && c%2 == 0:
			col.role = stamp
			info.Warnf("column %d rises steadily, so it is read as the time of the next", c+1)
		}
		col.takeUnit()
	}
	return columns
}

// sampleColumns reads on in the columns that may be a time or an index, since a signal can start flat, or on a slope.
func (h *head) sampleColumns(hd *header) []column {
	columns := make([]column, h.widest(len(hd.names)))
	var doubtful []int
	for c := range columns {
		col := &columns[c]
		if c < len(hd.names) {
			col.name = hd.names[c]
		}
		if c < len(hd.units) {
			col.unit = recording.Unit(strings.Trim(hd.units[c], "()[]"))
		}
		if c < len(hd.rates) {
			col.rate = hd.rates[c]
		}
		if c < h.width {
			col.kind = h.kinds[c]
		}
		col.values = h.column(c)
		col.trend = trendOf(col.values)
		key := plain(col.name)
		named := timeName.MatchString(key) || timeInName.MatchString(key) || maybeTime.MatchString(key) || indexName.MatchString(key) || maybeIndex.MatchString(key)
		if col.kind == number && len(doubtful) < mostLanes && (named || c == 0 && col.trend.integers) {
			doubtful = append(doubtful, c)
		}
	}
	h.readOn(columns, doubtful)
	for _, c := range doubtful {
		if columns[c].name != "" {
			columns[c].trend = trendOf(columns[c].values)
		}
	}
	return columns
}

func takeTurnsWithTimes(columns []column) bool {
	for c, col := range columns {
		if col.trend.constant != (c%2 == 0) {
			return false
		}
	}
	return len(columns)%2 == 0
}

// isNotes reports whether a column has words, but in fewer than half of the rows.
func (h *head) isNotes(c int) bool {
	rows, wordy := h.lines[h.first:], 0
	for _, l := range rows {
		if c < len(l.kinds) && l.kinds[c] == words {
			wordy++
		}
	}
	return wordy > 0 && 2*wordy < len(rows)
}

// isDates reports whether a column gives the days of a time beside it. One that is not named so must be spelled as dates are.
func (h *head) isDates(c int, col *column) bool {
	cells := h.line(h.first).cells
	if c >= len(cells) || col.kind == clockTime || !slices.Contains(h.kinds, clockTime) {
		return false
	}
	cell := bare(cells[c])
	return readDate(cell) != dates{} && (dateName.MatchString(plain(col.name)) || isClockTime(slices.Concat(cell, []byte(" 0:00"))))
}

// roleByName believes a name only as far as the values bear it out.
func (c *column) roleByName(alone bool) role {
	key, t := plain(c.name), c.trend
	advances := t.rises() && (t.up > 0 || t.steps < 1)
	switch {
	case c.kind == words, c.kind == empty && c.name == "" && t.steps < 0:
		return ignored
	case c.kind == clockTime:
		return stamp
	case alone:
		return signal
	case timeName.MatchString(key) && t.rises(), timeInName.MatchString(key) && advances:
		return stamp
	case maybeTime.MatchString(key) && advances && t.up >= min((t.steps+2)/2, 16) && t.down <= 1+t.up/50:
		return stamp
	case unixUnit(t.first) > 0 && t.rises() && t.up > 4 && (c.name == "" || !t.integers):
		return stamp
	case indexName.MatchString(key), maybeIndex.MatchString(key) && t.integers && (t.counts() || t.constant || t.down == 0 && t.up >= max(t.steps/64, 2) && t.byOne == t.up):
		return index
	case timeName.MatchString(key), timeInName.MatchString(key) && (t.climbs() || t.up == 0 && t.first != 0):
		return ignored
	case recording.IsTrigger(c.name), markerName.MatchString(key):
		return marker
	}
	return signal
}
