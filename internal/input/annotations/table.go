package annotations

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/text"
)

const largestFile = 256 << 20

// line is a row of cells that are trimmed, without the empty ones at its end.
type line struct {
	number  int
	cells   []string
	comment bool
}

func (l *line) cell(i int) string {
	if i < 0 || i >= len(l.cells) {
		return ""
	}
	return l.cells[i]
}

// table is a text file's lines that are not empty.
type table struct {
	lines     []line
	delimiter rune
}

func readTable(path string) (*table, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("it is a folder: give a glob of its files, such as '%s/*.tsv'", strings.TrimRight(path, "/"))
	}
	data, err := io.ReadAll(io.LimitReader(f, largestFile+1))
	if err != nil {
		return nil, err
	}
	content := strings.TrimRight(text.Decode(data), "\x1a\x00")
	switch {
	case strings.HasPrefix(content, "PK\x03\x04"):
		return nil, errors.New("it is a workbook or an archive: save the sheet as CSV")
	case len(data) > largestFile || strings.ContainsAny(content, "\x00\x14"):
		return nil, errors.New("it is not a text file of annotations: save them as a CSV of onset, duration and label")
	}
	content = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "").Replace(content)
	head := content[:min(len(content), 1<<16)]
	best, most := ',', 0
	for _, delimiter := range "\t;|, " {
		if score := evidence(split(head, delimiter)); score > most {
			best, most = delimiter, score
		}
	}
	return &table{split(content, best), best}, nil
}

// evidence counts the lines that read as annotations. A header outweighs them all, since 1,5;30;W also parts at its comma.
func evidence(lines []line) (score int) {
	for _, l := range lines {
		switch c := columnsOf(l.cells); {
		case len(l.cells) < 2:
		case c.onset >= 0 && c.named > 1:
			return len(lines) + c.named
		case !l.comment && isTime(l.cells[0]):
			score++
		}
	}
	return score
}

var statedDelimiter = regexp.MustCompile(`(?i)^"?sep=.?"?$`) // Excel's first line

func split(content string, delimiter rune) (lines []line) {
	reader := csv.NewReader(strings.NewReader(content))
	reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord, reader.TrimLeadingSpace = delimiter, true, -1, delimiter != '\t'
	for {
		cells, err := reader.Read()
		if err != nil { // with lazy quotes, only the end
			return lines
		}
		number, _ := reader.FieldPos(0)
		for i := range cells {
			cells[i] = recording.CleanLabel(cells[i])
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) == 0 || statedDelimiter.MatchString(cells[0]) {
			continue
		}
		l := line{number, cells, strings.HasPrefix(cells[0], "#") && !text.NoValue(cells[0])}
		if l.comment {
			if cells[0] = strings.TrimLeft(cells[0], "# "); cells[0] == "" && delimiter == ' ' {
				l.cells = cells[1:]
			}
		}
		lines = append(lines, l)
	}
}

// columns says where each thing stands in a row, or -1.
type columns struct {
	onset, duration, end, label, recording int
	seconds                                map[int]float64 // the unit of each column of times
	named                                  int             // how many of these a header names
	stored                                 bool            // the names are those of BIDS or MNE
}

var (
	// Each list is in order of preference.
	onsetNames    = strings.Fields("onset onsettime start starttime begin from time")
	durationNames = strings.Fields("duration dur length")
	endNames      = strings.Fields("end endtime stop stoptime offset to")
	labelNames    = strings.Fields("trialtype label description annotation stage sleepstage hypnogram condition event eventtype type name markerid marker value")
	ownerNames    = strings.Fields("recording")

	timeUnits = map[string]float64{
		"s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3,
		"min": 60, "minutes": 60, "h": 3600, "hours": 3600,
	}
)

// unitOf returns the seconds in a unit such as "[ms]", or 0.
func unitOf(cell string) float64 { return timeUnits[strings.TrimSpace(words(cell))] }

// columnsOf reads cells as a header, whose names may have a unit: "Onset (ms)".
func columnsOf(cells []string) columns {
	c := columns{seconds: map[int]float64{}}
	names := make([]string, len(cells))
	for i, cell := range cells {
		parts := strings.Fields(words(cell))
		if last := len(parts) - 1; last > 0 && timeUnits[parts[last]] > 0 {
			c.seconds[i], parts = timeUnits[parts[last]], slices.DeleteFunc(parts[:last], func(word string) bool { return word == "in" })
		}
		names[i] = strings.Join(parts, "")
	}
	find := func(wanted []string) int {
		for _, name := range wanted {
			if i := slices.Index(names, name); i >= 0 {
				c.named++
				return i
			}
		}
		return -1
	}
	c.onset, c.duration, c.end, c.label, c.recording = find(onsetNames), find(durationNames), find(endNames), find(labelNames), find(ownerNames)
	c.stored = slices.Contains(names, "trialtype") || slices.Contains(names, "description")
	return c
}
