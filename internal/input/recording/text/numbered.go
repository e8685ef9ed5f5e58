package text

import (
	"bytes"
	"math"
	"slices"
	"strconv"
)

// numbersItsColumns recognises the names 0, 1, 2 that pandas gives by default. A lone 0 may also be a sample:
// sure is false if neither its spelling nor its place settles that.
func (h *head) numbersItsColumns() (names, sure bool) {
	if h.first+1 >= len(h.lines) || slices.ContainsFunc(h.lines[:h.first], func(l headLine) bool { return len(l.cells) >= h.width }) {
		return false, true
	}
	cells := h.lines[h.first].cells
	indexed := len(bare(cells[0])) == 0
	if indexed {
		cells = cells[1:]
	}
	for len(cells) > 1 && len(bare(cells[len(cells)-1])) == 0 {
		cells = cells[:len(cells)-1]
	}
	for i, cell := range cells {
		if string(bare(cell)) != strconv.Itoa(i) {
			return false, true
		}
	}
	values := h.column(0)
	switch counts := trendOf(values).counts() && values[1] == 1; {
	case indexed:
		return true, true
	case counts:
		return false, true
	case len(cells) > 1:
		return true, true
	}
	return h.zeroIsName(values)
}

func (h *head) zeroIsName(values []float64) (name, sure bool) {
	var whole, decimals, padded, zeros int
	for _, l := range h.lines[h.first+1:] {
		if l.numbers == 0 {
			continue
		}
		switch cell := bare(l.cells[0]); {
		case bytes.IndexByte(cell, h.decimal) < 0 && !bytes.ContainsAny(cell, "eE"):
			whole++
		case bytes.HasSuffix(cell, []byte("0")):
			padded++
		default:
			decimals++
		}
	}
	switch {
	case whole > 0 && decimals+padded > 0: // pandas would have written these as 3.0
		return false, true
	case padded > 0: // and this writer would have written a sample as 0.0
		return true, true
	case len(values) < 4:
		return false, false
	}
	var bend, spread float64
	for i := 3; i < len(values); i++ {
		bend = max(bend, math.Abs(values[i]-2*values[i-1]+values[i-2]))
		spread = max(spread, math.Abs(values[i]-values[1]))
		if values[i] == 0 {
			zeros++
		}
	}
	leadsIn := bend < spread/4 && math.Abs(values[2]-2*values[1]) <= bend // as at the start of a sine
	return !leadsIn && zeros < len(values)/4, false
}
