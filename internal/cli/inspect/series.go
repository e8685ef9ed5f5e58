package inspect

import (
	"fmt"
	"io"
)

const shownSeries = 20

// printSeries lists what --series chooses among. The one that is read is always shown.
func (s *summary) printSeries(w io.Writer) {
	heading, hidden := "Series", 0
	for i, series := range s.Series {
		note := ""
		if series.Chosen {
			note = ", read"
		} else if i >= shownSeries {
			hidden++
			continue
		}
		fmt.Fprintf(w, "%s\t%s (%s%s)\n", heading, series.Name, series.Holds, note)
		heading = ""
	}
	if hidden > 0 {
		fmt.Fprintf(w, "\tand %d more (--json lists all)\n", hidden)
	}
}
