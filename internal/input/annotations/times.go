package annotations

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording/text"
)

// numbers is how a table spells its times.
type numbers struct{ decimal byte }

// newNumbers takes the decimal mark from the cells that can be read only one way. If there are none, 1,234 has
// decimals where every number is written so, and 1.234 also in a table that is not parted by semicolons.
func newNumbers(delimiter rune, lines []line, timeColumns ...int) (numbers, error) {
	sure, bare := map[byte]int{}, false
	var doubtful string
	var doubtfulLine int
	for _, l := range lines {
		for _, column := range timeColumns {
			cell := l.cell(column)
			switch at := strings.LastIndexAny(cell, ".,"); {
			case at < 0:
				value, _ := text.Number(cell, '.')
				bare = bare || math.Abs(value) > 0
			case !text.Grouped(cell, '.'+','-cell[at]):
				sure[cell[at]]++
			case doubtful == "":
				doubtful, doubtfulLine = cell, l.number
			}
		}
	}
	comma := strings.Contains(doubtful, ",")
	switch {
	case sure[','] > sure['.']:
		return numbers{','}, nil
	case sure['.'] > 0 || doubtful == "" || !comma && delimiter != ';':
		return numbers{'.'}, nil
	case bare:
		return numbers{}, fmt.Errorf("line %d: the mark in %q could be for decimals or for thousands: save the times without thousands separators, or all with their decimals",
			doubtfulLine, doubtful)
	case comma:
		return numbers{','}, nil
	}
	return numbers{'.'}, nil
}

var clockTime = regexp.MustCompile(`^(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d+)?)$`)

// seconds reads a number of a unit, which is the second if it is 0, or [HH:]MM:SS.
func (n numbers) seconds(cell string, unit float64, what string) (float64, error) {
	if parts := clockTime.FindStringSubmatch(cell); parts != nil {
		seconds := 0.0
		for _, part := range parts[1:] {
			value, _ := strconv.ParseFloat(strings.Replace(part, ",", ".", 1), 64) // absent hours are 0
			seconds = 60*seconds + value
		}
		return seconds, nil
	}
	if value, ok := text.Number(cell, n.decimal); ok && math.Abs(value) < 1e12 {
		return value * cmp.Or(unit, 1), nil
	}
	return 0, fmt.Errorf("the %s %.40q is not a time: give seconds from the recording's start, or HH:MM:SS", what, cell)
}

func isTime(cell string) bool {
	_, err := numbers{'.'}.seconds(cell, 1, "")
	_, dated := date(cell)
	return err == nil || dated
}

// date reads ISO 8601. Without a zone it is in UTC, as in MNE and in the tables.
func date(cell string) (time.Time, bool) {
	if len(cell) < len(time.DateTime) {
		return time.Time{}, false
	}
	cell = strings.Replace(cell, " ", "T", 1)
	at, err := time.Parse(time.RFC3339Nano, cell)
	if err != nil {
		at, err = time.Parse(time.RFC3339Nano, cell+"Z")
	}
	return at, err == nil
}
