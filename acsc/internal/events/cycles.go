package events

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Two cycles lie at least cycleGap periods apart: further than the opposite crest.
const cycleGap = 0.6

// Rhythm is the atoms of one rhythm, in the signal's own domain, since whitening would flatten its peak.
// Goroutines may share it.
type Rhythm struct {
	// Atoms are as given.
	*workset.Atoms
	Period float64

	peaks []int
	// matched holds each atom with its channels weighted by their noise, so that its product with an
	// occurrence is that occurrence's size.
	matched *workset.Atoms
	// overlapGains holds by how much that product grows when the atom repeats at every cycle.
	overlapGains []float64
	// pattern sums the channels to the rhythm's own course, on which an atom of size 1 has the given height.
	pattern []float64
	height  float64
	meter   *background.PeakMeter
}

// NewRhythm prepares at least one atom, each with the index of its peak. gains are one over each channel's noise.
func NewRhythm(atoms [][]float64, peaks []int, gains []float64) *Rhythm {
	channels := len(gains)
	r := &Rhythm{Atoms: workset.NewAtoms(atoms, channels), peaks: peaks}
	var matched [][]float64
	for _, atom := range atoms {
		weighted := slices.Clone(atom)
		for i := range weighted {
			weighted[i] *= gains[i/r.Len()] * gains[i/r.Len()]
		}
		filter := make([]float64, len(atom))
		kernel.Axpy(filter, 1/max(kernel.Dot(weighted, atom), 1e-300), weighted)
		matched = append(matched, filter)
	}
	r.matched = workset.NewAtoms(matched, channels)
	r.pattern, r.Period = make([]float64, channels), float64(r.Len())
	if leading := shape.Factors(matched[0], channels, 1); len(leading) > 0 {
		r.pattern, r.Period = leading[0].Pattern, min(background.Period(leading[0].Waveform), r.Period)
	}
	course := make([]float64, r.Len())
	shape.Project(course, atoms[0], r.pattern, 0)
	r.height = math.Abs(course[shape.Peak(course)])
	r.meter = background.NewPeakMeter(r.Period)
	for k := range atoms {
		overlapGain := 1.0
		for lag := r.Period; lag < float64(r.Len()); lag += r.Period {
			overlapGain += 2 * r.Overlap(nil, k, k, int(lag), 0) / max(r.Overlap(nil, k, k, 0, 0), 1e-300)
		}
		r.overlapGains = append(r.overlapGains, max(overlapGain, 1))
	}
	return r
}

// Taper returns the window that confines an atom to the cycle around its peak. Such windows add up to 1.
func (r *Rhythm) Taper(k int) []float64 {
	taper := make([]float64, r.Len())
	for l := range taper {
		if turn := float64(l-r.peaks[k]) / r.Period; math.Abs(turn) < 1 {
			taper[l] = 0.5 + 0.5*math.Cos(math.Pi*turn)
		}
	}
	return taper
}

// CycleFinder finds a rhythm's cycles: where its peak stands out from a trial's aperiodic spectrum, each maximum of
// the weighted correlation with its atoms is one. It costs one convolution for each atom. The zero value is ready.
type CycleFinder struct {
	// Cycles are in order of peak. All have the score of the trial as a whole.
	Cycles []Event

	course     []float64
	correlator workset.Correlator
	indices    []int32
}

// Find takes a signal without its transients. whole reports whether a span of it carries signal throughout.
func (f *CycleFinder) Find(r *Rhythm, threshold float64, signal, weights []float64, whole func(start, stop int) bool) {
	f.Cycles = f.Cycles[:0]
	f.course = buffer.Resized(f.course, len(signal)/r.Channels())
	shape.Project(f.course, signal, r.pattern, 0)
	score, aperiodic := r.meter.Measure(f.course, whole)
	if !(score >= threshold) || r.Onsets(signal) < 3 {
		return
	}
	f.correlator.Correlate(r.matched, signal, weights)
	for k, overlapGain := range r.overlapGains {
		row, unit := f.correlator.Row(k), f.correlator.Unit()/overlapGain
		f.indices = buffer.Resized(f.indices, len(row)/2+8)
		// A cycle no larger than the aperiodic part is a pause in the rhythm.
		for _, i := range f.indices[:kernel.Peaks(f.indices, row, float32(aperiodic/r.height/unit))] {
			f.Cycles = append(f.Cycles, Event{workset.Activation{Atom: k, Onset: int(i) + 1, Value: unit * float64(row[i+1])}, score})
		}
	}
	peak := func(e Event) int { return e.Onset + r.peaks[e.Atom] }
	slices.SortStableFunc(f.Cycles, func(a, b Event) int { return peak(a) - peak(b) })
	kept := f.Cycles[:0]
	for _, e := range f.Cycles {
		switch last := len(kept) - 1; {
		case last < 0 || float64(peak(e)-peak(kept[last])) > cycleGap*r.Period:
			kept = append(kept, e)
		case e.Value > kept[last].Value:
			kept[last] = e
		}
	}
	f.Cycles = kept
}
