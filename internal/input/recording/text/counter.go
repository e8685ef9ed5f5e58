package text

import (
	"maps"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const longestCycle = 1024 // a longer one is more likely a trial, which may end early

// counter finds lost samples by a column that numbers them. Devices count in ways of their own:
// from 0 to 255 or to 15, in steps of two, or one number for two samples. So the way is learnt from the column.
type counter struct {
	column int
	step   float64          // of a count that only rises
	places map[float64]turn // of one that comes round
	period int64
	timed  bool // stamps show the long losses, which a count that comes round cannot tell from a step back

	at, unskipped int64 // the latest row's place in the count, and what it would be had that row not skipped
	started       bool
	skipped       bool             // the latest row did
	holes         []recording.Span // in a numbering that includes them
	settled       int              // holes that are on the time line
	lost          int64
}

// turn is the rows of a cycle that have one number.
type turn struct{ first, rows int64 }

// newCounter returns nil unless the values count regularly.
func newCounter(column int, values []float64) *counter {
	followers, lengths, steps := map[float64]map[float64]int{}, map[float64]map[float64]int{}, map[float64]int{}
	wraps, rows := 0, 1.0
	for i := 1; i < len(values); i++ {
		from, to := values[i-1], values[i]
		steps[to-from]++
		if from == to {
			rows++
			continue
		}
		if to < from {
			wraps++
		}
		if followers[from] == nil && len(followers) <= longestCycle {
			followers[from], lengths[from] = map[float64]int{}, map[float64]int{}
		}
		if followers[from] != nil {
			followers[from][to]++
			lengths[from][rows]++
		}
		rows = 1
	}
	c := &counter{column: column, step: commonest(steps)}
	if wraps >= 3 && len(followers) <= longestCycle {
		c.learnCycle(values[len(values)/2], followers, lengths)
	}
	if len(values) < 8 || c.places == nil && (c.step <= 0 || steps[c.step] < len(values)*3/4) {
		return nil
	}
	trial := *c
	for row, v := range values {
		trial.add(int64(row), v)
	}
	most := (len(values) - steps[0]) / 5
	if c.period > int64(len(c.places)) { // packets of uneven size look like losses
		most /= 10
	}
	if len(trial.holes) > max(most, 3) {
		return nil
	}
	return c
}

func (c *counter) learnCycle(from float64, followers, lengths map[float64]map[float64]int) {
	for range followers { // to get on to the cycle
		from = commonest(followers[from])
	}
	c.places = map[float64]turn{}
	for v := from; c.places[v].rows == 0; v = commonest(followers[v]) {
		rows := max(int64(commonest(lengths[v])), 1)
		c.places[v] = turn{c.period, rows}
		c.period += rows
	}
	if len(c.places) < max(4, len(followers)/3) {
		c.places = nil
	}
}

func commonest(counts map[float64]int) (value float64) {
	most := 0
	for _, v := range slices.Sorted(maps.Keys(counts)) {
		if counts[v] > most {
			value, most = v, counts[v]
		}
	}
	return value
}

// skips returns how many samples lie between a place in the count and a value, and the value's place.
func (c *counter) skips(at int64, v float64) (lost, place int64) {
	if c.places == nil {
		if !(math.Abs(v/c.step) < recording.MaxSamples) {
			return 0, at + 1
		}
		place = int64(math.Floor(v / c.step))
		return max(place-at-1, 0), place
	}
	turn, known := c.places[v]
	next := (at + 1) % c.period
	switch {
	case !known, next >= turn.first && next < turn.first+turn.rows:
		return 0, next
	case at == turn.first+turn.rows-1: // a row came twice
		return 0, at
	}
	lost = (turn.first - next + c.period) % c.period
	if c.timed && lost > c.period/2 {
		lost = 0
	}
	return lost, turn.first
}

// add takes in a row's number. A skip is undone if the next row goes on as if there had been none: the number was garbled.
func (c *counter) add(row int64, v float64) {
	if !c.started && (math.IsNaN(v) || c.places != nil && c.places[v].rows == 0) {
		return
	}
	if last := len(c.holes) - 1; c.skipped && last >= c.settled {
		if lost, place := c.skips(c.unskipped, v); lost == 0 && (place == c.unskipped+1 || c.places != nil && place == (c.unskipped+1)%c.period) {
			c.lost -= c.holes[last].Stop - c.holes[last].Start
			c.holes, c.at = c.holes[:last], c.unskipped
		}
	}
	lost, place := c.skips(c.at, v)
	c.skipped = c.started && lost > 0 && len(c.holes) <= recording.MaxSpans && c.lost < recording.MaxSamples
	c.unskipped, c.at, c.started = c.at+1, place, true
	if c.skipped {
		c.holes = append(c.holes, recording.Span{Start: row + c.lost, Stop: row + c.lost + lost})
		c.lost += lost
	}
}

// punch takes the lost samples out of spans that include them.
func (c *counter) punch(spans []recording.Span) ([]recording.Span, error) {
	c.settled = len(c.holes)
	var line recording.Timeline
	holes, counted := c.holes, int64(0)
	for _, s := range spans {
		line.Break()
		for at := s.Start; at < s.Stop; {
			n, inHole := s.Stop-at, len(holes) > 0 && holes[0].Start <= counted
			if inHole {
				n = min(n, holes[0].Stop-counted)
			} else if len(holes) > 0 {
				n = min(n, holes[0].Start-counted)
			}
			if !inHole {
				if err := line.Seek(float64(at)); err != nil {
					return nil, err
				}
				if err := line.Append(n); err != nil {
					return nil, err
				}
			}
			at, counted = at+n, counted+n
			if inHole && holes[0].Stop == counted {
				holes = holes[1:]
			}
		}
	}
	return line.Spans, nil
}
