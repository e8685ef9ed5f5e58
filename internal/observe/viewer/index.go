package viewer

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sort"
	"sync"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
	"github.com/acscflow/acscflow/schemas"
)

// index is one recording in outline: 16 bytes for each event and 24 for each trial. Its maps are by channel, in order of time.
type index struct {
	recording   string
	channels    []*traces.Channel
	byName      map[string]*traces.Channel
	start, stop float64 // seconds
	atomSeconds float64 // of the longest atom

	marks       map[string][]mark
	atoms       []*atomTotals // by a mark's atom
	slots       map[names.Atom]uint16
	trials      map[string][]trial
	artifacts   map[string][]span
	gaps        map[string][]store.Gap
	annotations []store.Annotation

	events, weights, activations blocks
	gapRows                      cursor
	outline                      *outline
}

// mark is an event, with what it can be sorted by.
type mark struct {
	time  float64
	score float32
	fit   uint16 // from 0 to fullFit, or noFit
	atom  uint16
}

const (
	noFit   = math.MaxUint16
	fullFit = noFit - 1
)

// atomTotals sums an atom's events.
type atomTotals struct {
	names.Atom
	events, withFit int64
	sizes           map[string]*meanSize // by channel
}

type meanSize struct{ sum, events float64 }

type trial struct {
	from    float64 // seconds
	seconds float32
	level   float32 // the filtered signal's RMS
	weight  float32 // the lowest outside gaps; NaN if it is all gap
}

func (t trial) to() float64 { return t.from + float64(t.seconds) }

// span is in seconds.
type span struct {
	From, To float64
	Label    string `json:",omitempty"`
}

func newIndex(dir, recording string) *index {
	return &index{recording: recording, start: math.Inf(1), stop: math.Inf(-1), marks: map[string][]mark{}, slots: map[names.Atom]uint16{},
		trials: map[string][]trial{}, artifacts: map[string][]span{}, gaps: map[string][]store.Gap{}, outline: newOutline(dir)}
}

// update reads the tables' new rows side by side. Each reader has fields of its own.
func (x *index) update(dir string, c *catalog) error {
	x.channels, x.byName = c.channels[x.recording], map[string]*traces.Channel{}
	for _, channel := range x.channels {
		x.byName[channel.Channel] = channel
	}
	for _, a := range c.atomsOf(x.channels) {
		x.atomSeconds = max(x.atomSeconds, float64(len(a.Waveform))/a.RateHz)
	}
	readers := []func(string) error{x.readEvents, x.readWeights, x.readActivations, x.readSpans}
	errs := make([]error, len(readers))
	var reading sync.WaitGroup
	for i, read := range readers {
		reading.Go(func() { errs[i] = read(dir) })
	}
	reading.Wait()
	return errors.Join(errs...)
}

func (x *index) readEvents(dir string) error {
	err := readNew(&x.events.cursor, store.Events, dir, func(place int64, e *schemas.Event) {
		if e.Recording == x.recording {
			x.events.add(place, e.TimeS, e.TimeS)
			x.addEvent(e)
		}
	}, store.Of(x.recording), store.Without("id", "timestamp", "sample", "weight", "dictionary_version", "group",
		"onset_s", "duration_s", "peak_to_peak", "area", "rise_s", "decay_s", "frequency_hz"))
	sortEach(x.marks, func(m mark) float64 { return m.time })
	return err
}

func (x *index) addEvent(e *schemas.Event) {
	id := names.Atom{Model: e.Model, Number: e.Atom}
	slot, known := x.slots[id]
	if !known {
		if len(x.atoms) > math.MaxUint16 {
			return
		}
		slot = uint16(len(x.atoms))
		x.slots[id], x.atoms = slot, append(x.atoms, &atomTotals{Atom: id, sizes: map[string]*meanSize{}})
	}
	a, m := x.atoms[slot], mark{time: e.TimeS, score: float32(e.Score), fit: noFit, atom: slot}
	if e.Fit.Valid {
		m.fit = uint16(fullFit * min(max(e.Fit.Value, 0), 1))
		a.withFit++
	}
	size := a.sizes[e.Channel]
	if size == nil {
		size = new(meanSize)
		a.sizes[e.Channel] = size
	}
	a.events, size.sum, size.events = a.events+1, size.sum+math.Abs(e.Amplitude), size.events+1
	x.marks[e.Channel] = append(x.marks[e.Channel], m)
}

