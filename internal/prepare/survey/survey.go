package survey

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/prepare/preset"
)

// A rung of length L has the band from lowestCycles/L to highestCycles/L, and at most atomSamples samples to an atom.
// It needs leastSamples to an atom, and a signal of leastAtoms lengths.
const (
	lowestCycles  = 0.3
	highestCycles = 20
	atomSamples   = 64
	leastSamples  = 12
	leastAtoms    = 6
)

// ladder holds the atom lengths in milliseconds: octaves, in round numbers.
var ladder = []time.Duration{2, 4, 8, 16, 32, 64, 125, 250, 500, 1000, 2000, 4000, 8000, 16000}

// Scale is an atom length with its band and fitting rate. Frequencies are in Hz, and 0 for none.
type Scale struct {
	AtomLength                  time.Duration
	Highpass, Lowpass, Resample float64
}

// Default is the scale that applies without a survey.
var Default = Scale{AtomLength: preset.Default.AtomLength, Highpass: preset.Default.Highpass}

// ScaleOf returns the rung of a length, for signal of a rate. A length of 0 stands for the Default.
func ScaleOf(length time.Duration, rate float64) Scale {
	if length == 0 {
		return Default
	}
	perSecond := 1 / length.Seconds()
	highpass, _ := strconv.ParseFloat(strconv.FormatFloat(lowestCycles*perSecond, 'g', 2, 64), 64)
	filters := preset.Fit(dsp.Settings{Highpass: highpass, Lowpass: highestCycles * perSecond, Resample: atomSamples * perSecond}, rate, true, true)
	return Scale{length, filters.Highpass, filters.Lowpass, filters.Resample}
}

// Length returns what ScaleOf takes.
func (s Scale) Length() time.Duration {
	if s == Default {
		return 0
	}
	return s.AtomLength
}

// Flags returns those that give a scale.
func (s Scale) Flags() string {
	if s == Default {
		return "--preset " + preset.None
	}
	flags := fmt.Sprintf("--atom-length %v --highpass %g", s.AtomLength, s.Highpass)
	if s.Lowpass > 0 {
		flags += fmt.Sprintf(" --lowpass %g", s.Lowpass)
	}
	if s.Resample > 0 {
		flags += fmt.Sprintf(" --resample %g", s.Resample)
	}
	return flags
}

// Event is an occurrence that the method found in a trial, at a position counted from the trial's first sample.
type Event struct {
	Trial, Atom int
	Peak, Score float64
}

// Atom is a waveform that the method found, on the channel where it is largest.
type Atom struct {
	Waveform []float64
	Rhythm   bool
	Events   int
}

// Found is what the method makes of a rung's trials.
type Found struct {
	Atoms  []Atom
	Events []Event
	// Energy and Residual hold each trial's sum of squares, before and after its events are taken off.
	Energy, Residual []float64
}

// Method learns atoms from trials, and codes those with them.
type Method func(ctx context.Context, g *grid.Geometry, trials []Trial) (Found, error)

// Rung is what was found at one scale.
type Rung struct {
	Scale
	FitRate float64
	// Seconds is how much signal it saw, and Events how many it found there.
	Seconds float64
	Events  int
	Atoms   []Atom
	// Explained is the share of a typical trial's variance that its events explain.
	Explained float64
	// Agreement, from 0 to 1, is that of its events with those of the rungs beside it.
	Agreement float64

	score float64    // the median of its events
	times []float64  // of its events in the sample, in order
	seen  []interval // in order
}

// Rate is in events a second.
func (r *Rung) Rate() float64 { return float64(r.Events) / max(r.Seconds, 1e-9) }

// Result is a survey's.
type Result struct {
	// Rungs are in order of length. The Default follows them, if the signal suits it.
	Rungs []Rung
	// Chosen indexes Rungs, and is −1 if there are none. Where nothing recurs it is the last.
	Chosen int
	// Others indexes the rungs at which something else recurs.
	Others []int
	// Seconds is the longest unbroken signal that the sample had.
	Seconds float64
}

// Options say how to survey.
type Options struct {
	// Request returns what the user's settings ask of the signal at a scale: they may add a notch, or fix the band.
	Request func(Scale) (grid.Request, error)
	// Progress, if not nil, is told how many rungs are done.
	Progress func(done, all int)
}

// Run surveys a sample.
func Run(ctx context.Context, s *Sample, method Method, o Options) (*Result, error) {
	var scales []Scale
	for _, milliseconds := range ladder {
		length := milliseconds * time.Millisecond
		if samples := length.Seconds() * s.rate; samples >= leastSamples && samples*leastAtoms <= float64(s.length) {
			scales = append(scales, ScaleOf(length, s.rate))
		}
	}
	scales = append(scales, Default)
	result := &Result{Seconds: float64(s.longest) / s.rate}
	for i, scale := range scales {
		if o.Progress != nil {
			o.Progress(i, len(scales))
		}
		request, err := o.Request(scale)
		if err != nil {
			return nil, err
		}
		g, err := request.Within(s.rate, s.longest)
		if err != nil { // the signal has no room for this scale
			continue
		}
		trials, seen := s.cut(g)
		found, err := method(ctx, g, trials)
		if err != nil {
			return nil, err
		}
		result.Rungs = append(result.Rungs, newRung(scale, g.FitRate(), trials, seen, found))
	}
	result.choose()
	return result, nil
}

func newRung(scale Scale, fitRate float64, trials []Trial, seen []interval, found Found) Rung {
	r := Rung{Scale: scale, FitRate: fitRate, Events: len(found.Events), Atoms: found.Atoms, seen: seen}
	for _, part := range seen {
		r.Seconds += part.stop - part.start
	}
	var scores, explained []float64
	for _, e := range found.Events {
		t := &trials[e.Trial]
		r.times, scores = append(r.times, t.at+(float64(t.Start)+e.Peak)/fitRate), append(scores, e.Score)
	}
	slices.Sort(r.times)
	for i, energy := range found.Energy {
		if energy > 0 {
			explained = append(explained, max(1-found.Residual[i]/energy, 0))
		}
	}
	// The median is deaf to artifacts, and the mean hears events that are rarer than trials.
	r.score, r.Explained = median(scores), (median(explained)+floats.Sum(explained)/float64(max(len(explained), 1)))/2
	return r
}

// median sorts values, and is 0 for none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
