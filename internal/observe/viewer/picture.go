package viewer

import (
	"context"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/results/traces"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	mostColumns     = 4000
	mostRows        = 512
	markColumns     = 3 // that one event's mark takes
	mostAnnotations = 2000
)

// window is what a picture is asked to show.
type window struct {
	Recording  string
	From, To   float64 // seconds
	Columns    int
	Channels   []int // places in the overview's list
	Unfiltered bool
	Slot       int // the atom whose events must show where there is no room for all; -1 for none
}

func (w window) column() float64 { return (w.To - w.From) / float64(w.Columns) }

// picture is some channels over a window.
type picture struct {
	Rows        []*row
	Annotations []span
	Close       bool    // the window is short enough for the signal and the fit to be read for it
	Outlined    float64 // otherwise, the share of the signal's outline that has been read so far
	Problem     string  // why the signal cannot be shown
}

type row struct {
	Signal, Fit     *trace
	Level           *trace // ±RMS of each trial, which stands in for a signal that is not there
	Weights         *trace
	Gaps, Artifacts []span

	Times    packed[float64] // of the events
	Slots    packed[uint16]
	Channels packed[uint16] // in a group, an event may be largest on a channel that is not shown

	channel *traces.Channel
	place   int
}

func (v *Viewer) picture(ctx context.Context, w window) (*picture, error) {
	x, err := v.open(w.Recording)
	if err != nil {
		return nil, err
	}
	if err := w.check(x); err != nil {
		return nil, err
	}
	x.outline.pause()
	p := &picture{Annotations: x.annotationsIn(w), Close: x.isClose(w), Outlined: 1}
	for _, place := range w.Channels {
		c := x.channels[place]
		p.Rows = append(p.Rows, &row{channel: c, place: place, Gaps: x.gapsIn(c, w), Artifacts: visible(x.artifacts[c.Channel], w)})
	}
	for _, r := range p.Rows {
		x.addEvents(r, p.Rows, w)
	}
	if p.Close {
		err = v.drawClose(ctx, x, w, p.Rows)
	} else if v.sources.Problem(w.Recording) == "" {
		p.Outlined, p.Problem = x.outline.draw(x, w, p.Rows)
	}
	if p.Problem == "" {
		p.Problem = v.sources.Problem(w.Recording)
	}
	for _, r := range p.Rows {
		x.addTrials(r, w, r.Signal == nil || p.Outlined < 1)
	}
	return p, err
}

func (w window) check(x *index) error {
	const longest = 1e10 // seconds
	switch {
	case !(-longest < w.From && w.From < w.To && w.To < longest):
		return usage.Errorf("from %g s to %g s is no span of time", w.From, w.To)
	case w.Columns < 1 || w.Columns > mostColumns || len(w.Channels) > mostRows:
		return usage.Errorf("a picture has 1 to %d columns, and at most %d channels", mostColumns, mostRows)
	case slices.ContainsFunc(w.Channels, func(place int) bool { return place < 0 || place >= len(x.channels) }):
		return usage.Errorf("%q has only %d channels", w.Recording, len(x.channels))
	}
	return nil
}

// visible returns the spans that reach into a window, with like ones joined where no column lies between them. They must be in order.
func visible(spans []span, w window) (kept []span) {
	latest := map[string]int{}
	for _, s := range spans {
		if s.To < w.From || s.From > w.To {
			continue
		}
		if i, seen := latest[s.Label]; seen && s.From < kept[i].To+w.column() {
			kept[i].To = max(kept[i].To, s.To)
		} else {
			latest[s.Label], kept = len(kept), append(kept, s)
		}
	}
	return kept
}

func (x *index) gapsIn(c *traces.Channel, w window) []span {
	var spans []span
	for _, g := range x.gaps[c.Channel] {
		spans = append(spans, span{float64(g.Start) / c.RateHz, float64(g.Stop) / c.RateHz, g.Reason})
	}
	return visible(spans, w)
}

func (x *index) annotationsIn(w window) []span {
	spans := make([]span, len(x.annotations))
	for i, a := range x.annotations {
		spans[i] = span{a.OnsetS, a.OnsetS + a.DurationS, a.Label}
	}
	spans = visible(spans, w)
	if len(spans) <= mostAnnotations {
		return spans
	}
	thinned := make([]span, mostAnnotations)
	for i := range thinned {
		thinned[i] = spans[i*len(spans)/mostAnnotations]
	}
	return thinned
}

// addEvents keeps one event in each place of a mark: that of the chosen atom, or else of the rarest, so that rare ones show at any zoom.
// The first row of a group also gets the events of the group's channels that are not shown.
func (x *index) addEvents(r *row, rows []*row, w window) {
	type pick struct {
		time          float64
		slot, channel uint16
		rank          int64 // the lowest wins; 0 is empty
	}
	ranks := make([]int64, len(x.atoms))
	for slot, a := range x.atoms {
		if ranks[slot] = 1 + a.events; slot == w.Slot {
			ranks[slot] = 1
		}
	}
	picks, perSecond := make([]pick, w.Columns/markColumns+1), 1/(markColumns*w.column())
	for _, place := range x.shownOn(r, rows) {
		for _, m := range between(x.marks[x.channels[place].Channel], func(m mark) float64 { return m.time }, w.From, w.To) {
			if p := &picks[min(int((m.time-w.From)*perSecond), len(picks)-1)]; p.rank == 0 || ranks[m.atom] < p.rank {
				*p = pick{m.time, m.atom, uint16(place), ranks[m.atom]}
			}
		}
	}
	for _, p := range picks {
		if p.rank > 0 {
			r.Times, r.Slots, r.Channels = append(r.Times, p.time), append(r.Slots, p.slot), append(r.Channels, p.channel)
		}
	}
}

// shownOn returns the places of the channels whose events a row shows.
func (x *index) shownOn(r *row, rows []*row) []int {
	places := []int{r.place}
	if first := slices.IndexFunc(rows, func(other *row) bool { return together(other.channel, r.channel) }); rows[first] != r {
		return places
	}
	for place, c := range x.channels {
		if together(c, r.channel) && !slices.ContainsFunc(rows, func(shown *row) bool { return shown.place == place }) {
			places = append(places, place)
		}
	}
	return places
}

// together reports whether one atom spans two channels.
func together(a, b *traces.Channel) bool {
	return a == b || a.Group != "" && a.Group == b.Group && a.Model == b.Model
}

// addTrials draws what a row still lacks from the index, a trial at a time.
func (x *index) addTrials(r *row, w window, level bool) {
	weights := newRanges(w.From, w.To, w.Columns)
	if level {
		r.Level = newRanges(w.From, w.To, w.Columns)
	}
	trials := between(x.trials[r.channel.Channel], trial.to, w.From, math.Inf(1))
	for _, t := range between(trials, func(t trial) float64 { return t.from }, math.Inf(-1), w.To) {
		weights.widen(t.from, t.to(), t.weight, t.weight)
		if level {
			r.Level.widen(t.from, t.to(), -t.level, t.level)
		}
	}
	if r.Weights == nil {
		r.Weights = weights.lowest()
	}
}
