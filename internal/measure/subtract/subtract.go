// Package subtract takes events out of an unfiltered signal.
//
// An atom describes the filtered signal, and a high-pass may have taken half of a slow wave. So each class of events gets
// a template from the signal itself: the mean around its events, above the straight line between the window's ends.
// Each event then varies that template in size, time and length, as far as events differ by more than noise.
package subtract

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// Overlapping events are told apart in so many rounds of averaging what is left.
	rounds = 6
	// The line under a window joins the means of this share of it at each end.
	endShare = 0.1
	// A template ends where it stays under this share of its peak, or under so many standard errors: more than chance gives
	// any of its hundreds of samples.
	edgeShare, edgeErrors = 0.01, 4.5
)

// Class is the events of one atom.
type Class struct {
	// Before and After are how many samples the atom reaches from its peak.
	Before, After int
	Events        []Event
}

// Event is an atom's peak. Only the ratios of a class's sizes count.
type Event struct {
	Sample int
	Size   float64
}

// From subtracts the events from a channel, in place. Samples away from them stay exactly as they are.
// A sample that is not finite parts the signal: no event reaches across it.
func From(samples []float64, classes []Class) {
	var all []*template
	for _, class := range classes {
		if t := newTemplate(class, samples); t != nil {
			all = append(all, t)
		}
	}
	rest := slices.Clone(samples)
	for range rounds {
		for _, t := range all {
			t.improve(rest)
		}
	}
	for _, t := range all {
		t.trim(rest)
		for _, e := range t.events {
			e.add(samples, -e.size, t.shape)
		}
	}
	for _, t := range all {
		t.subtractVariations(samples)
	}
}

// window is an event's place: its template begins at onset, and the part from first up to stop has signal.
type window struct {
	onset, first, stop int
	size               float64
}

func (w window) in(samples []float64) []float64 { return samples[w.onset+w.first : w.onset+w.stop] }

func (w window) add(samples []float64, factor float64, shape []float64) {
	floats.AddScaled(w.in(samples), factor, shape[w.first:w.stop])
}

// template is the shape that a class has on one channel.
type template struct {
	shape  []float64
	peak   int
	events []window // in order
	whole  []window // those that it is learnt from
	step   float64  // the share of each round's correction that is taken
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// newTemplate makes the window half an atom longer on each side, where the events leave room, since the unfiltered wave may be.
func newTemplate(c Class, samples []float64) *template {
	events := slices.DeleteFunc(slices.Clone(c.Events), func(e Event) bool {
		return e.Sample < 0 || e.Sample >= len(samples) || !finite(samples[e.Sample]) || e.Size == 0 || !finite(e.Size)
	})
	if len(events) == 0 || c.Before < 0 || c.After < 0 {
		return nil
	}
	slices.SortFunc(events, func(a, b Event) int { return a.Sample - b.Sample })
	var intervals, sizes []float64
	for i, e := range events {
		if sizes = append(sizes, math.Abs(e.Size)); i > 0 {
			intervals = append(intervals, float64(e.Sample-events[i-1].Sample))
		}
	}
	length, room, usual := c.Before+c.After+1, float64(len(samples)), median(sizes)
	if len(intervals) > 0 {
		room = max(median(intervals), 1)
	}
	pad := max(min(length/2, (int(room)-length)/2), 0)
	t := &template{shape: make([]float64, length+2*pad), peak: c.Before + pad}
	t.step = 1 / math.Ceil(float64(len(t.shape))/room) // a sample in several windows would else be corrected several times
	for _, e := range events {
		w := window{onset: e.Sample - t.peak, first: t.peak, stop: t.peak + 1, size: math.Abs(e.Size) / usual}
		for w.first > max(0, -w.onset) && finite(samples[w.onset+w.first-1]) {
			w.first--
		}
		for w.stop < min(len(t.shape), len(samples)-w.onset) && finite(samples[w.onset+w.stop]) {
			w.stop++
		}
		if t.events = append(t.events, w); w.stop-w.first == len(t.shape) {
			t.whole = append(t.whole, w)
		}
	}
	if len(t.whole) < len(t.events)/2+1 { // as in short epochs
		t.whole = t.events
	}
	return t
}

// eachLevelled calls visit with each window of the rest, less the line between its ends.
func (t *template) eachLevelled(rest []float64, visit func(w window, levelled []float64)) {
	levelled := make([]float64, len(t.shape))
	for _, w := range t.whole {
		own := w.in(rest)
		n, end := len(own), max(int(endShare*float64(len(own))), 1)
		first, last := floats.Sum(own[:end])/float64(end), floats.Sum(own[n-end:])/float64(end)
		slope := (last - first) / float64(max(n-end, 1))
		for i, v := range own {
			levelled[i] = v - first - slope*(float64(i)-float64(end-1)/2)
		}
		visit(w, levelled[:n])
	}
}

// improve adds Σ size × rest / Σ size² to the template, and takes that off the rest.
func (t *template) improve(rest []float64) {
	change, weights := make([]float64, len(t.shape)), make([]float64, len(t.shape))
	t.eachLevelled(rest, func(w window, levelled []float64) {
		floats.AddScaled(change[w.first:w.stop], w.size, levelled)
		floats.AddConst(w.size*w.size, weights[w.first:w.stop])
	})
	for i, weight := range weights {
		if weight > 0 {
			change[i] *= t.step / weight
		}
	}
	floats.Add(t.shape, change)
	for _, e := range t.events {
		e.add(rest, -e.size, change)
	}
}

// trim cuts the template down to where it stands out, fades it from there, and gives the events that window.
func (t *template) trim(rest []float64) {
	var energy, count, sizes float64
	t.eachLevelled(rest, func(w window, levelled []float64) {
		energy, count, sizes = energy+floats.Dot(levelled, levelled), count+float64(len(levelled)), sizes+w.size*w.size
	})
	level := max(edgeShare*floats.Norm(t.shape, math.Inf(1)), edgeErrors*math.Sqrt(energy/count/sizes))
	standsOut := func(v float64) bool { return math.Abs(v) > level }
	first, last := slices.IndexFunc(t.shape, standsOut), len(t.shape)-1
	if first < 0 {
		t.events = nil
		return
	}
	for !standsOut(t.shape[last]) {
		last--
	}
	fade := (last-first)/4 + 1
	from, to := max(first-fade, 0), min(last+fade+1, len(t.shape))
	for i := from; i < to; i++ {
		if beyond := max(first-i, i-last); beyond > 0 {
			t.shape[i] *= 0.5 + 0.5*math.Cos(math.Pi*float64(beyond)/float64(fade+1))
		}
	}
	t.shape, t.peak = t.shape[from:to], t.peak-from
	for i, e := range t.events {
		t.events[i] = window{e.onset + from, max(e.first-from, 0), min(e.stop, to) - from, e.size}
	}
	t.events = slices.DeleteFunc(t.events, func(e window) bool { return e.first >= e.stop })
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
