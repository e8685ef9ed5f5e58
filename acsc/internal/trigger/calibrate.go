package trigger

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

const (
	fewestEvents  = 8 // in all
	fewestOfAtom  = 3 // for a median
	mostOfAtom    = 400
	shortestSpan  = 8   // strides
	longestSpan   = 512 // strides
	atomsInMemory = 50
	shortestFlat  = 32
	chanceSeconds = 3600 // in which normal noise fires about once
	jumpFactor    = 3    // times the largest step in all but the steepest twentieth of the events
)

// ErrFewEvents means that there is too little to calibrate on.
var ErrFewEvents = errors.New("too few events")

// Event is a known occurrence of an atom.
type Event struct {
	Peak   int // an index into the signal
	Atom   int
	Chosen bool // it should fire
}

// Request describes a signal. Frequencies are in Hz.
type Request struct {
	Rate       float64
	Filters    dsp.Settings
	AtomLength int // samples
}

// calibration is one call of Calibrate.
type calibration struct {
	Design
	signal  [][]float64
	events  []Event
	targets []target // the chosen events that could fire
}

// target is an event, and the samples in which a firing agrees with it.
type target struct{ peak, from, to int }

// Calibrate returns the design that fires most like the chosen events of a signal, and how it does at several levels.
func Calibrate(signal [][]float64, events []Event, r Request) (*Design, []Trade, error) {
	c := &calibration{signal: signal, events: slices.Clone(events)}
	slices.SortStableFunc(c.events, func(a, b Event) int { return cmp.Compare(a.Peak, b.Peak) })
	highest := c.plan(r)
	c.measureLimits()
	c.makeTemplates(c.Span == r.AtomLength)
	if len(c.targets) < fewestEvents {
		return nil, nil, fmt.Errorf("%w: %d can be used, and a trigger needs %d, with at least %d of an atom",
			ErrFewEvents, len(c.targets), fewestEvents, fewestOfAtom)
	}
	// By Rice's formula, noise of frequency f rises through z deviations f·exp(−z²/2) times a second, in each set of taps.
	chances := 0.0
	for _, t := range c.Templates {
		if !t.Rival {
			chances += float64(len(t.Taps)) * highest * chanceSeconds
		}
	}
	c.choose(math.Sqrt(2 * math.Log(max(chances, math.E))))
	return &c.Design, c.trade(), nil
}

// plan sets the filters and the lengths, and returns the highest frequency that passes.
func (c *calibration) plan(r Request) (highest float64) {
	c.Span = r.AtomLength
	var intervals robust.Sample
	for i := 1; i < len(c.events); i++ {
		intervals.Add(float64(c.events[i].Peak - c.events[i-1].Peak))
	}
	if interval := int(intervals.Quantile(0.5)); interval < c.Span { // a rhythm has an event in each cycle
		c.Span = min(max(interval, shortestSpan), c.Span)
	}
	highest = min(cmp.Or(r.Filters.Lowpass, r.Rate), r.Rate/2)
	c.Stride = max(min(int(r.Rate/(6*highest)), c.Span/(4*shortestSpan)), (c.Span+longestSpan-1)/longestSpan)
	if c.Stride > 1 {
		highest = min(highest, r.Rate/float64(4*c.Stride))
	}
	r.Filters.Lowpass = highest
	r.Filters.Highpass = cmp.Or(r.Filters.Highpass, 0.3*r.Rate/float64(r.AtomLength)) // an offset must not count
	c.Sections, c.Settle = dsp.Sections(r.Filters, r.Rate)
	c.Settle = max(c.Settle, r.AtomLength)
	c.Flat = max(shortestFlat, min(int(r.Rate/2), r.AtomLength))
	c.Memory = atomsInMemory * r.AtomLength
	return highest
}

// measureLimits leaves out a channel that is flat or missing at half of the events.
func (c *calibration) measureLimits() {
	for _, x := range c.signal {
		var steepest robust.Sample
		quantum := math.Inf(1)
		for _, e := range c.events {
			largest := 0.0
			for i := max(e.Peak-c.Span/2, 1); i < min(e.Peak+c.Span/2, len(x)); i++ {
				if step := math.Abs(x[i] - x[i-1]); step > 0 && step <= largestValue {
					largest, quantum = max(largest, step), min(quantum, step)
				}
			}
			steepest.Add(largest)
		}
		limits := Limits{}
		if steepest.Quantile(0.5) > 0 {
			limits = Limits{Jump: jumpFactor * steepest.Quantile(0.95), Quantum: quantum}
		}
		c.Channels = append(c.Channels, limits)
	}
}

func (c *calibration) makeTemplates(mayOscillate bool) {
	record, span := newRecord(&c.Design, c.signal), max(c.Span/c.Stride, 4)
	background := record.windows(span, mostWindows)
	if len(background) == 0 {
		return
	}
	w := newWhitener(background)
	length := span + w.order()
	background = record.windows(length, robust.Plenty)

	windows, events := map[int][]*mat.Dense{}, map[int][]Event{}
	stop := func(e Event) int { return (e.Peak+c.Stride/2)/c.Stride + span/2 + 1 }
	for _, e := range c.events {
		events[e.Atom] = append(events[e.Atom], e)
		if window := record.window(stop(e), length); window != nil {
			windows[e.Atom] = append(windows[e.Atom], window)
		}
	}
	usable := 0
	for _, atom := range slices.Sorted(maps.Keys(events)) {
		var templates []Template
		var early []int
		chosen, n := events[atom][0].Chosen, len(windows[atom])
		if n >= fewestOfAtom {
			templates, early = beginnings(windows[atom][max(n-mostOfAtom, 0):], w, mayOscillate)
		}
		for _, t := range templates {
			var magnitudes robust.Sample
			for _, window := range background {
				magnitudes.Add(t.at(window.RawMatrix().Data))
			}
			t.Atom, t.Rival, t.Median = atom, !chosen, max(magnitudes.Quantile(0.5), 1e-6*t.Size)
			c.Templates = append(c.Templates, t)
		}
		if !chosen {
			continue
		}
		// A transient fires near where its beginnings end. An oscillation may be longer than its coherent part.
		before, after := c.Span/4, c.Span/2
		if len(templates) > 0 {
			usable += n
			before = max(before+(early[0]-span/2)*c.Stride, before)
			if len(templates[0].Taps) == 2 {
				before = c.Span
			}
		}
		for _, e := range events[atom] {
			c.targets = append(c.targets, target{e.Peak, e.Peak - before, e.Peak + after})
		}
	}
	slices.SortFunc(c.targets, func(a, b target) int { return cmp.Compare(a.peak, b.peak) })
	if usable < fewestEvents {
		c.targets = c.targets[:usable]
	}
}
