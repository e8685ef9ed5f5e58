// Package text reads tables of numbers: CSV, TSV and the like, as programs and spreadsheets save them.
// The first lines show the dialect and each column's role. One pass then indexes the file.
package text

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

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
	hd, err := h.header()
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
	wide, err := h.isWide(hd, opts)
	if err != nil {
		return err
	}
	if wide {
		return openRows(r, h, hd, opts)
	}
	return openTable(r, h, hd, opts)
}

// isWide reports whether each line is a channel. As in an array, the longer axis is time, unless the columns have names.
func (h *head) isWide(hd *header, opts recording.Options) (bool, error) {
	const fewestSamples = 17
	if opts.TimeAxis != "" || h.cutOff {
		return opts.TimeAxis != "rows", nil
	}
	named := slices.ContainsFunc(hd.names[min(1, len(hd.names)):], func(name string) bool { return h.classify([]byte(name)) == words })
	if named || hd.rate > 0 && h.width <= 1024 || opts.Growing || h.width < fewestSamples {
		return false, nil
	}
	size, err := h.in.size()
	return size < int64(h.width)*int64(len(h.line(h.first).text)) && len(h.lines)-h.first < h.width, err
}

func openRows(r *recording.Reader, h *head, hd *header, opts recording.Options) error {
	rate := cmp.Or(hd.rate, opts.Rate)
	if rate == 0 {
		return recording.ErrNoRate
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
	group := recording.Group{Rate: rate, Channels: recording.Unnamed(len(rows.rows)), Spans: recording.Unbroken(samples)}
	for i, line := range rows.rows {
		c, key := &group.Channels[i], plain(line.label)
		c.Name, c.Extra = line.label, timeName.MatchString(key) || indexName.MatchString(key) || recording.IsTrigger(line.label)
		c.Aux = c.Extra
	}
	r.Add(group, rows)
	return nil
}

func openTable(r *recording.Reader, h *head, hd *header, opts recording.Options) error {
	if n := max(h.width, len(hd.names)); n > recording.MaxChannels+2 { // beside an index and a time
		return recording.CheckChannelCount(n)
	}
	columns := h.columns(hd, &r.Meta)
	if strings.Contains(hd.preamble, "OpenBCI") {
		r.Meta.Format, r.Meta.Warnings = "OpenBCI", nil // its layout is known, so nothing was guessed
		asOpenBCI(columns, hd)
	}
	if err := h.checkNotStacked(columns); err != nil {
		return err
	}
	var roles []role
	var timeColumn column
	for _, c := range columns {
		if roles = append(roles, c.role); c.role == stamp {
			timeColumn = c
		}
	}
	t, stated := newTable(h.in, h.dialect, roles, hd.start), cmp.Or(hd.rate, opts.Rate)
	if !t.timed() && stated == 0 {
		return recording.ErrNoRate
	}
	if at := slices.IndexFunc(h.lines, func(l headLine) bool { return l.offset == hd.start.offset }); at > 0 && hd.names != nil {
		t.heading = h.lines[at-1].text
	}
	t.clock.Live = opts.Growing && stated > 0
	if _, err := t.Scan(); err != nil {
		return err
	}
	t.Warn(&r.Meta)
	group := recording.Group{Channels: t.describe(columns, &r.Meta)}
	if len(group.Channels) == 0 {
		return fmt.Errorf("%w: no column from line %d on has numbers, other than a time or an index", recording.ErrNoSignals, hd.start.number)
	}
	timing, err := t.timing(timeColumn, stated, &r.Meta)
	if err != nil {
		return err
	}
	group.Rate = timing.rate
	r.Add(group, t)
	r.Extend = func() error {
		if _, err := t.Scan(); err != nil {
			return err
		}
		return t.place(timing, &r.Meta)
	}
	if err := t.place(timing, &r.Meta); err != nil {
		return err
	}
	if n := t.clock.Resets(); n == 1 {
		r.Meta.Warnf("the time column starts again once: what follows is put after what came before")
	} else if n > 1 {
		r.Meta.Warnf("the time column starts again in %d places: each stretch is put after the one before", n)
	}
	return nil
}

// describe returns the channels, without the columns that hold no number at all.
func (t *Table) describe(columns []column, info *recording.Info) (channels []recording.Channel) {
	var unfilled []string
	t.channels = slices.DeleteFunc(t.channels, func(c int) bool {
		drop := !t.filled[c] && (!t.in.growing || columns[c].name == "")
		if drop && columns[c].role == signal {
			unfilled = append(unfilled, cmp.Or(columns[c].name, fmt.Sprint("column ", c+1)))
		}
		return drop
	})
	if len(unfilled) > 0 {
		info.Warnf("skipped for want of any number: %s", recording.List(unfilled, 10))
	}
	for i, c := range t.channels {
		col := columns[c]
		channels = append(channels, recording.Channel{Name: col.name, Unit: col.unit, Index: i, Aux: col.role == marker, Extra: col.role == marker})
	}
	return channels
}
