package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/usage"
)

// WriteText writes the summary for a terminal.
func (s *Summary) WriteText(w io.Writer) error {
	const lineWidth = 100
	var text strings.Builder
	fmt.Fprintf(&text, "%s in %s of %s.\n", plural(s.Events, "event"), duration(s.Seconds), plural(int64(s.Channels), "channel"))
	if s.Events > 0 {
		outside := "artifacts"
		if s.Restraint != "" {
			outside = "unexplained stretches"
		}
		fmt.Fprintf(&text, "The atoms explain %s of the variance outside %s, which take %s of the time.\n", percent(s.Explained), outside, percent(s.ArtifactShare))
		s.writeAtoms(&text)
	}
	for _, advice := range s.Advice {
		fmt.Fprintf(&text, "\n%s\n", wrapped(usage.Printable(advice.Finding+" "+advice.Remedy), lineWidth))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (s *Summary) writeAtoms(text *strings.Builder) {
	const atomsListed = 12
	table, cycles := tabwriter.NewWriter(text, 0, 0, 3, ' ', 0), false
	fmt.Fprint(table, "\n\tkind\tevents\trate\tregularity\tmedian peak\tfrequency\tmostly on\n")
	for _, a := range s.Atoms[:min(len(s.Atoms), atomsListed)] {
		fmt.Fprintf(table, "%s\t%s\t%s\t", usage.Printable(a.Label), usage.Printable(cmp.Or(a.Kind, "-")), grouped(a.Events))
		if a.Events == 0 {
			fmt.Fprint(table, "-\t-\t-\t-\t-\n")
			continue
		}
		fmt.Fprintf(table, "%s\t%s\t%s %s\t%s Hz\t%s\n", a.Rate, a.Regularity, rounded(a.Amplitude, 3), usage.Printable(a.Unit), rounded(a.PeakHz, 3), usage.Printable(a.Channel))
		cycles = cycles || a.Kind == string(acsc.KindRhythm)
	}
	table.Flush()
	if rest := len(s.Atoms) - atomsListed; rest > 0 {
		fmt.Fprintf(text, "and %d more\n", rest)
	}
	if cycles {
		text.WriteString("A rhythm's events are its cycles.\n")
	}
}

// frequency writes a rate as people count it: a heart by the minute, a neuron by the second.
func frequency(perSecond float64) string {
	switch {
	case perSecond >= 4:
		return rounded(perSecond, 2) + "/s"
	case perSecond >= 1:
		return fmt.Sprintf("%.0f/min", 60*perSecond)
	case perSecond >= 1.0/60:
		return rounded(60*perSecond, 2) + "/min"
	}
	return rounded(3600*perSecond, 2) + "/h"
}

// clock writes seconds as m:ss or h:mm:ss.
func clock(seconds float64) string {
	whole := int64(math.Round(max(seconds, 0)))
	if whole < 3600 {
		return fmt.Sprintf("%d:%02d", whole/60, whole%60)
	}
	return fmt.Sprintf("%d:%02d:%02d", whole/3600, whole/60%60, whole%60)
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

func grouped(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

// rounded has an exponent only for very small or large values.
func rounded(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return fmt.Sprint(v)
}

func percent(share float64) string {
	if share > 0 && share < 0.0005 {
		return "<0.1%"
	}
	if share > 0 && share < 0.095 {
		return fmt.Sprintf("%.1f%%", 100*share)
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

func duration(seconds float64) string {
	switch d := time.Duration(seconds * float64(time.Second)).Round(time.Minute); {
	case seconds < 1 && seconds > 0:
		return rounded(1000*seconds, 3) + " ms"
	case seconds < 120:
		return rounded(seconds, 3) + " s"
	case seconds < 7200:
		return rounded(seconds/60, 3) + " min"
	default:
		return fmt.Sprintf("%d h %d min", d/time.Hour, d%time.Hour/time.Minute)
	}
}
