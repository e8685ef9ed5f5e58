package text

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// What acquisition programs write above their columns.
var (
	labChartNames      = regexp.MustCompile(`(?im)^"?Channel ?Title ?=[ "]*[\t,;](.*[^\s,;])`)
	labChartUnits      = regexp.MustCompile(`(?im)^"?Unit ?Name ?=[ "]*[\t,;](.*[^\s,;])`)
	biopacChannels     = regexp.MustCompile(`^(\d{1,3}) channels?$`)
	biopacColumn       = regexp.MustCompile(`(?i)^CH ?\d+$`)
	openSignalsColumns = regexp.MustCompile(`"column"+ *: *\[([^\]]*)\]`)
	openSignalsDigital = regexp.MustCompile(`^(DI|[IO]\d)$`)
	openBCISize        = regexp.MustCompile(`Number of channels = (\d+)`)
)

// cellsOf returns the cells of the line above the samples that a pattern finds.
func (h *head) cellsOf(hd *header, pattern *regexp.Regexp) (cells []string) {
	m := pattern.FindStringSubmatch(hd.preamble)
	if m == nil {
		return nil
	}
	for _, cell := range h.split([]byte(m[1])) {
		cells = append(cells, recording.CleanLabel(string(bare(cell))))
	}
	return cells
}

// asLabChart takes the names and units from their lines among the settings.
func (h *head) asLabChart(hd *header) {
	names, units := h.cellsOf(hd, labChartNames), h.cellsOf(hd, labChartUnits)
	if names == nil {
		return
	}
	if len(names) < h.width {
		names, units = slices.Insert(names, 0, "Time (s)"), slices.Insert(units, 0, "")
	}
	hd.names, hd.units = names, units
}

// asBIOPAC takes the names and units from the two lines that each channel has, and passes over the row of sample counts.
func (h *head) asBIOPAC(hd *header, texts []string) {
	at := slices.IndexFunc(texts, func(text string) bool { return biopacChannels.MatchString(unpadded(text)) })
	if at < 0 || !strings.Contains(hd.preamble, "/sample") {
		return
	}
	if row := slices.IndexFunc(h.lines, func(l headLine) bool { return l.offset == hd.start.offset }); row >= 0 && hd.names != nil && h.countsSamples(row) {
		hd.start, h.first = h.line(row+1), max(h.first, row+1)
	}
	count, _ := strconv.Atoi(biopacChannels.FindStringSubmatch(unpadded(texts[at]))[1])
	described := map[int64]string{} // by line number, since a unit's line may be blank
	var last int64
	for i := at + 1; i < hd.namesAt; i++ {
		last = h.lines[i].number - h.lines[at].number
		described[last] = unpadded(texts[i])
	}
	if int(last) > 2*count { // blank lines were put in
		clear(described)
		for i := at + 1; i < hd.namesAt; i++ {
			described[int64(i-at)] = unpadded(texts[i])
		}
	}
	hd.units = make([]string, len(hd.names))
	first := slices.IndexFunc(hd.names, func(name string) bool {
		return !maybeTime.MatchString(plain(name)) && !timeName.MatchString(plain(name))
	})
	for c := max(first, 0); c < min(first+count, len(hd.names)); c++ {
		line := int64(2*(c-first) + 1)
		hd.units[c] = described[line+1]
		if biopacColumn.MatchString(hd.names[c]) && described[line] != "" {
			hd.names[c] = recording.CleanLabel(described[line])
		}
	}
}

// countsSamples reports whether a row has only positive whole numbers, and could not be the first sample.
func (h *head) countsSamples(row int) bool {
	var counts []float64
	for _, cell := range h.lines[row].cells {
		v, holds := parseCell(cell, h.decimal)
		if holds != number {
			continue
		}
		if v < 1 || v != math.Trunc(v) {
			return false
		}
		counts = append(counts, v)
	}
	next := h.line(row + 1)
	return len(counts) > 0 && (len(counts) < next.numbers || len(slices.Compact(counts)) == 1 || slices.Contains(next.text, h.decimal))
}

// asOpenSignals takes the names from the JSON in the header, which lists them for one device after another.
// A spreadsheet cuts that line into cells, so it is not parsed as JSON.
func (h *head) asOpenSignals(hd *header) {
	if !strings.Contains(hd.preamble, "OpenSignals") {
		return
	}
	var names []string
	for _, m := range openSignalsColumns.FindAllStringSubmatch(hd.preamble, -1) {
		for _, name := range strings.FieldsFunc(m[1], func(r rune) bool { return strings.ContainsRune(",;\t", r) }) {
			if name = strings.Trim(name, `" `); name != "" {
				names = append(names, name)
			}
		}
	}
	if names != nil {
		hd.names, hd.start, hd.device = names, h.line(h.first), "OpenSignals"
	}
}

// byDevice sets the roles that a program's layout fixes.
func byDevice(columns []column, hd *header) {
	switch hd.device {
	case "OpenBCI":
		asOpenBCI(columns, hd)
	case "OpenSignals":
		for c := range columns {
			if columns[c].role == signal && openSignalsDigital.MatchString(columns[c].name) {
				columns[c].role = marker
			}
		}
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
	columns[0].role, columns[0].byDevice = index, true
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
