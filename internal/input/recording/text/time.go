package text

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const day = 24 * 3600 // seconds

var clockPattern = regexp.MustCompile(`^['"\[]*(\d+ days?,? |\d{8}[ T_]|(\pL{2,9}[.,]* )?[\pL\d]{1,9}[-/. ]{1,2}[\pL\d]{1,9}[.,]?[-/. ]\d{1,4},?[ T_]+)?\d{1,4}(:\d\d){1,2}([.,:]\d+)?( ?[AaPp][Mm]| ?Z| ?[-+]\d\d:?(\d\d)?| [A-Z]{3,4}| \d{1,4}[-/.]\d\d?[-/.]\d{1,4})?['"\]]*$`)

func isClockTime(cell []byte) bool {
	if bytes.IndexByte(cell, ':') < 0 {
		return !math.IsNaN(duration(bare(cell)))
	}
	return clockPattern.Match(bare(cell))
}

var durationUnits = map[string]float64{"us": 1e-6, "ms": 1e-3, "msec": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600}

// duration returns the seconds in a cell such as "0.004 sec", as MATLAB writes a timetable's, or NaN.
func duration(cell []byte) float64 {
	for _, mark := range []byte{'.', ','} {
		if v, n := plainNumber(cell, mark); n > 0 {
			if unit, known := durationUnits[string(bytes.TrimLeft(cell[n:], " "))]; known {
				return v * unit
			}
		}
	}
	return math.NaN()
}

// calendar turns dates and times of day into seconds since the first stamp's midnight.
type calendar struct {
	used          bool
	opening       float64 // the first stamp
	first, latest dates   // what the first and the latest date can mean
	doubt         string  // about the length of a pause

	date           []byte  // of the latest stamp
	base, previous float64 // seconds to its midnight, and to itself
}

// seconds returns NaN for a cell that holds no time. The date may be in the cell too, before or after it.
func (c *calendar) seconds(date, cell []byte) float64 {
	colon := bytes.IndexByte(cell, ':')
	if colon < 0 {
		seconds := duration(cell)
		c.used = c.used || !math.IsNaN(seconds)
		return seconds
	}
	from := colon
	for from > 0 && cell[from-1]-'0' < 10 {
		from--
	}
	if from == colon {
		return math.NaN()
	}
	seconds, period, rest := timeOfDay(cell[from:])
	seconds -= zoneOffset(rest)
	if own := bytes.Trim(cell[:from], `'"[ T_`); len(own) > 0 {
		date = own
	} else if len(rest) > 0 && rest[0]-'0' < 10 {
		date = bytes.TrimRight(rest, `'"]`)
	}
	if !c.used {
		c.opening, c.first, c.date = seconds, readDate(date), bytes.Clone(date)
		c.latest = c.first
	}
	if len(date) > 0 && !bytes.Equal(date, c.date) {
		c.turnDay(date, seconds)
	}
	if c.used && c.latest == (dates{}) { // a stamp may also jitter back across midnight
		if turns := math.Round((c.previous - c.base - seconds) / period); turns > 0 || c.base > 0 && seconds > period-1 {
			c.base += period * turns
		}
	}
	c.used, c.previous = true, c.base+seconds
	return c.previous
}

// turnDay moves on to another date. Where the clock merely passes midnight, there is no doubt how far that is.
func (c *calendar) turnDay(date []byte, seconds float64) {
	const minute = 60
	days, possible, open := c.latest.advance(readDate(date))
	passesMidnight := math.Abs(math.Abs(c.previous-c.base-seconds)-day) < minute
	switch {
	case c.doubt != "", passesMidnight && math.Abs(days) <= 1:
	case possible == dates{}:
		c.doubt = fmt.Sprintf("the dates %s and %s cannot be compared, so the pause between them may be short by whole days", recording.Quote(string(c.date)), recording.Quote(string(date)))
	case open:
		c.doubt = fmt.Sprintf("the dates %s and %s are taken to be %g days apart, though day and month could be the other way round", recording.Quote(string(c.date)), recording.Quote(string(date)), days)
	}
	c.base += days * day
	c.latest, c.date = possible, append(c.date[:0], date...)
}

// start returns the first stamp's time, or zero unless the dates leave only one reading of it.
func (c *calendar) start() (start time.Time) {
	for i, midnight := range c.first {
		if c.latest[i].IsZero() || midnight.Year() < 1900 {
			continue
		}
		reading := midnight.Add(time.Duration(math.Round(c.opening*1e6)) * time.Microsecond)
		if !start.IsZero() && !start.Equal(reading) {
			return time.Time{}
		}
		start = reading
	}
	return start
}

// sinceEpoch returns the Unix time of the midnight that stamps count from, or 0 if that is unknown.
func (c *calendar) sinceEpoch() float64 {
	if start := c.start(); !start.IsZero() {
		return float64(start.UnixMicro())/1e6 - c.opening
	}
	return 0
}

// timeOfDay reads h:m:s or m:s, with any fraction, and returns the seconds after which such a time repeats.
func timeOfDay(b []byte) (seconds, period float64, rest []byte) {
	var hours float64
	for part := 0; ; part++ {
		v, n := plainNumber(b, '.')
		if n < len(b) && (b[n] == ',' || b[n] == ':' && part == 2) {
			v, n = plainNumber(b, b[n])
		}
		if part == 0 {
			hours = v
		}
		seconds, b = 60*seconds+v, b[n:]
		if period = day; part < 2 {
			period = 3600
		}
		if part == 2 || len(b) == 0 || b[0] != ':' {
			break
		}
		b = b[1:]
	}
	if b = bytes.TrimLeft(b, " "); len(b) >= 2 && b[1]|0x20 == 'm' && (b[0]|0x20 == 'p') != (hours == 12) {
		seconds = math.Mod(seconds+day/2, day)
	}
	return seconds, period, b
}

// zoneOffset reads +hh, +hhmm or +hh:mm.
func zoneOffset(b []byte) float64 {
	if len(b) < 3 || b[0] != '+' && b[0] != '-' {
		return 0
	}
	hours, _ := plainNumber(b[1:3], '.')
	minutes, _ := plainNumber(bytes.TrimPrefix(b[3:], []byte(":")), '.')
	if b[0] == '-' {
		return -3600*hours - 60*minutes
	}
	return 3600*hours + 60*minutes
}

// unixUnit returns the seconds in the unit in which a stamp is a Unix time from 1998 to 2100, or 0 if there is none.
func unixUnit(stamp float64) float64 {
	for _, unit := range []float64{1, 1e-3, 1e-6, 1e-9} {
		if seconds := stamp * unit; seconds > 9e8 && seconds < 4.1e9 {
			return unit
		}
	}
	return 0
}
