package events

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// Two cycles lie at least cycleGap periods apart: further than the opposite crest.
	cycleGap = 0.6
	// PeriodTolerance is how closely an atom of a cycle or two fixes its frequency.
	PeriodTolerance = 1.0 / 3
	// keptMeters bounds a finder's memory: a slow rhythm can take hundreds of periods, with a large meter for each.
	keptMeters = 64
)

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
	for k := range atoms {
		overlapGain := 1.0
		for lag := r.Period; lag < float64(r.Len()); lag += r.Period {
			overlapGain += 2 * r.Overlap(nil, k, k, int(lag), 0) / max(r.Overlap(nil, k, k, 0, 0), 1e-300)
		}
		r.overlapGains = append(r.overlapGains, max(overlapGain, 1))
	}
	return r
}

func (r *Rhythm) peak(e Event) int { return e.Onset + r.peaks[e.Atom] }

// Taper returns the window that confines an atom to the cycle in its middle. Such windows add up to 1.
// It does not follow the peak, which may be a crest near one end: half a cycle would no longer show the period.
func (r *Rhythm) Taper() []float64 {
	taper := make([]float64, r.Len())
	for l := range taper {
		if turn := float64(l-r.Len()/2) / r.Period; math.Abs(turn) < 1 {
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
	spacings   robust.Sample
	meters     map[int]*background.PeakMeter // by period
}

// Find takes a signal without its transients. whole reports whether a span of it carries signal throughout.
func (f *CycleFinder) Find(r *Rhythm, threshold float64, signal, weights []float64, whole func(start, stop int) bool) {
	f.Cycles = f.Cycles[:0]
	if r.Onsets(signal) < 3 {
		return
	}
	f.findMaxima(r, signal, weights)
	f.course = buffer.Resized(f.course, len(signal)/r.Channels())
	shape.Project(f.course, signal, r.pattern, 0)
	score, aperiodic := f.meter(r).Measure(f.course, whole)
	if !(score >= threshold) {
		f.Cycles = f.Cycles[:0]
		return
	}
	// A cycle no larger than the aperiodic part is a pause in the rhythm.
	f.Cycles = slices.DeleteFunc(f.Cycles, func(e Event) bool { return e.Value*r.height <= aperiodic })
	for i := range f.Cycles {
		f.Cycles[i].Score = score
	}
}

// meter is tuned to the median spacing of the maxima. A rhythm's frequency wanders, and an atom of little more than a
// cycle understates its period.
func (f *CycleFinder) meter(r *Rhythm) *background.PeakMeter {
	f.spacings.Reset()
	for i := 1; i < len(f.Cycles); i++ {
		f.spacings.Add(float64(r.peak(f.Cycles[i]) - r.peak(f.Cycles[i-1])))
	}
	period := int(math.Round(min(max(f.spacings.Quantile(0.5), r.Period/(1+PeriodTolerance)), r.Period/(1-PeriodTolerance))))
	if f.meters[period] == nil {
		if f.meters == nil || len(f.meters) == keptMeters {
			f.meters = map[int]*background.PeakMeter{}
		}
		f.meters[period] = background.NewPeakMeter(float64(period))
	}
	return f.meters[period]
}

// findMaxima sets Cycles to the maxima of the correlation that have no larger one close by.
func (f *CycleFinder) findMaxima(r *Rhythm, signal, weights []float64) {
	f.correlator.Correlate(r.matched, signal, weights)
	for k, overlapGain := range r.overlapGains {
		row, unit := f.correlator.Row(k), f.correlator.Unit()/overlapGain
		f.indices = buffer.Resized(f.indices, len(row)/2+8)
		for _, i := range f.indices[:kernel.Peaks(f.indices, row, 0)] {
			f.Cycles = append(f.Cycles, Event{workset.Activation{Atom: k, Onset: int(i) + 1, Value: unit * float64(row[i+1])}, 0})
		}
	}
	slices.SortStableFunc(f.Cycles, func(a, b Event) int { return r.peak(a) - r.peak(b) })
	kept := f.Cycles[:0]
	for _, e := range f.Cycles {
		switch last := len(kept) - 1; {
		case last < 0 || float64(r.peak(e)-r.peak(kept[last])) > cycleGap*r.Period:
			kept = append(kept, e)
		case e.Value > kept[last].Value:
			kept[last] = e
		}
	}
	f.Cycles = kept
}
