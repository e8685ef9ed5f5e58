package events

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// Two cycles lie at least cycleGap periods apart: further than the opposite crest.
	cycleGap = 0.6
	// PeriodReach is the factor by which a trial's period may differ from its rhythm's.
	PeriodReach = 2.3
)

// CycleFinder finds a rhythm's cycles. It takes the trial's own period from its spectrum, and stretches the atoms to that.
// If the peak stands out from the aperiodic part, each maximum of the weighted correlation with them is a cycle.
// It costs one convolution for each atom. The zero value is ready.
type CycleFinder struct {
	// Cycles are in order of peak, as activations of the atoms that were given. All have the score of the trial as a whole.
	Cycles []Event
	// Period is the trial's, and Residual the signal less the cycles. Both hold only if there are cycles.
	Period   float64
	Residual []float64

	rhythm     *Rhythm
	stretches  map[int]*Rhythm // of rhythm, by quarter octaves
	peaks      background.PeakFinder
	course     []float64
	correlator workset.Correlator
	indices    []int32
}

// Find takes a signal without the transients that are foreign to the rhythm. whole reports whether a span of it carries signal throughout.
func (f *CycleFinder) Find(r *Rhythm, threshold float64, band background.Band, signal, weights []float64, whole func(start, stop int) bool) {
	f.Cycles = f.Cycles[:0]
	f.course = buffer.Resized(f.course, len(signal)/r.Channels())
	shape.Project(f.course, signal, r.pattern, 0)
	periods := background.Periods{Shortest: max(r.Period/PeriodReach, 2), Longest: r.Period * PeriodReach, Usual: r.Period}
	peak := f.peaks.Strongest(f.course, band, periods, whole)
	if !(peak.Score >= threshold) {
		return
	}
	f.Period = peak.Period
	stretched := f.stretch(r)
	if stretched.Onsets(signal) < 3 {
		return
	}
	f.findMaxima(stretched, signal, weights)
	f.Residual = append(f.Residual[:0], signal...)
	kept := f.Cycles[:0]
	for _, e := range f.Cycles {
		// A cycle no larger than the aperiodic part is a pause in the rhythm.
		onset := stretched.peak(e) - r.peaks[e.Atom]
		if e.Value*stretched.height > peak.Aperiodic && onset >= 0 && onset < r.Onsets(signal) {
			stretched.AddOne(f.Residual, e.Atom, e.Onset, -e.Value)
			e.Onset, e.Score = onset, peak.Score
			kept = append(kept, e)
		}
	}
	f.Cycles = kept
}

// stretch returns the rhythm at about the trial's period.
func (f *CycleFinder) stretch(r *Rhythm) *Rhythm {
	const stepsPerOctave = 4
	if f.rhythm != r {
		f.rhythm, f.stretches = r, map[int]*Rhythm{0: r}
	}
	step := int(math.Round(stepsPerOctave * math.Log2(f.Period/r.Period)))
	if f.stretches[step] == nil {
		f.stretches[step] = r.stretched(math.Exp2(float64(step) / stepsPerOctave))
	}
	return f.stretches[step]
}

func (r *Rhythm) peak(e Event) int { return e.Onset + r.peaks[e.Atom] }

// Phase returns where a sample lies between the peaks of two successive cycles, from 0 to 2π, and whether it does.
func (f *CycleFinder) Phase(sample int) (phase float64, within bool) {
	next, _ := slices.BinarySearchFunc(f.Cycles, sample, func(e Event, sample int) int { return f.rhythm.peak(e) - sample })
	if next == 0 || next == len(f.Cycles) {
		return 0, false
	}
	before, after := f.rhythm.peak(f.Cycles[next-1]), f.rhythm.peak(f.Cycles[next])
	return 2 * math.Pi * float64(sample-before) / float64(after-before), float64(after-before) < 2*f.Period
}

// findMaxima sets Cycles to the maxima of the correlation that have no larger one close by.
func (f *CycleFinder) findMaxima(r *Rhythm, signal, weights []float64) {
	f.correlator.Correlate(r.matched, signal, weights)
	for k, overlapGain := range r.overlapGains {
		row, unit := f.correlator.Row(k), f.correlator.Unit()/overlapGain
		f.indices = buffer.Resized(f.indices, len(row)/2+8)
		for _, i := range f.indices[:kernel.Peaks(f.indices, row, 0)] {
			offset, _ := shape.Top(float64(row[i]), float64(row[i+1]), float64(row[i+2]))
			f.Cycles = append(f.Cycles, Event{Activation: workset.Activation{Atom: k, Onset: int(i) + 1, Value: unit * float64(row[i+1])}, Offset: offset})
		}
	}
	slices.SortStableFunc(f.Cycles, func(a, b Event) int { return r.peak(a) - r.peak(b) })
	kept := f.Cycles[:0]
	for _, e := range f.Cycles {
		switch last := len(kept) - 1; {
		case last < 0 || float64(r.peak(e)-r.peak(kept[last])) > cycleGap*f.Period:
			kept = append(kept, e)
		case e.Value > kept[last].Value:
			kept[last] = e
		}
	}
	f.Cycles = kept
}
