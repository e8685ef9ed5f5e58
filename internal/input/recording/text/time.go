package text

import (
	"bytes"
	"math"
	"regexp"
	"time"
)

const day = 24 * 3600 // seconds

var clockPattern = regexp.MustCompile(`^['"\[]*(\d+ days? |(\w{3},? )?\w{1,9}[-/. ]\w{1,9},?[-/. ]\d{1,4},?[ T_]+)?\d{1,4}(:\d\d){1,2}([.,:]\d+)?( ?[AaPp][Mm]| ?Z| ?[-+]\d\d:?(\d\d)?| [A-Z]{3,4}| \d{1,4}[-/.]\d\d?[-/.]\d{1,4})?['"\]]*$`)

func isClockTime(cell []byte) bool {
	return bytes.IndexByte(cell, ':') > 0 && clockPattern.Match(bare(cell))
}

// calendar turns times of day into seconds that run on past midnight. Of dates it reads only ISO 8601,
// since 01/02/2024 means two days.
type calendar struct {
	start    time.Time // of the first stamp, if it has a date
	midnight time.Time // before it
	used     bool

	date           []byte  // of the latest stamp
	base, previous float64 // seconds to its midnight, and to itself
}

// seconds returns NaN for a cell that holds no time.
func (c *calendar) seconds(cell []byte) float64 {
	colon := bytes.IndexByte(cell, ':')
	from := colon
	for from > 0 && cell[from-1]-'0' < 10 {
		from--
	}
	if from == colon {
		return math.NaN()
	}
	seconds, period, rest := timeOfDay(cell[from:])
	seconds -= zoneOffset(rest)
	date := bytes.Trim(cell[:from], `'"[ T_`)
	if !bytes.Equal(date, c.date) {
		c.date = append(c.date[:0], date...)
		if midnight, err := time.Parse("2006-1-2", string(bytes.ReplaceAll(date, []byte("/"), []byte("-")))); err == nil {
			if !c.used {
				c.midnight, c.start = midnight, midnight.Add(time.Duration(math.Round(seconds*1e6))*time.Microsecond)
			}
			if !c.start.IsZero() {
				c.base = midnight.Sub(c.midnight).Seconds()
			}
		}
	}
	if c.used && c.start.IsZero() { // a stamp may also jitter back across midnight
		if turns := math.Round((c.previous - c.base - seconds) / period); turns > 0 || c.base > 0 && seconds > period-1 {
			c.base += period * turns
		}
	}
	c.used, c.previous = true, c.base+seconds
	return c.previous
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
