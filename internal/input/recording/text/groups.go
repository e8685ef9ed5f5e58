package text

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// openTable makes a group of each lane.
func openTable(r *recording.Reader, h *head, hd *header, opts recording.Options) error {
	t, columns, owners, err := planTable(r, h, hd)
	if err != nil {
		return err
	}
	stated := opts.Rate > 0 || len(hd.title.rates) == 1 || hd.rates != nil
	if !t.timed && !stated { // said before a long file is read
		return hd.title.doubt()
	}
	for _, l := range t.lanes {
		l.clock.Live = opts.Growing && stated
	}
	if _, err := t.Scan(); err != nil {
		return err
	}
	t.Warn(&r.Meta)
	channels := t.describe(columns, owners, &r.Meta)
	if len(t.lanes) == 0 {
		return fmt.Errorf("%w: no column from line %d on has numbers, other than a time or an index", recording.ErrNoSignals, hd.start.number)
	}
	if err := t.settleLanes(columns, hd.title, opts.Rate, &r.Meta); err != nil {
		return err
	}
	for _, l := range t.lanes {
		group := recording.Group{Rate: l.rate}
		slices.SortFunc(l.channels, func(a, b int) int { return channels[a].Index - channels[b].Index })
		for _, c := range l.channels {
			group.Channels = append(group.Channels, channels[c])
		}
		r.Add(group, l)
	}
	r.Extend = func() error {
		if _, err := t.Scan(); err != nil {
			return err
		}
		return t.place(&r.Meta)
	}
	return t.place(&r.Meta)
}

func planTable(r *recording.Reader, h *head, hd *header) (t *Table, columns []column, owners []*lane, err error) {
	if n := max(h.width, len(hd.names)); n > recording.MaxChannels+2 { // beside an index and a time
		return nil, nil, nil, recording.CheckChannelCount(n)
	}
	before := len(r.Meta.Warnings)
	columns = h.columns(hd, &r.Meta)
	if hd.device != "" {
		r.Meta.Format, r.Meta.Warnings = hd.device, r.Meta.Warnings[:before] // its layout is known, so no column was guessed
		byDevice(columns, hd)
	}
	if err := h.checkNotStacked(columns); err != nil {
		return nil, nil, nil, err
	}
	lanes, owners, err := divide(columns)
	if err != nil {
		return nil, nil, nil, err
	}
	roles := make([]role, max(len(columns), hd.width))
	for c := range columns {
		roles[c] = columns[c].role
	}
	t = newTable(h.in, h.dialect, roles, lanes, hd.start)
	if hd.names != nil && hd.namesAt >= 0 {
		t.heading = h.lines[hd.namesAt].text
	}
	return t, columns, owners, nil
}

// describe returns each column as a channel, and drops the lanes that have none with a number.
// Times, indices and words are numbered last, so that the first signal is channel 0.
func (t *Table) describe(columns []column, owners []*lane, info *recording.Info) []recording.Channel {
	channels, next := make([]recording.Channel, len(columns)), 0
	var unfilled []string
	var others []int
	for _, l := range t.lanes {
		l.channels = nil
	}
	for c, col := range columns {
		switch kept := t.filled[c] || t.in.growing && col.name != ""; {
		case kept && (col.role == signal || col.role == marker):
			channels[c] = recording.Channel{Name: col.name, Unit: col.unit, Index: next, Aux: col.role == marker, Extra: col.role == marker}
			owners[c].channels = append(owners[c].channels, c)
			next++
		case col.role == signal:
			unfilled = append(unfilled, cmp.Or(col.name, fmt.Sprint("column ", c+1)))
		case col.name != "" || col.kind != empty:
			others = append(others, c)
		}
	}
	if len(unfilled) > 0 {
		info.Warnf("skipped for want of any number: %s", recording.List(unfilled, 10))
	}
	t.lanes = slices.DeleteFunc(t.lanes, func(l *lane) bool { return len(l.channels) == 0 })
	for _, c := range others {
		if len(owners[c].channels) > 0 && next < recording.MaxChannels {
			channels[c] = recording.Channel{Name: cmp.Or(columns[c].name, fmt.Sprint("column ", c+1)), Index: next, Aux: true, Extra: true, Incidental: true}
			owners[c].channels = append(owners[c].channels, c)
			t.wordy[c] = columns[c].kind == words || columns[c].kind == clockTime
			next++
		}
	}
	return channels
}

