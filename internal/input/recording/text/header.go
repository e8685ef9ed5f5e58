package text

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// header is what the lines before the samples say.
type header struct {
	names, units []string // nil if there are none
	preamble     string
	rate         float64
	start        headLine // the first row
}

var (
	rateLine      = regexp.MustCompile(`(?im)(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|\b(?:fs|srate|sfreq)\b|^\W*rate)([ _]?[(\[]?k?hz[)\]]?)?[ \t:=,;"']+(\d+(?:[.,]\d+)?(?:e\+?\d+)?) ?(khz)?`)
	intervalLine  = regexp.MustCompile(`(?im)^\W*(?:sampl(?:e|ing)[ _]?)?interval[ \t:=,;"']+(\d+(?:[.,]\d+)?(?:e-\d+)?) ?(\pL+)`)
	bracketed     = regexp.MustCompile(`^[(\[].*[)\]]$`)
	noUnits       = regexp.MustCompile(`^[,;\t ]*-[-,;\t ]*$`) // under the names
	sampleCounts  = regexp.MustCompile(`^([,\t]\d+)+[,\t]?$`)  // likewise, as BIOPAC writes them
	labChartNames = regexp.MustCompile(`(?m)^ChannelTitle=\t(.*\S)`)
	thousands     = regexp.MustCompile(`^\d{1,3},000$`)
)

func (h *head) header() (*header, error) {
	var texts []string
	for _, l := range h.lines[:min(h.first+1, len(h.lines))] {
		text, err := h.in.decode(l.text, l.offset)
		if err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	hd := &header{preamble: strings.Join(texts[:h.first], "\n"), start: h.line(h.first)}
	hd.rate = statedRate(hd.preamble)
	if h.numbersItsColumns() {
		hd.names, hd.start = h.names(texts[h.first]), h.line(h.first+1)
		h.first++
		return hd, nil
	}
	// Short or empty rows may lie between the names and the first whole row.
	at := h.first - 1
	for at >= 0 && (h.lines[at].comment || h.width > 0 && (h.fits(h.lines[at]) || h.isDamagedRow(at))) {
		at--
	}
	if at >= 0 {
		hd.names = h.names(texts[at])
	}
	if hd.names != nil {
		if hd.start = h.line(at + 1); noUnits.Match(hd.start.text) || sampleCounts.Match(hd.start.text) && strings.Contains(hd.preamble, "/sample") {
			hd.start = h.line(at + 2)
		}
		if m := labChartNames.FindStringSubmatch(hd.preamble); m != nil {
			hd.names = strings.Split(m[1], "\t")
			if len(hd.names) < h.width {
				hd.names = slices.Insert(hd.names, 0, "Time (s)")
			}
			return hd, nil
		}
		if at > 0 && areUnits(hd.names) {
			if names := h.names(strings.TrimLeft(texts[at-1], "#%/")); len(names) == len(hd.names) {
				hd.names, hd.units = names, hd.names
			}
		}
		return hd, nil
	}
	first := h.first
	for first-1 > at && slices.Contains(h.lines[first-1].kinds, missing) {
		first--
	}
	if hd.start = h.line(first); first > 0 && h.lines[first-1].comment && h.width > 1 { // as numpy.savetxt writes names
		if names := h.names(strings.TrimLeft(texts[first-1], "#%/")); len(names) == h.width {
			hd.names = names
		}
	}
	return hd, nil
}

// isDamagedRow reports whether a line with both words and numbers follows the names, and so is a row.
func (h *head) isDamagedRow(i int) bool {
	l := h.lines[i]
	if i == 0 || l.numbers == 0 || len(l.cells) < h.width || statedRate(string(l.text)) > 0 || timeName.MatchString(plain(string(l.cells[0]))) {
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

func statedRate(preamble string) float64 {
	if m := rateLine.FindStringSubmatch(preamble); m != nil {
		if thousands.MatchString(m[2]) && m[3] == "" { // 1,000 Hz or 250,000 Hz: only the user knows
			return 0
		}
		rate, _ := recording.Number(m[2])
		if strings.ContainsAny(m[1]+m[3], "kK") {
			rate *= 1000
		}
		return rate
	}
	if m := intervalLine.FindStringSubmatch(preamble); m != nil {
		if interval, _ := recording.Number(m[1]); interval*timeUnit(m[2]) > 0 {
			return 1 / (interval * timeUnit(m[2]))
		}
	}
	return 0
}

// names splits a line into the columns' names, or returns nil if it is a title.
func (h *head) names(line string) []string {
	if statedRate(line) > 0 {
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

// numbersItsColumns recognises the names 0, 1, 2 that pandas gives by default.
func (h *head) numbersItsColumns() bool {
	if h.first+1 >= len(h.lines) || h.width < 2 || slices.ContainsFunc(h.lines[:h.first], func(l headLine) bool { return len(l.cells) >= h.width }) {
		return false
	}
	cells, next := h.lines[h.first].cells, h.lines[h.first+1]
	indexed := len(bare(cells[0])) == 0
	if indexed {
		cells = cells[1:]
	}
	for i, cell := range cells {
		if string(bare(cell)) != strconv.Itoa(i) {
			return false
		}
	}
	return indexed || slices.Contains(next.text, h.decimal)
}

func areUnits(cells []string) bool {
	known, none := 0, 0
	for _, cell := range cells {
		if cell == "" || cell == "-" {
			none++
		} else if unit := strings.Trim(cell, "()[]"); timeUnit(unit) > 0 && !strings.Contains(plain(unit), " ") || recording.Volts(recording.Unit(unit)) > 0 {
			known++
		}
	}
	return known > 0 && 2*known >= len(cells)-none
}
