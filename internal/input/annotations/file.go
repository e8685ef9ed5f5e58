package annotations

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/text"
)

// A column of more kinds than this is not one of sleep stages.
const mostStages = 32

type row struct {
	recording.Annotation
	recording string
}

// file is the annotations of a file, in its own seconds.
type file struct {
	path     string
	rows     []row
	origin   time.Time // from which it counts, if it says
	dated    bool      // its onsets are dates
	stored   bool      // it counts time as MNE and BIDS do, without most formats' gaps
	epoch    float64   // of a hypnogram
	unplaced int       // rows whose onset is unknown
}

var errNoAnnotations = errors.New("it holds no annotations: give rows of onset, duration and label, or one sleep stage a line")

// read takes a hypnogram's epoch in seconds, or 0.
func read(path string, epoch float64) (*file, error) {
	t, err := readTable(path)
	if err != nil {
		return nil, err
	}
	f := &file{path: path}
	c, first := t.layout()
	if c.onset < 0 {
		err = f.readStages(t, c, first, epoch)
	} else {
		err = f.readSpans(t, c, first)
	}
	if err == nil && len(f.rows) == 0 {
		err = errNoAnnotations
	} else if len(f.rows) > recording.MaxAnnotations {
		err = fmt.Errorf("it holds %d annotations, and the limit is %d: divide it", len(f.rows), recording.MaxAnnotations)
	}
	return f, err
}

// layout returns the columns, and the first line after titles and the header.
// Without a header, rows hold onset, duration and label; or onset and label; or a stage alone.
func (t *table) layout() (c columns, first int) {
	bare := slices.IndexFunc(t.lines, func(l line) bool { return !l.comment && len(l.cells) > 1 && isTime(l.cells[0]) })
	before := t.lines
	if bare >= 0 {
		before = t.lines[:bare]
	}
	header := -1
	for i, l := range before[:min(len(before), 100)] {
		if own := columnsOf(l.cells); own.named > c.named && (own.onset >= 0 || own.label >= 0 && own.duration < 0 && !l.comment) {
			c, header = own, i
		}
	}
	switch {
	case header >= 0:
		return c, header + 1
	case bare < 0:
		return columns{onset: -1, duration: -1, end: -1, recording: -1}, 0
	case slices.ContainsFunc(t.lines[bare:], func(l line) bool { return !l.comment && len(l.cells) > 2 }) || isTime(t.lines[bare].cells[1]):
		return columns{duration: 1, end: -1, label: 2, recording: -1}, bare
	}
	return columns{duration: -1, end: -1, label: 1, recording: -1}, bare
}

// body returns the lines from first on, without comments and repeats of the header.
func (t *table) body(first int) []line {
	return slices.DeleteFunc(slices.Clone(t.lines[first:]), func(l line) bool {
		return l.comment || first > 0 && slices.Equal(l.cells, t.lines[first-1].cells)
	})
}

var statedOrigin = regexp.MustCompile(`^orig_time\s*:\s*(.*)`) // in MNE's text

func (f *file) readSpans(t *table, c columns, first int) error {
	for _, l := range t.lines[:first] {
		if found := statedOrigin.FindStringSubmatch(strings.Join(l.cells, " ")); found != nil {
			f.origin, _ = date(found[1])
		}
	}
	lines := t.body(first)
	if len(lines) > 0 && unitOf(lines[0].cell(c.onset)) > 0 && first > 0 { // a row of units under the header
		for i, cell := range lines[0].cells {
			c.seconds[i] = unitOf(cell)
		}
		lines = lines[1:]
	}
	numbers, err := newNumbers(t.delimiter, lines, c.onset, c.duration, c.end)
	if err != nil {
		return err
	}
	f.stored = c.stored
	for _, l := range lines {
		if l.cell(c.onset) == "n/a" { // as BIDS allows
			f.unplaced++
			continue
		}
		r := row{recording: l.cell(c.recording)}
		r.Label = l.cell(c.label)
		if t.delimiter == ' ' && first == 0 && c.label < len(l.cells) {
			r.Label = strings.Join(l.cells[c.label:], " ")
		}
		r.Label = cmp.Or(r.Label, "n/a")
		if c.label < 0 {
			r.Label = stem(f.path)
		}
		if r.Onset, r.Duration, err = f.timesIn(&l, c, numbers); err != nil {
			return fmt.Errorf("line %d: %w", l.number, err)
		}
		f.rows = append(f.rows, r)
	}
	return nil
}

