package inspect

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const (
	longTable   = 40 // channels; beyond it, runs of like channels are folded
	shownGaps   = 5
	shownLabels = 12
)

// print ends with the overview and the warnings, which a long table would push off the screen.
func (s *summary) print(w io.Writer) error {
	var text bytes.Buffer
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	s.printChannels(table)
	fmt.Fprintln(table)
	s.printOverview(table)
	if err := table.Flush(); err != nil {
		return err
	}
	var out strings.Builder
	for line := range strings.Lines(text.String()) {
		out.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func (s *summary) printOverview(w io.Writer) {
	fmt.Fprintf(w, "Recording\t%s\nFormat\t%s\n", recording.CleanLabel(s.Recording), s.Format)
	duration, start := span(s.Duration), "unknown"
	if s.Epochs > 1 {
		duration += fmt.Sprintf(", in %d epochs", s.Epochs)
	}
	if s.Start != nil {
		start = s.Start.Format("2006-01-02 15:04:05.999")
	}
	fmt.Fprintf(w, "Duration\t%s\nStart\t%s\nChannels\t%d\n", duration, start, len(s.Channels))
	if len(s.Extras) > 0 {
		var names []string
		for _, c := range s.Extras {
			names = append(names, c.Name)
		}
		fmt.Fprintf(w, "Not signal\t%s (coded only if named in --channels)\n", recording.List(names, longTable))
	}
	s.printGaps(w)
	if len(s.Labels) > 0 {
		fmt.Fprintf(w, "Annotations\t%s\n", recording.List(slices.Sorted(maps.Keys(s.Labels)), shownLabels))
	}
	s.printSeries(w)
	if s.Checked < 1 {
		fmt.Fprintf(w, "Checked\t%s of the samples for faults (--stats reads all)\n", percent(s.Checked))
	}
	for _, warning := range s.Warnings {
		fmt.Fprintf(w, "Warning\t%s\n", recording.CleanLabel(warning))
	}
}

func (s *summary) printGaps(w io.Writer) {
	if len(s.Gaps) == 0 {
		fmt.Fprintln(w, "Gaps\tnone")
		return
	}
	fmt.Fprintf(w, "Gaps\t%d\n", len(s.Gaps))
	for _, g := range s.Gaps[:min(shownGaps, len(s.Gaps))] {
		fmt.Fprintf(w, "\t%s at %s\n", span(g.Duration), span(g.Start))
	}
	if len(s.Gaps) > shownGaps {
		fmt.Fprintf(w, "\tand %d more (--json lists all)\n", len(s.Gaps)-shownGaps)
	}
}

func (s *summary) printChannels(w io.Writer) {
	if len(s.Channels) == 0 {
		return
	}
	stats, columns := s.Channels[0].Moments != nil, ""
	if stats {
		columns = "MEAN\tSTD\tMIN\tMAX\t"
	}
	fmt.Fprintf(w, "#\tCHANNEL\tRATE\tUNIT\tSAMPLES\t%s\n", columns)
	for rest := s.Channels; len(rest) > 0; {
		c, like := rest[0], 1
		for !stats && len(s.Channels) > longTable && like < len(rest) && rest[like].cells() == c.cells() {
			like++
		}
		if like > 3 {
			fmt.Fprintf(w, "%d-%d\t%s ... %s\t%s\n", c.Index, rest[like-1].Index, c.Name, rest[like-1].Name, c.cells())
		} else {
			like = 1
			fmt.Fprintf(w, "%d\t%s\t%s\n", c.Index, c.Name, c.cells())
		}
		rest = rest[like:]
	}
}

func (c channel) cells() string {
	unit := c.Unit
	if unit == "" {
		unit = "unknown"
	}
	cells := fmt.Sprintf("%.9g Hz\t%s\t%d\t", c.Rate, unit, c.Samples)
	if c.Moments != nil {
		for _, v := range []*float64{c.Mean, c.Std, c.Min, c.Max} {
			if v != nil {
				cells += strconv.FormatFloat(*v, 'g', 6, 64)
			}
			cells += "\t"
		}
	}
	return cells + c.note()
}

func (c channel) note() string {
	if !c.Signal {
		return "coded only if named in --channels"
	}
	var notes []string
	for _, fault := range []struct {
		name  string
		share float64
	}{{"flat", c.Flat}, {"clipped", c.Clipped}, {"missing", c.Missing}} {
		if fault.share == 1 {
			return fault.name
		}
		if fault.share > 0 {
			notes = append(notes, percent(fault.share)+" "+fault.name)
		}
	}
	return strings.Join(notes, ", ")
}

func percent(share float64) string {
	if share < 0.001 {
		return "under 0.1%"
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}

// span writes seconds as people say them.
func span(seconds float64) string {
	const century = 100 * 365 * 24 * 3600
	if seconds < 60 || seconds > century {
		return fmt.Sprintf("%.6g s", seconds)
	}
	return fmt.Sprintf("%.9g s (%s)", math.Round(seconds*1000)/1000, time.Duration(math.Round(seconds))*time.Second)
}
