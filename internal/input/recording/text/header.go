package text

import (
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// header is what the lines before the samples say.
type header struct {
	names, units []string  // nil if there are none
	rates        []float64 // by column, if a row under the names gives them
	namesAt      int       // the line of names in the head, or -1
	width        int       // the cells in any row under the names, which may head a second table beside the first
	preamble     string
	title        title
	device       string // the program whose layout this is, if that fixes the columns' roles
	doubt        string
	start        headLine // the first row
}

var (
	bracketed = regexp.MustCompile(`^[(\[].*[)\]]$`)
	noUnits   = regexp.MustCompile(`^[,;\t ]*-[-,;\t ]*$`) // under the names
	measure   = regexp.MustCompile(`^(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?) ?(k?Hz|[mu]?s|samples)$`)
)

func (h *head) header(described *sidecar) (*header, error) {
	var texts []string
	for _, l := range h.lines[:min(h.first+1, len(h.lines))] {
		text, err := h.in.decode(l.text, l.offset)
		if err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	above := texts[:h.first]
	hd := &header{preamble: strings.Join(above, "\n"), title: h.readTitle(above), start: h.line(h.first), namesAt: -1}
	if described != nil {
		h.findNames(hd, texts)
		return hd, described.describe(hd, h.width)
	}
	numbered, sure := h.numbersItsColumns()
	switch {
	case numbered && !sure:
		hd.doubt = "the 0 in the first line is read as the column's name, as pandas writes it: if it is a sample, put a name above it"
	case !sure:
		hd.doubt = "the 0 in the first line is read as a sample: if it is the column's name, as pandas writes it, change it to a word"
	}
	if numbered {
		hd.names, hd.namesAt, hd.start = h.names(texts[h.first]), h.first, h.line(h.first+1)
		h.first++
		return hd, nil
	}
	h.findNames(hd, texts)
	h.asLabChart(hd)
	h.asBIOPAC(hd, above)
	h.asOpenSignals(hd)
	if strings.Contains(hd.preamble, "OpenBCI") {
		hd.device = "OpenBCI"
	}
	return hd, nil
}

func (h *head) findNames(hd *header, texts []string) {
	// Short or empty rows may lie between the names and the first whole row.
	last := h.first - 1
	for last >= 0 && (h.lines[last].comment || h.width > 0 && !h.lines[last].isMeasures() && (h.fits(h.lines[last]) || h.isDamagedRow(last))) {
		last--
	}
	at := last
	for at > 0 && (h.lines[at].isMeasures() || h.statesRate(texts[at]) && h.width > 1 && h.isNames(h.lines[at-1]) && !h.statesRate(texts[at-1])) {
		hd.takeRates(h.lines[at].cells)
		at--
	}
	if at >= 0 {
		hd.names = h.names(texts[at])
	}
	for hd.rates != nil && len(hd.names) > 1 && hd.names[len(hd.names)-1] == "" { // padded to the width of a second table
		hd.names = hd.names[:len(hd.names)-1]
	}
	if hd.names != nil {
		hd.namesAt, hd.start = at, h.line(last+1)
		if noUnits.Match(hd.start.text) {
			hd.start = h.line(last + 2)
		}
		if at > 0 && areUnits(hd.names) {
			if names := h.names(strings.TrimLeft(texts[at-1], "#%/")); len(names) == len(hd.names) && !strings.Contains(hd.preamble, "/sample") {
				hd.names, hd.units = names, hd.names
			}
		}
		return
	}
	first := h.first
	for first-1 > last && slices.Contains(h.lines[first-1].kinds, missing) {
		first--
	}
	hd.start = h.line(first)
	if first > 0 && h.lines[first-1].comment && h.width > 1 { // as numpy.savetxt writes names
		if names := h.names(strings.TrimLeft(texts[first-1], "#%/")); len(names) == h.width {
			hd.names = names
		}
	}
}

// isMeasures reports whether a line gives each column's rate, interval or length, as Delsys and BIOPAC do under the names.
func (l headLine) isMeasures() bool {
	first := slices.IndexFunc(l.kinds, func(kind content) bool { return kind != empty })
	return first >= 0 && !slices.Contains(l.kinds, number) && measure.Match(bare(l.cells[first]))
}

func (hd *header) takeRates(cells [][]byte) {
	hd.width = max(hd.width, min(len(cells), recording.MaxChannels))
	for c, cell := range cells {
		m := measure.FindStringSubmatch(string(bare(cell)))
		if m == nil || !strings.HasSuffix(m[2], "Hz") {
			continue
		}
		if hd.rates == nil {
			hd.rates = make([]float64, len(cells))
		}
		if c < len(hd.rates) {
			hd.rates[c] = value(m[1]) * map[string]float64{"Hz": 1, "kHz": 1000}[m[2]]
		}
	}
}

// isDamagedRow reports whether a line with both words and numbers follows the names, and so is a row.
func (h *head) isDamagedRow(i int) bool {
	l := h.lines[i]
	if i == 0 || l.numbers == 0 || len(l.cells) < h.width || h.statesRate(string(l.text)) || timeName.MatchString(plain(string(l.cells[0]))) || timeInName.MatchString(plain(string(l.cells[0]))) {
		return false
	}
	above := h.lines[i-1]
	return above.numbers == 0 && len(above.cells) >= h.width && !slices.Contains(above.kinds[min(1, h.width-1):h.width], empty)
}

func (h *head) line(i int) headLine {
	if i < len(h.lines) {
		return h.lines[i]
	}
	return h.end
}

// names splits a line into the columns' names, or returns nil if it is a title.
func (h *head) names(line string) []string {
	if h.statesRate(line) {
		return nil
	}
	if h.width == 0 { // no row has shown the delimiter yet
		h.delimiter = slices.MaxFunc([]byte{',', ';', '\t'}, func(a, b byte) int {
			return strings.Count(line, string(a)) - strings.Count(line, string(b))
		})
	}
	for i, delimiter := range []byte{h.delimiter, '\t', ',', spaces} {
		var names []string
		filled := 0
		for _, cell := range (dialect{delimiter: delimiter}).split([]byte(line)) {
			name := recording.CleanLabel(strings.ReplaceAll(string(bare(cell)), `""`, `"`))
			if last := len(names) - 1; delimiter == spaces && last >= 0 && bracketed.MatchString(name) && !bracketed.MatchString(names[last]) {
				names[last] += " " + name
				continue
			}
			if names = append(names, name); name != "" {
				filled++
			}
		}
		switch {
		case 2*filled < h.width || filled == 0 || filled == 1 && h.width > 1 && names[0] != "":
		case len(names) == h.width-1 && h.first < len(h.lines) && h.lines[h.first].text[0] == '"': // R's row names
			return append([]string{""}, names...)
		case len(names) == h.width, i == 0 && delimiter != spaces:
			return names
		}
	}
	return nil
}

func areUnits(cells []string) bool {
	known, none := 0, 0
	for _, cell := range cells {
		if cell == "" || cell == "-" {
			none++
		} else if unit := strings.Trim(cell, "()[]"); TimeUnit(unit) > 0 && !strings.Contains(plain(unit), " ") || recording.Volts(recording.Unit(unit)) > 0 {
			known++
		}
	}
	return known > 0 && 2*known >= len(cells)-none
}