func (f *file) timesIn(l *line, c columns, n numbers) (onset, duration float64, err error) {
	moment := func(column int, what string) (float64, error) {
		if at, ok := date(l.cell(column)); ok {
			return f.since(at), nil
		}
		return n.seconds(l.cell(column), c.seconds[column], what)
	}
	if onset, err = moment(c.onset, "onset"); err != nil {
		return 0, 0, err
	}
	switch {
	case !text.NoValue(l.cell(c.duration)):
		duration, err = n.seconds(l.cell(c.duration), c.seconds[c.duration], "duration")
	case !text.NoValue(l.cell(c.end)):
		duration, err = moment(c.end, "end")
		duration -= onset
	}
	if err == nil && duration < 0 {
		err = fmt.Errorf("the span at %g s ends before it begins: give a duration of 0 or more", onset)
	}
	return onset, duration, err
}

// since returns a date in the file's seconds. MNE's CSV counts from 1970 where the recording had no date.
func (f *file) since(at time.Time) float64 {
	if at.Year() == 1970 {
		return at.Sub(time.Unix(0, 0)).Seconds()
	}
	if !f.dated {
		f.origin, f.dated = at, true
	}
	return at.Sub(f.origin).Seconds()
}

var (
	statedEpoch = regexp.MustCompile(`(?i)epoch\D{0,20}?(\d+(?:\.\d+)?)\s*(?:s|sec|seconds)?\W*$|(\d+(?:\.\d+)?)\s*-?(?:s|sec|second)\W+epoch`)
	wholeFloat  = regexp.MustCompile(`^-?\d\.0+(e\+00)?$`) // as numpy.savetxt writes a stage
)

// readStages reads a hypnogram. Successive epochs of one stage become one annotation.
func (f *file) readStages(t *table, c columns, first int, epoch float64) error {
	// A title is a line of several words that does not come again.
	for first < len(t.lines) && c.named == 0 && (t.lines[first].comment || isTitle(t.lines[first], t.lines[first+1:])) {
		first++
	}
	for _, l := range t.lines[:first] {
		if found := statedEpoch.FindStringSubmatch(strings.Join(l.cells, " ")); found != nil && epoch == 0 {
			epoch, _ = strconv.ParseFloat(found[1]+found[2], 64) // it is digits
		}
	}
	f.epoch = cmp.Or(epoch, usualEpoch)
	stages, counts := map[string]bool{}, map[string]int{}
	for _, l := range t.body(first) {
		label, owner := cmp.Or(l.cell(c.label), "n/a"), l.cell(c.recording)
		if wholeFloat.MatchString(label) {
			label, _, _ = strings.Cut(label, ".")
		}
		if stages[label] = true; len(stages) > mostStages || c.named == 0 && len(l.cells) > 1 {
			return fmt.Errorf("line %d is neither a sleep stage nor an onset, a duration and a label: name the columns `onset`, `duration` and `label`", l.number)
		}
		if last := len(f.rows) - 1; last >= 0 && f.rows[last].Label == label && f.rows[last].recording == owner {
			f.rows[last].Duration += f.epoch
		} else {
			f.rows = append(f.rows, row{recording.Annotation{Onset: float64(counts[owner]) * f.epoch, Duration: f.epoch, Label: label}, owner})
		}
		counts[owner]++
	}
	return nil
}

func isTitle(l line, rest []line) bool {
	const longestStage = len("Sleep stage N3")
	return (len(l.cells) > 1 || len(l.cells[0]) > longestStage || statedEpoch.MatchString(l.cells[0])) && len(rest) > 0 &&
		!slices.ContainsFunc(rest, func(other line) bool { return slices.Equal(other.cells, l.cells) }) && len(rest[len(rest)-1].cells) == 1
}
