package text

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

const (
	headLines = 1000
	headSize  = 256 << 10
)

// headLine is one of the lines from which a file's layout is worked out.
type headLine struct {
	text    []byte
	offset  int64
	number  int64 // from 1
	comment bool
	cells   [][]byte
	kinds   []content
	numbers int // cells with a number or a time
}

// head is the start of a file.
type head struct {
	dialect
	in          *input
	lines       []headLine // without the blank ones
	cutOff      bool       // the last line is too long to hold
	guessed     bool       // what a comma means
	markInDoubt bool       // whether the only mark in numbers is for decimals or thousands
	width       int        // the cells in most rows
	kinds       []content  // of each column
	first       int        // the first line that is surely samples; len(lines) if there is none
	end         headLine   // the offset and number of what follows the lines
}

func readHead(in *input) (*head, error) {
	h := &head{in: in}
	for h.end.number = 1; len(h.lines) < headLines && (in.offset() < headSize || len(h.lines) < 3) && !h.cutOff; h.end.number++ {
		line, ok := in.line()
		if errors.Is(in.err, errLongLine) {
			line, h.cutOff = in.buffer[in.pos:][:headSize], true
		} else if !ok {
			break
		}
		if trimmed := bytes.TrimSpace(line); len(trimmed) > 0 {
			h.lines = append(h.lines, headLine{text: bytes.Clone(line[:min(len(line), 4*headSize)]), offset: h.end.offset, number: h.end.number, comment: isComment(trimmed)})
		}
		h.end.offset = in.offset()
	}
	if err := in.failure(); err != nil && !h.cutOff {
		return nil, err
	}
	if err := h.chooseDialect(); err != nil {
		return nil, err
	}
	h.findColumns()
	h.first = h.firstRow()
	return h, nil
}

// firstRow passes over a line of numbers that comes before the names, such as the sizes in an Axon text file.
func (h *head) firstRow() int {
	isRow := func(l headLine) bool { return len(l.cells) >= h.width && l.numbers > 0 && h.fits(l) && !l.isMeasures() }
	next := func(from int) int {
		for from < len(h.lines) && !isRow(h.lines[from]) {
			from++
		}
		return from
	}
	first := next(0)
	second := next(first + 1)
	if h.width > 1 && second < len(h.lines) && h.isNames(h.lines[second-1]) && !slices.ContainsFunc(h.lines[:first], h.isNames) {
		return second
	}
	return first
}

func (h *head) isNames(l headLine) bool {
	return len(l.cells) == h.width && !slices.ContainsFunc(l.kinds, func(kind content) bool { return kind != words })
}

func (h *head) chooseDialect() error {
	var body [][]byte
	for _, l := range h.lines {
		if !l.comment {
			body = append(body, l.text)
		}
	}
	h.delimiter = chooseDelimiter(body)
	if h.delimiter == ',' {
		var decimal bool
		if decimal, h.guessed = commaIsDecimal(body); decimal {
			h.delimiter = oneColumn
		}
	}
	var err error
	h.markInDoubt, err = h.chooseDecimal(body)
	if err != nil {
		return err
	}
	for i := range h.lines {
		l := &h.lines[i]
		if l.comment {
			continue
		}
		l.cells = h.split(l.text)
		for _, cell := range l.cells {
			kind := h.classify(cell)
			if l.kinds = append(l.kinds, kind); kind == number || kind == clockTime {
				l.numbers++
			}
		}
	}
	return nil
}

// findColumns lets the later rows of the commonest width vote, since titles come first.
func (h *head) findColumns() {
	votes := map[int]int{}
	for _, l := range h.lines {
		if l.numbers == 0 {
			continue
		}
		// Rows vote alike, so that one long row does not win; a title's stray number counts for less.
		if votes[len(l.cells)]++; 2*l.numbers > len(l.cells) {
			votes[len(l.cells)] += 2
		}
		if votes[len(l.cells)] > votes[h.width] {
			h.width = len(l.cells)
		}
	}
	rows := slices.DeleteFunc(slices.Clone(h.lines), func(l headLine) bool { return l.numbers == 0 || len(l.cells) != h.width })
	h.kinds = make([]content, h.width)
	for c := range h.kinds {
		var count [words + 1]int
		for _, l := range rows[len(rows)/2:] {
			count[l.kinds[c]]++
		}
		switch {
		case count[words] > count[number]+count[clockTime]:
			h.kinds[c] = words
		case count[clockTime] > count[number]:
			h.kinds[c] = clockTime
		case count[number]+count[missing] > 0:
			h.kinds[c] = number
		}
	}
}

// fits reports whether a line could be samples: it has no words in its first column of numbers, and few in the others.
func (h *head) fits(l headLine) bool {
	columns, wordy := 0, 0
	for c, kind := range l.kinds[:min(len(l.kinds), h.width)] {
		if h.kinds[c] != number && h.kinds[c] != clockTime {
			continue
		}
		if columns++; kind == words {
			if wordy++; columns == 1 {
				return false
			}
		}
	}
	return !l.comment && 2*wordy < max(columns, 1)
}

// column returns a column's values in the rows of the head. Times of day are in seconds.
func (h *head) column(c int) (values []float64) {
	var clock calendar
	for _, l := range h.lines[h.first:] {
		switch {
		case c >= len(l.cells):
		case l.kinds[c] == number:
			v, _ := parseCell(l.cells[c], h.decimal)
			values = append(values, v)
		case l.kinds[c] == clockTime:
			values = append(values, clock.seconds(nil, l.cells[c]))
		}
	}
	return values
}

// widest returns the columns in a sound row: those with names, and any more that many rows have numbers in.
func (h *head) widest(names int) int {
	rows, count, widest := h.lines[h.first:], map[int]int{}, cmp.Or(names, h.width)
	for _, l := range rows {
		n := len(l.kinds)
		for n > 0 && l.kinds[n-1] != number {
			n--
		}
		if count[n]++; count[n] > min(max(10, len(rows)/10), len(rows)/2) {
			widest = max(widest, n)
		}
	}
	return min(widest, 2*recording.MaxChannels)
}