func (x *index) readWeights(dir string) error {
	err := readNew(&x.weights.cursor, store.TrialWeights, dir, func(place int64, w *store.Weights) {
		if w.Recording != x.recording || !(w.RateHz > 0) || w.Samples <= 0 {
			return
		}
		from, to := float64(w.Start)/w.RateHz, float64(w.Start+int64(w.Samples))/w.RateHz
		x.weights.add(place, from, to)
		x.start, x.stop = min(x.start, from), max(x.stop, to)
		lowest := float32(math.NaN())
		for _, weight := range w.Weights {
			if weight > 0 && !(weight >= lowest) {
				lowest = weight
			}
		}
		x.trials[w.Channel] = append(x.trials[w.Channel], trial{from, float32(to - from), float32(math.Sqrt(w.Energy / float64(w.Samples))), lowest})
		for first, stop := range w.Artifacts() {
			start, _ := w.Block(first)
			end, _ := w.Block(stop)
			x.artifacts[w.Channel] = append(x.artifacts[w.Channel], span{From: float64(start) / w.RateHz, To: float64(end) / w.RateHz})
		}
	}, store.Of(x.recording), store.Without("scale", "lambda", "residual_energy", "dictionary_version"))
	sortEach(x.trials, func(t trial) float64 { return t.from })
	sortEach(x.artifacts, func(s span) float64 { return s.From })
	return err
}

func (x *index) readActivations(dir string) error {
	return readNew(&x.activations.cursor, store.Activations, dir, func(place int64, z *store.Activation) {
		if z.Recording != x.recording {
			return
		}
		if c := x.byName[z.Channel]; c != nil {
			at := float64(z.Onset) / c.FitRateHz
			x.activations.add(place, at, at)
		} else { // the channel came after the catalog was read
			x.activations.add(place, math.Inf(-1), math.Inf(1))
		}
	}, store.Of(x.recording), store.Without("model", "atom", "value", "dictionary_version"))
}

func (x *index) readSpans(dir string) error {
	x.annotations = nil
	for a, err := range store.Annotations(dir) {
		if err != nil {
			return err
		}
		if a.Recording == x.recording {
			x.annotations = append(x.annotations, a)
		}
	}
	slices.SortStableFunc(x.annotations, func(a, b store.Annotation) int { return cmp.Compare(a.OnsetS, b.OnsetS) })
	err := readNew(&x.gapRows, store.Gaps, dir, func(_ int64, g *store.Gap) {
		if g.Recording == x.recording {
			x.gaps[g.Channel] = append(x.gaps[g.Channel], *g)
		}
	}, store.Of(x.recording))
	sortEach(x.gaps, func(g store.Gap) float64 { return float64(g.Start) })
	return err
}

// sortEach has little to do, since rows are stored nearly in order of time.
func sortEach[T any](lists map[string][]T, time func(T) float64) {
	byTime := func(a, b T) int { return cmp.Compare(time(a), time(b)) }
	for _, list := range lists {
		if !slices.IsSortedFunc(list, byTime) {
			slices.SortStableFunc(list, byTime)
		}
	}
}

// between returns the part of a sorted list whose times lie in [from, to].
func between[T any](list []T, time func(T) float64, from, to float64) []T {
	list = list[sort.Search(len(list), func(i int) bool { return time(list[i]) >= from }):]
	return list[:sort.Search(len(list), func(i int) bool { return time(list[i]) > to })]
}
