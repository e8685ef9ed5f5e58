package export

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/conditions"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/schemas"
)

const summaryHeader = `recording channel atom label annotation events seconds rate_per_min share
	amplitude duration_s peak_to_peak area rise_s decay_s frequency_hz fit interval_median_s interval_sd_s interval_rmssd_s
	unit group model status`

// class is the atoms of one name, or an atom without any.
type class struct {
	label, model string
	atom         int32
}

// occurrence is what a summary keeps of an event.
type occurrence struct {
	time   float64
	sample int64
	after  uint64     // a bit for each other class that its place has had since its own last event
	values [8]float32 // its amplitude and measures, in the header's order; NaN for null
}

// place is a channel that is coded alone, or a group.
type place struct {
	channels []*channel // in order
	trains   []*train
	byClass  map[class]*train
}

// train is the events of a class in one place.
type train struct {
	class
	atoms    []string
	events   []occurrence
	channels map[string]int // on which they peak
	others   uint64
}

// summaryRow is a row of summary.csv, with its class.
type summaryRow struct {
	class
	cells []string
}

// summary gathers one recording's events at a time.
type summary struct {
	*selection
	run         *runinfo.Run
	annotations conditions.Annotations
	usable      map[conditions.Channel]spans.Set
	statuses    map[string]string
	byRecording map[string][]*channel

	places   map[string]*place // by channel
	rows     []summaryRow
	occurred map[class]bool
}

// newSummary also returns what is doubtful about the annotations that are added.
func newSummary(ctx context.Context, chosen *selection, added annotations.Options) (s *summary, warnings []string, err error) {
	s = &summary{selection: chosen, byRecording: map[string][]*channel{}, occurred: map[class]bool{}}
	for name, c := range chosen.channels {
		s.byRecording[name.recording] = append(s.byRecording[name.recording], c)
	}
	if s.run, err = runinfo.Load(s.dir); errors.Is(err, fs.ErrNotExist) { // `sink` writes none
		s.run = new(runinfo.Run)
	} else if err != nil {
		return nil, nil, err
	}
	s.statuses = s.run.Statuses()
	if s.annotations, warnings, err = conditions.Load(ctx, s.dir, s.run, added); err != nil {
		return nil, nil, err
	}
	s.usable, err = conditions.Usable(ctx, s.dir)
	return s, warnings, err
}

func (s *summary) classOf(model string, atom int32) class {
	if name := s.names.Of(model, atom); name != "" {
		return class{label: name}
	}
	return class{model: model, atom: atom}
}

// begin starts a recording. Each of its places has a train for every class that could occur there, so that a count of 0 is stated.
func (s *summary) begin(name string) {
	channels := s.byRecording[name]
	slices.SortFunc(channels, func(a, b *channel) int { return cmp.Compare(a.Channel, b.Channel) })
	s.places = map[string]*place{}
	groups := map[string]*place{}
	for _, c := range channels {
		p := groups[c.Group]
		if p == nil || c.Group == "" {
			p = &place{byClass: map[class]*train{}}
			for _, a := range s.atoms {
				if class := s.classOf(a.Model, a.Atom); a.Model == c.Model {
					t := p.train(class)
					t.atoms = append(t.atoms, integer(a.Atom))
				} else if class.label != "" {
					p.train(class)
				}
			}
		}
		p.channels, groups[c.Group], s.places[c.Channel] = append(p.channels, c), p, p
	}
}

func (p *place) train(c class) *train {
	if p.byClass[c] == nil {
		p.byClass[c] = &train{class: c, channels: map[string]int{}}
		p.trains = append(p.trains, p.byClass[c])
	}
	return p.byClass[c]
}

func (s *summary) write(e *schemas.Event, _ *channel) error {
	p := s.places[e.Channel]
	own := p.train(s.classOf(e.Model, e.Atom))
	o := occurrence{time: e.TimeS, sample: e.Sample, after: own.others}
	for i, m := range [...]schemas.Measure{{Value: e.Amplitude, Valid: true}, e.DurationS, e.PeakToPeak, e.Area, e.RiseS, e.DecayS, e.FrequencyHz, e.Fit} {
		if o.values[i] = float32(math.NaN()); m.Valid {
			o.values[i] = float32(m.Value)
		}
	}
	bit := uint64(1) << (slices.Index(p.trains, own) % 64)
	for _, t := range p.trains {
		t.others |= bit
	}
	own.events, own.others, s.occurred[own.class] = append(own.events, o), 0, true
	own.channels[e.Channel]++
	return nil
}

