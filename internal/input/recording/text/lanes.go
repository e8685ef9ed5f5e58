package text

import (
	"fmt"
	"slices"
)

const mostLanes = 512

// divide gives each column to a lane. Most tables have one; Delsys writes a time, or a rate, for each channel.
// It returns the lanes, and the lane of each column. Times that no lane goes by are ignored from here on.
func divide(columns []column) (lanes, owners []*lane, err error) {
	owners = make([]*lane, len(columns))
	if times := timesOfSignals(columns); len(times) > 0 {
		lanes = byTime(columns, times, owners)
	} else {
		lanes = byRate(columns, owners)
	}
	if len(lanes) > mostLanes {
		return nil, nil, fmt.Errorf("has %d time columns or rates, and the limit is %d: split it", len(lanes), mostLanes)
	}
	for c := range columns {
		switch col, l := &columns[c], owners[c]; {
		case col.role == stamp && c != l.timeColumn:
			col.role = ignored
		case col.role == date && l.dateColumn < 0:
			l.dateColumn = c
		case col.role == signal, col.role == marker:
			l.channels = append(l.channels, c)
		}
	}
	if len(lanes) == 1 {
		lanes[0].findCounter(columns)
	}
	return lanes, owners, nil
}

// timesOfSignals returns the time columns that stand before signals of their own, or else the one best time column.
// If a signal comes first and a time last, each time belongs to the signals before it.
func timesOfSignals(columns []column) (times []int) {
	better := func(best, c int) int {
		if best < 0 || columns[c].trend.rising() > 1.25*columns[best].trend.rising() {
			return c
		}
		return best
	}
	order, best, waiting := slices.All(columns), -1, -1
	if timesFollow(columns) {
		order = slices.Backward(columns)
	}
	for c, col := range order {
		switch {
		case col.role == stamp:
			waiting = better(waiting, c)
		case waiting >= 0 && (col.role == signal || col.role == marker && hasOwnTime(columns, waiting, times)):
			times, waiting = append(times, waiting), -1
		}
	}
	for c, col := range columns {
		if col.role == stamp {
			best = better(best, c)
		}
	}
	if len(times) < 2 && best >= 0 {
		return []int{best}
	}
	slices.Sort(times)
	return times
}

// hasOwnTime tells a second sensor's time from a second clock for the same rows, by its evenness and its unit.
func hasOwnTime(columns []column, c int, times []int) bool {
	if len(times) == 0 {
		return true
	}
	own, first := columns[c], columns[times[0]]
	return own.trend.constant && first.trend.constant && TimeUnit(own.name) > 0 && TimeUnit(own.name) == TimeUnit(first.name)
}

func timesFollow(columns []column) bool {
	var order []role
	for _, col := range columns {
		if col.role == signal || col.role == stamp {
			order = append(order, col.role)
		}
	}
	return len(order) > 0 && order[0] == signal && order[len(order)-1] == stamp
}

func byTime(columns []column, times []int, owners []*lane) (lanes []*lane) {
	for _, c := range times {
		lanes = append(lanes, &lane{timeColumn: c, dateColumn: -1})
	}
	follow := timesFollow(columns)
	for c := range columns {
		at, isTime := slices.BinarySearch(times, c)
		if !isTime && !follow && (columns[c].role != date || at == len(times)) {
			at--
		}
		owners[c] = lanes[min(max(at, 0), len(lanes)-1)]
	}
	return lanes
}

func byRate(columns []column, owners []*lane) (lanes []*lane) {
	with, rate := map[float64]*lane{}, 0.0
	if first := slices.IndexFunc(columns, func(c column) bool { return c.rate > 0 }); first >= 0 {
		rate = columns[first].rate
	}
	for c, col := range columns {
		if col.rate > 0 {
			rate = col.rate
		}
		if with[rate] == nil {
			with[rate] = &lane{timeColumn: -1, dateColumn: -1}
			lanes = append(lanes, with[rate])
		}
		owners[c] = with[rate]
	}
	return lanes
}

// findCounter takes the first index that counts regularly. Exact stamps show every loss by themselves.
func (l *lane) findCounter(columns []column) {
	for c, col := range columns {
		if col.role != index || l.counter != nil {
			continue
		}
		l.counter = newCounter(c, col.values)
		if l.counter != nil && l.timed() && columns[l.timeColumn].trend.constant && !col.byDevice {
			l.counter = nil
		}
	}
	if l.counter != nil {
		l.counter.timed = l.timed()
	}
}
