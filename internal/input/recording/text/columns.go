package text

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// role is what is done with a column.
type role byte

const (
	ignored role = iota
	signal
	marker // readable, but no recorded channel
	stamp
	note // empty but for a remark now and then
)

type column struct {
	role       role
	name, unit string
}

var (
	timeName    = regexp.MustCompile(`^((\w+ )*(date ?)?(times?|time ?stamps?)( \w+)*|date|(elapsed|zeit|zeitstempel|temps|tiempo|tempo|tijd)( \w+)?|unix ?time\w*)$`)
	maybeTime   = regexp.MustCompile(`^((t|ts|x)( \w+)?|s|sec|secs|seconds?|ms|msec|millis|milliseconds?|us|micros|microseconds?|min)$`)
	indexName   = regexp.MustCompile(`^(index|idx|unnamed 0|(sample|packet|package|frame|row|line) ?(index|idx|number|num|no|nr|id|counter|count)|(\w+ )?counter)$`)
	maybeIndex  = regexp.MustCompile(`^(|samples?|n|i|k|nr?|no|nseq|seq|id|frame|row|line|count|packet|points?)$`)
	markerName  = regexp.MustCompile(`^((\w+ )?(labels?|class|stimulus|stimuli|conditions?|stage|epoch|trial|markers?|events?|triggers?|battery|subject|session|flag|comments?|notes?|interpolated|raw cq)( ?(id|code|type|value|\d+))?|(accel|accelerometer|gyro|gyroscope|hsi|cq) .*|head band on)$`)
	channelName = regexp.MustCompile(`^(ch|chan|channels?|electrode|lead|sensor|variable)( (id|name|label|number))?$`)
	unitInName  = regexp.MustCompile(`^(.*\S)\s*[(\[]([^()\[\]]+)[)\]]$`)
	unitSuffix  = regexp.MustCompile(`[_/ ]([mnuµμ]V)$`)
	camelCase   = regexp.MustCompile(`([a-z])([A-Z])`)
	punctuation = regexp.MustCompile(`[^\pL\d]+`)
	openBCISize = regexp.MustCompile(`Number of channels = (\d+)`)
)

// plain reduces a name to lower-case words.
func plain(name string) string {
	name = strings.NewReplacer("µ", "u", "μ", "u", "mS", "ms", "uS", "us").Replace(name)
	return strings.TrimSpace(punctuation.ReplaceAllString(strings.ToLower(camelCase.ReplaceAllString(name, "$1 $2")), " "))
}

// timeUnit returns the seconds in the unit that a name mentions, or 0.
func timeUnit(name string) float64 {
	for _, word := range slices.Backward(strings.Fields(plain(name))) {
		switch word {
		case "s", "sec", "secs", "second", "seconds":
			return 1
		case "ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds":
			return 1e-3
		case "us", "usec", "micros", "microsecond", "microseconds":
			return 1e-6
		case "ns", "nanos", "nanosecond", "nanoseconds":
			return 1e-9
		case "min", "minute", "minutes":
			return 60
		}
	}
	return 0
}

// columns gives each column its role, by its name and by the rows of the head.
func (h *head) columns(hd *header, info *recording.Info) []column {
	columns, trends := make([]column, h.widest(len(hd.names))), []trend{}
	for c := range columns {
		trends = append(trends, trendOf(h.column(c)))
	}
	// If every column is a ramp, as in a test pattern, none stands out as the time.
	lively := slices.ContainsFunc(trends[1:], func(t trend) bool { return t.steps > 0 && !t.constant && !t.counts() })
	best := -1
	for c := range columns {
		col := &columns[c]
		if c < len(hd.names) {
			col.name = hd.names[c]
		}
		if c < len(hd.units) {
			col.unit = recording.Unit(strings.Trim(hd.units[c], "()[]"))
		}
		kind := empty
		if c < h.width {
			kind = h.kinds[c]
		}
		col.role = roleOf(col.name, kind, trends[c], len(columns) == 1)
		switch t := trends[c]; {
		case t.steps < 0 && h.isNotes(c):
			col.role = note
		case col.role != signal:
		case c == 0 && hd.names != nil && col.name == "" && t.counts():
			col.role = ignored
		case hd.names != nil && c >= len(hd.names):
			col.role = marker
			info.Warnf("column %d has no name in the header, so it is coded only if chosen with --channels", c+1)
		case c == 0 && lively && t.counts() && t.steps >= 7:
			col.role = ignored
			info.Warnf("the first column counts the rows, so it is not read as signal")
		case c == 0 && lively && t.constant:
			col.role = stamp
			info.Warnf("the first column rises steadily, so it is read as the time")
		}
		if col.role == stamp && (best < 0 || trends[c].up > trends[best].up+trends[best].up/4) {
			best = c
		}
		col.takeUnit()
	}
	for c := range columns {
		if columns[c].role == stamp && c != best {
			columns[c].role = ignored
		}
	}
	return columns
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

func roleOf(name string, kind content, t trend, alone bool) role {
	key := plain(name)
	switch {
	case kind == words, kind == empty && name == "" && t.steps < 0:
		return ignored
	case kind == clockTime:
		return stamp
	case alone:
		return signal
	case (timeName.MatchString(key) || maybeTime.MatchString(key) && (t.up > t.steps/2 || t.steps < 1) && t.down <= t.up/50) && t.rises():
		return stamp
	case unixUnit(t.first) > 0 && t.rises() && t.up > 4 && (name == "" || !t.integers):
		return stamp
	case timeName.MatchString(key), indexName.MatchString(key), name != "" && maybeIndex.MatchString(key) && t.integers && t.rises():
		return ignored
	case recording.IsTrigger(name), markerName.MatchString(key):
		return marker
	}
	return signal
}

// takeUnit reads a voltage from a name such as "Fp1 (uV)" or "fp1_mV".
func (c *column) takeUnit() {
	if m := unitInName.FindStringSubmatch(c.name); m != nil && recording.Volts(recording.Unit(m[2])) > 0 {
		c.name, c.unit = m[1], recording.Unit(m[2])
	} else if m := unitSuffix.FindStringSubmatch(c.name); m != nil {
		c.unit = recording.Unit(m[1])
	}
}

// asOpenBCI knows that the GUI writes a counter, then the electrodes in microvolts, then other sensors.
func asOpenBCI(columns []column, hd *header) {
	electrodes, sensors := 4, 0
	for _, c := range columns[1:] {
		if c.role == signal {
			sensors++
		}
	}
	if m := openBCISize.FindStringSubmatch(hd.preamble); m != nil {
		electrodes, _ = strconv.Atoi(m[1])
	} else if sensors >= 8 {
		electrodes = 8 * min(sensors/8, 2)
	}
	named := slices.ContainsFunc(columns, func(c column) bool { return strings.HasPrefix(c.name, "EXG") })
	columns[0].role = ignored
	for i := range columns {
		switch c := &columns[i]; {
		case c.role != signal:
		case named && strings.HasPrefix(c.name, "EXG"), !named && i <= electrodes:
			c.unit = "uV"
		default:
			c.role = marker
		}
	}
}
