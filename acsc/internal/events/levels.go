package events

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/noise"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/internal/buffer"
)

// rounding bounds the error of a correlation in single precision, relative to the largest. It stands in for
// the noise of a signal that has none.
const rounding = 1e-5

// Levels holds a trial's noise and its largest correlations, for each atom and each Book.Step onsets. λ and the events'
// scores both follow from them. They cost two passes over correlations that the coding has made anyway. The zero value is ready.
type Levels struct {
	book            *Book
	levels, largest [][]float64
	// usual holds the median noise of each atom.
	usual []float64
	peaks []peak
	// For each block of the residual: the energy that the events' misfit may leave, and the power beyond that, over the usual.
	misfits, bursts []float64
	sample          robust.Sample
	floor           float64
	meter           noise.Meter
	profile         workset.Profile
}

type peak struct {
	atom, block int
	size        float64
}

// MeasureSignal starts a trial from its correlations. seen reports whether a sample of it carries signal.
func (l *Levels) MeasureSignal(b *Book, c *workset.Correlator, seen func(sample int) bool) {
	blocks := (len(c.Row(0)) + b.Step - 1) / b.Step
	l.book = b
	l.floor = 1e-300
	l.levels = buffer.ResizedRows(l.levels, b.Leads.Count(), blocks)
	l.largest = buffer.ResizedRows(l.largest, b.Leads.Count(), blocks)
	for k, largest := range l.largest {
		row := c.Row(k)
		for i := range largest {
			largest[i] = c.Unit() * float64(kernel.Max(row[i*b.Step:min((i+1)*b.Step, len(row))], 0))
		}
		l.floor = max(l.floor, rounding*kernel.Max64(largest, 0))
	}
	l.findPeaks()
	l.measure(c, seen, false)
}

// findPeaks lists the blocks whose largest correlation no atom exceeds there or in the next ones.
func (l *Levels) findPeaks() {
	l.peaks = l.peaks[:0]
	for k, largest := range l.largest {
		for i, size := range largest {
			highest := size > 0
			for j := 0; j < len(l.largest) && highest; j++ {
				at := i + (l.book.traits[k].centre-l.book.traits[j].centre)/l.book.Step
				for near := max(at-1, 0); near < min(at+2, len(largest)); near++ {
					highest = highest && l.largest[j][near] <= size
				}
			}
			if highest {
				l.peaks = append(l.peaks, peak{k, i, size})
			}
		}
	}
}

// MeasureResidual takes the noise from the correlations with what the events have left.
func (l *Levels) MeasureResidual(c *workset.Correlator, f *Finder, seen func(sample int) bool) {
	b := l.book
	blocks := (len(f.Residual)/b.Channels() + b.Step - 1) / b.Step
	l.misfits = buffer.Zeroed(l.misfits, blocks)
	l.bursts = buffer.Resized(l.bursts, blocks)
	for _, e := range f.Events {
		for i, stop := b.blocksReached(e.Activation, blocks); i < stop; i++ {
			misfit := b.misfitIn(e.Activation, i)
			l.misfits[i] += misfitEnergy * misfit * misfit
		}
	}
	l.measure(c, seen, true)
	l.meter.Bursts(l.bursts, l.misfits, f.Residual, b.Channels(), b.Step, func(block int) bool { return seen(block*b.Step + b.Step/2) })
	if kernel.Max64(l.bursts, 0) <= 1 {
		return
	}
	// A burst adds to a correlation's variance by the share of the atom's energy that it covers.
	for k, levels := range l.levels {
		for i := range levels {
			shares := b.traits[k].blockShares
			ratio := floats.Dot(shares[:min(len(shares), len(l.bursts)-i)], l.bursts[i:min(i+len(shares), len(l.bursts))])
			levels[i] = max(levels[i], l.usual[k]*math.Sqrt(ratio))
		}
	}
}

func (l *Levels) measure(c *workset.Correlator, seen func(sample int) bool, residual bool) {
	step := l.book.Step
	l.usual = l.usual[:0]
	for k, levels := range l.levels {
		t := l.book.traits[k]
		l.meter.Measure(levels, c.Row(k), step, t.duration, t.correlationTime, func(block int) bool { return seen(block*step + step/2 + t.centre) }, residual)
		l.sample.Reset()
		for i := range levels {
			l.sample.Add(levels[i])
			levels[i] = max(c.Unit()*levels[i], l.floor)
		}
		l.usual = append(l.usual, max(c.Unit()*l.sample.Quantile(0.5), l.floor))
	}
}

// Noise returns the standard deviation of the background's correlation with an atom at an onset.
func (l *Levels) Noise(k, onset int) float64 { return l.levels[k][onset/l.book.Step] }

// Usual returns the median of an atom's Noise.
func (l *Levels) Usual(k int) float64 { return l.usual[k] }