func (s *summary) finish() error { return nil }

// end turns the recording's trains into rows.
func (s *summary) end() {
	covered := map[float64]map[string]spans.Set{} // by rate
	for _, name := range slices.Sorted(maps.Keys(s.places)) {
		p := s.places[name]
		first := p.channels[0]
		if first.Channel != name {
			continue
		}
		if covered[first.RateHz] == nil {
			covered[first.RateHz] = s.annotations.Spans(first.Recording.Recording, first.RateHz)
			covered[first.RateHz][""] = spans.Set{{math.MinInt64, math.MaxInt64}}
		}
		if !slices.ContainsFunc(p.trains, func(t *train) bool { return len(t.events) > 0 }) {
			p.trains = append(p.trains, &train{class: nothing})
		}
		for _, t := range p.trains {
			s.addRows(p, t, covered[first.RateHz])
		}
	}
}

// nothing is the class of a row for a place without events. It is left out if the place has other rows.
var nothing = class{atom: -1}

func (s *summary) addRows(p *place, t *train, covered map[string]spans.Set) {
	c := slices.MaxFunc(p.channels, func(a, b *channel) int { return t.channels[a.Channel] - t.channels[b.Channel] })
	name := c.Recording.Recording
	usable := s.usable[conditions.Channel{Recording: name, Channel: c.Channel}]
	var joins []float64
	if source := s.run.Source(name); source != nil {
		if joins = source.Joins; source.Seconds > 0 { // the last sample at the fitting rate may reach past the file's end
			usable = usable.Within(spans.Set{{0, int64(math.Round(source.Seconds * c.RateHz))}})
		}
	}
	intervals := intervalsOf(t.events, usable, joins)
	for _, label := range slices.Sorted(maps.Keys(covered)) {
		var own []occurrence
		var between []float64
		all := 0
		for _, span := range covered[label] {
			if first, stop := t.within(span); first < stop {
				own, between = append(own, t.events[first:stop]...), append(append(between, math.NaN()), intervals[first+1:stop]...)
			}
			for _, other := range p.trains {
				first, stop := other.within(span)
				all += stop - first
			}
		}
		events, seconds := float64(len(own)), float64(usable.Within(covered[label]).Count())/c.RateHz
		cells := []string{asText(name), asText(c.Channel), strings.Join(t.atoms, "+"), asText(t.label), asText(label),
			integer(len(own)), decimal(math.Round(seconds*1e6) / 1e6), rounded(60 * events / seconds), rounded(events / float64(all))}
		middle, sd, rmssd := variability(between)
		cells = append(append(cells, medians(own)...), rounded(middle), rounded(sd), rounded(rmssd))
		s.rows = append(s.rows, summaryRow{t.class, append(cells, asText(c.Unit), asText(c.Group), asText(c.Model), s.statuses[name])})
	}
}

// within returns the range of the events that peak in a span.
func (t *train) within(span [2]int64) (first, stop int) {
	from := func(sample int64) int {
		return sort.Search(len(t.events), func(i int) bool { return t.events[i].sample >= sample })
	}
	return from(span[0]), from(span[1])
}

func medians(events []occurrence) (cells []string) {
	values := make([]float64, len(events))
	for column := range len(occurrence{}.values) {
		for i := range events {
			values[i] = float64(events[i].values[column])
		}
		cells = append(cells, rounded(median(values)))
	}
	return cells
}

// rounded gives the digits that single precision holds, and nothing for what is not a number.
func rounded(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', 7, 64)
}

// writeTo leaves out the classes that have no event anywhere, and adds a row for each recording that has no results at all.
func (s *summary) writeTo(w io.Writer) error {
	header := strings.Fields(summaryHeader)
	var rows [][]string
	stated := map[[2]string]bool{} // by recording and channel
	for _, row := range s.rows {
		at := [2]string{row.cells[0], row.cells[1]}
		if s.occurred[row.class] || row.class == nothing && !stated[at] {
			rows, stated[at] = append(rows, row.cells), stated[at] || row.class != nothing
		}
	}
	for name, status := range s.statuses {
		if _, stored := slices.BinarySearch(s.recordings, name); !stored && len(s.Recordings) == 0 {
			row := make([]string, len(header))
			row[0], row[len(row)-1] = asText(name), status
			rows = append(rows, row)
		}
	}
	slices.SortStableFunc(rows, func(a, b []string) int { return cmp.Compare(a[0], b[0]) })
	return csv.NewWriter(w).WriteAll(append([][]string{header}, rows...))
}
