package nwb

import (
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
)

// annotate reads a table of intervals, such as trials, epochs or invalid_times. origin is the first sample's time.
func annotate(info *recording.Info, table *arrays.Node, origin float64) {
	var p arrays.Probe
	starts, stops := p.Floats(p.Child(table, "start_time")), p.Floats(p.Child(table, "stop_time"))
	if p.Err != nil || len(starts) != len(stops) {
		info.Warnf("the table %s is damaged, so its intervals are unknown", recording.Quote(table.Key))
		return
	}
	labels := labelsOf(table, len(starts))
	for row, start := range starts {
		a := recording.Annotation{Onset: start - origin, Duration: stops[row] - start, Label: table.Key}
		if table.Key == "invalid_times" {
			if info.Annotate(a) {
				info.Bad = append(info.Bad, recording.BadSpan{Annotation: a})
			}
			continue
		}
		if len(labels[row]) == 0 {
			info.Annotate(a)
		}
		for _, a.Label = range labels[row] {
			info.Annotate(a)
		}
	}
}

// labelsOf returns each row's tags, or else its text in a column that names a condition.
func labelsOf(table *arrays.Node, rows int) [][]string {
	var p arrays.Probe
	labels := make([][]string, rows)
	for _, column := range []string{"tags", "label", "stage", "state", "condition"} {
		texts, ends := p.Strings(p.Child(table, column)), p.Floats(p.Child(table, column+"_index"))
		for row, from := 0, 0; row < rows; row++ {
			to := row + 1
			if row < len(ends) { // a ragged column has an index of where each row ends
				to = int(ends[row])
			}
			if to < from || to > len(texts) {
				break
			}
			if len(labels[row]) == 0 {
				labels[row] = texts[from:to]
			}
			from = to
		}
	}
	return labels
}