// settleLanes gives each lane its rate and its start, and joins those that turn out to share a time line.
func (t *Table) settleLanes(columns []column, stated title, given float64, info *recording.Info) error {
	times := make([]column, len(t.lanes))
	for i, l := range t.lanes {
		if l.timed() && l.clock.Settle() {
			times[i] = columns[l.timeColumn]
			l.settleUnit(times[i])
		}
	}
	t.shareUnit(append([]float64{given}, stated.rates...))
	changes := map[*lane]bool{}
	for i, l := range t.lanes {
		var err error
		if changes[l], err = l.checkRate(given, info); err != nil {
			return err
		}
		own, asked := l.claims(columns, stated, given)
		if err := l.settleRate(times[i], own, asked, info); err != nil {
			return err
		}
	}
	t.align()
	var kept []*lane
	spans := map[*lane][]recording.Span{}
	for _, l := range t.lanes {
		var err error
		if spans[l], err = l.place(); err != nil {
			return err
		}
		same := func(o *lane) bool {
			return o.rate == l.rate && o.first == l.first && o.last == l.last && o.next == l.next && slices.Equal(spans[o], spans[l])
		}
		if i := slices.IndexFunc(kept, same); i >= 0 {
			kept[i].channels = append(kept[i].channels, l.channels...)
			continue
		}
		kept = append(kept, l)
		if !changes[l] {
			l.warnOfStamps(info)
		}
		if c := l.counter; c != nil && c.lost > 0 {
			info.Warnf("the count in column %d skips %d times: the %d lost samples are read as gaps", c.column+1, len(c.holes), c.lost)
		}
	}
	t.lanes, info.Warnings = kept, slices.Compact(info.Warnings)
	return nil
}

// shareUnit finds the unit of time columns that state none, among several. A stated rate that fits one gives the unit
// of all; otherwise a column may be a second clock for the same rows as another.
func (t *Table) shareUnit(rates []float64) {
	for _, rate := range rates {
		if i := slices.IndexFunc(t.lanes, func(l *lane) bool { return l.unit == 0 && l.fits(rate, sameRate) }); i >= 0 && t.ragged {
			_, unit := t.lanes[i].misfit(rate)
			for _, l := range t.lanes {
				if l.unit == 0 && (l.rows != t.lanes[i].rows || l == t.lanes[i]) {
					l.unit = unit
				}
			}
		}
	}
	for _, l := range t.lanes {
		for _, other := range t.lanes {
			if l.unit > 0 || other == l || other.rows != l.rows || !other.showsTime() {
				continue
			}
			if rate := other.clock.Rate(cmp.Or(other.unit, 1)); (other.unit > 0 || rate >= slowRate) && l.fits(rate, sameRate) {
				_, l.unit = l.misfit(rate)
			}
		}
	}
}

// claims returns what the header and --rate say of one lane. Of several lanes, a rate is meant for those that it fits.
func (l *lane) claims(columns []column, stated title, given float64) (title, float64) {
	own := title{lines: []string{"a rate under each name"}}
	for _, c := range l.channels {
		if rate := columns[c].rate; rate > 0 && !slices.Contains(own.rates, rate) {
			own.rates = append(own.rates, rate)
		}
	}
	if l.table.ragged && l.showsTime() {
		stated = title{rates: slices.DeleteFunc(slices.Clone(stated.rates), func(rate float64) bool { return !l.fits(rate, notableDrift) })}
		if l.unit > 0 && !l.fits(given, otherRate) {
			given = 0
		}
	}
	if own.rates != nil {
		return own, given
	}
	return stated, given
}

// align starts each lane where its stamps say, counted from the earliest. One that overlaps no other has a clock of its own.
func (t *Table) align() {
	origin := func(l *lane) float64 {
		first, _ := l.clock.Origin()
		return first*l.unit + l.calendar.sinceEpoch()
	}
	timed := slices.DeleteFunc(slices.Clone(t.lanes), func(l *lane) bool { return l.step == 0 })
	slices.SortStableFunc(timed, func(a, b *lane) int { return cmp.Compare(origin(a), origin(b)) })
	zero, end := 0.0, math.Inf(-1)
	for _, l := range timed {
		if origin(l) > end {
			zero = origin(l)
		}
		l.start = int64(math.Round((origin(l) - zero) * l.rate))
		end = max(end, origin(l)+float64(l.rows)/l.rate)
	}
}

func (t *Table) place(info *recording.Info) (err error) {
	for g, l := range t.lanes {
		if info.Start.IsZero() && l.start == 0 {
			info.Start = l.startTime()
		}
		if info.Groups[g].Spans, err = l.place(); err != nil {
			return err
		}
		info.Groups[g].Anchors = l.clock.Anchors(l.scale(), l.rate)
	}
	return nil
}
