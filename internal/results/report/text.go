package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/usage"
)

// These bound the text for a terminal.
const (
	lineWidth        = 100
	rowsPrinted      = 12 // of a recording's classes and atoms
	recordingsInFull = 6  // with more, each has one row of a table
	recordingsInRows = 40
)

// WriteText writes the summary for a terminal.
func (s *Study) WriteText(w io.Writer) error {
	var text strings.Builder
	switch n := len(s.Recordings); {
	case n == 0:
		s.Totals.write(&text, "")
	case n == 1:
		s.Recordings[0].write(&text, "")
	case n <= recordingsInFull:
		s.Totals.write(&text, plural(int64(n), "recording")+": ")
		for _, r := range s.Recordings {
			r.write(&text, "\n"+usage.Printable(r.Name)+": ")
		}
	default:
		s.Totals.write(&text, plural(int64(n), "recording")+": ")
		s.writeRecordings(&text)
	}
	writeSurveys(&text, s.run.Surveys)
	for _, advice := range s.Advice {
		advice.write(&text, "")
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (t Totals) write(text *strings.Builder, prefix string) {
	fmt.Fprintf(text, "%s%s in %s of %s.\n", prefix, plural(t.Events, "event"), duration(t.Seconds), plural(int64(t.Channels), "channel"))
	if t.Events == 0 {
		return
	}
	outside := "artifacts"
	if t.Restraint != "" {
		outside = "unexplained stretches"
	}
	fmt.Fprintf(text, "The atoms explain %s of the variance outside %s, which take %s of the time.\n", percent(t.Explained), outside, percent(t.ArtifactShare))
}

func (a Advice) write(text *strings.Builder, prefix string) {
	fmt.Fprintf(text, "\n%s\n", wrapped(usage.Printable(prefix+a.Finding+" "+a.Remedy), lineWidth))
}

func (s *Summary) write(text *strings.Builder, prefix string) {
	s.Totals.write(text, prefix)
	if s.Events > 0 {
		s.writeAtoms(text)
	}
	if s.Ignored != "" {
		fmt.Fprintln(text, usage.Printable(s.Ignored))
	}
	for _, advice := range s.Advice {
		advice.write(text, "")
	}
}

// rows returns the classes, and then the atoms that have no name.
func (s *Summary) rows() []AtomSummary {
	return append(slices.Clone(s.Classes), slices.DeleteFunc(slices.Clone(s.Atoms), func(a AtomSummary) bool { return a.Name != "" })...)
}

func (s *Summary) writeAtoms(text *strings.Builder) {
	rows, table, cycles := s.rows(), tabwriter.NewWriter(text, 0, 0, 3, ' ', 0), false
	fmt.Fprint(table, "\n\tkind\tevents\trate\tregularity\tmedian peak\tfrequency\tmostly on\n")
	for _, a := range rows[:min(len(rows), rowsPrinted)] {
		fmt.Fprintf(table, "%s\t%s\t%s\t", usage.Printable(a.Label), usage.Printable(cmp.Or(a.Kind, "-")), grouped(a.Events))
		if a.Events == 0 {
			fmt.Fprint(table, "-\t-\t-\t-\t-\n")
			continue
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s Hz\t%s\n", a.Rate, a.Regularity, usage.Printable(quantity(a.Amplitude, a.Unit)), rounded(a.PeakHz, 3), usage.Printable(a.Channel))
		cycles = cycles || a.Kind == string(acsc.KindRhythm)
	}
	table.Flush()
	if rest := len(rows) - rowsPrinted; rest > 0 {
		fmt.Fprintf(text, "and %d more\n", rest)
	}
	if cycles {
		text.WriteString("A rhythm's events are its cycles.\n")
	}
}

// writeRecordings gives each recording a row, and then each piece of advice once, with the recordings that it is for.
func (s *Study) writeRecordings(text *strings.Builder) {
	table := tabwriter.NewWriter(text, 0, 0, 3, ' ', 0)
	fmt.Fprint(table, "\n\tlength\tchannels\tevents\texplained\tartifact\tcommonest\n")
	for _, r := range s.Recordings[:min(len(s.Recordings), recordingsInRows)] {
		var commonest []string
		for _, a := range r.rows() {
			if a.Events > 0 && len(commonest) < 2 {
				commonest = append(commonest, usage.Printable(a.Label)+", "+a.Rate)
			}
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%s\t%s\t%s\t%s\n", usage.Printable(r.Name), duration(r.Seconds), r.Channels, grouped(r.Events),
			percent(r.Explained), percent(r.ArtifactShare), cmp.Or(strings.Join(commonest, "; "), "-"))
	}
	table.Flush()
	if rest := len(s.Recordings) - recordingsInRows; rest > 0 {
		fmt.Fprintf(text, "and %d more\n", rest)
	}
	var all []Advice
	concerns := map[Advice][]string{}
	for _, r := range s.Recordings {
		for _, advice := range r.Advice {
			if concerns[advice] == nil {
				all = append(all, advice)
			}
			concerns[advice] = append(concerns[advice], r.Name)
		}
	}
	for _, advice := range all[:min(len(all), recordingsInRows)] {
		advice.write(text, listed(concerns[advice])+": ")
	}
	if rest := len(all) - recordingsInRows; rest > 0 {
		fmt.Fprintf(text, "\nThe report has %d more findings.\n", rest)
	}
}

func wrapped(text string, width int) string {
	lines := []string{""}
	for word := range strings.FieldsSeq(text) {
		if last := &lines[len(lines)-1]; *last == "" || len(*last)+len(word) < width {
			*last = strings.TrimSpace(*last + " " + word)
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n")
}
