// Package text reads tables of numbers: CSV, TSV and the like, as programs and spreadsheets save them.
// The first lines show the dialect and each column's role. One pass then indexes the file.
package text

import (
	"cmp"
	"errors"
	"regexp"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// Open fills r from the file at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	f, err := r.Open(path)
	if err != nil {
		return err
	}
	in, err := newInput(f, opts.Growing)
	if err != nil {
		return err
	}
	h, err := readHead(in)
	if err != nil {
		return err
	}
	if h.listsSettings() {
		return errors.New("lists settings, not samples: if it is a header, pass it under the name that its program gave it")
	}
	described, err := readSidecar(path)
	if err != nil {
		return err
	}
	hd, err := h.header(described)
	if err != nil {
		return err
	}
	if h.width == 0 && (!opts.Growing || hd.names == nil) {
		return recording.ErrNoSamples
	}
	r.Meta.Format = cmp.Or(map[byte]string{',': "CSV", ';': "CSV", '\t': "TSV"}[h.delimiter], "text")
	if h.guessed && h.delimiter == ',' {
		r.Meta.Warnf("each line is read as two integers: if its comma marks decimals, put one name above the numbers")
	} else if h.guessed {
		r.Meta.Warnf("each line is read as one number with a decimal comma: if it is two, put two names above them")
	}
	if h.markInDoubt && !h.guessed {
		r.Meta.Warnf("numbers such as 1%c234 are read as decimals: if the mark is for thousands, save the file without it", h.decimal)
	}
	if hd.doubt != "" {
		r.Meta.Warnf("%s", hd.doubt)
	}
	wide, err := h.isWide(hd, opts)
	if err != nil {
		return err
	}
	if wide {
		return openRows(r, h, hd, opts)
	}
	if err := openTable(r, h, hd, opts); err != nil || opts.FirstEdition {
		return err
	}
	return h.asSweeps(r, hd)
}

var setting = regexp.MustCompile(`^(\[[^\]]*\]\s*$|[\pL~][\w~. ]*=)`)

// listsSettings recognises a header or a marker file of some other format, whose few numbers would pass for a table.
func (h *head) listsSettings() bool {
	settings, rows := 0, 0
	for _, l := range h.lines {
		if setting.Match(l.text) {
			settings++
		} else if 2*l.numbers >= len(l.cells) && l.numbers > 0 && !slices.Contains(l.kinds, words) {
			rows++
		}
	}
	return settings >= 4 && rows == 0 && (2*settings > len(h.lines) || h.lines[0].numbers == 0 && slices.ContainsFunc(h.lines, isSection)) && h.endsWithin()
}

func isSection(l headLine) bool { return l.text[0] == '[' }

// endsWithin reports whether the head is the whole file, or ends in settings as a long list of markers does.
func (h *head) endsWithin() bool {
	return !h.in.growing && (len(h.lines) < headLines/2 || setting.Match(h.lines[len(h.lines)-1].text))
}

// isWide reports whether each line is a channel. As in an array, the longer axis is time, unless the columns have names.
func (h *head) isWide(hd *header, opts recording.Options) (bool, error) {
	const fewestSamples = 17
	if opts.TimeAxis != "" || h.cutOff {
		return opts.TimeAxis != "rows", nil
	}
	named := slices.ContainsFunc(hd.names[min(1, len(hd.names)):], func(name string) bool { return h.classify([]byte(name)) == words })
	if named || len(hd.title.rates) > 0 && h.width <= 1024 || opts.Growing || h.width < fewestSamples {
		return false, nil
	}
	size, err := h.in.size()
	return size < int64(h.width)*int64(len(h.line(h.first).text)) && len(h.lines)-h.first < h.width, err
}

func openRows(r *recording.Reader, h *head, hd *header, opts recording.Options) error {
	untimed := &lane{timeColumn: -1}
	if err := untimed.settleRate(column{}, hd.title, opts.Rate, &r.Meta); err != nil {
		return err
	}
	rows, skip := &Rows{in: h.in, dialect: h.dialect}, 0
	if len(hd.names) > 0 && hd.names[0] == "" { // pandas' index
		skip = 1
	}
	samples, err := rows.scan(hd.start.offset, skip, &r.Meta)
	if err != nil {
		return err
	}
	if opts.TimeAxis == "" {
		r.Meta.Warnf("there are more columns than lines, so each line is read as a channel: pass --time-axis rows if it is a sample")
	}
	group := recording.Group{Rate: untimed.rate, Channels: recording.Unnamed(len(rows.rows)), Spans: recording.Unbroken(samples)}
	for i, line := range rows.rows {
		c, key := &group.Channels[i], plain(line.label)
		c.Name, c.Extra = line.label, timeName.MatchString(key) || indexName.MatchString(key) || recording.IsTrigger(line.label)
		c.Aux = c.Extra
	}
	r.Add(group, rows)
	return nil
}
