package trial

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Event is one occurrence of an atom, or one cycle of a rhythm.
type Event struct {
	Atom, Peak               int
	Amplitude, Score, Weight float64
	Offset                   float64
}

// Code is the result for one trial. Its activations and events name atoms by their ids.
type Code struct {
	Activations                    []workset.Activation
	Events                         []Event
	Weights                        []float32
	Lambda, Energy, ResidualEnergy float64
}

// peakOf returns the sample on which an activation of the dictionary's own atom peaks.
func (c *Coder) peakOf(a workset.Activation) int {
	return c.intoSignal(a.Onset+c.book.peaks[a.Atom], max(c.book.Length/shape.Slices/2, 1))
}

func (c *Coder) inCore(a workset.Activation) bool { return c.core.holds(c.peakOf(a)) }

// Code returns the solved trial in the channel's unit. Its weights are in the given memory where they fit, and its
// lists last until the next call.
func (c *Coder) Code(weights []float32) Code {
	code := Code{Activations: c.last.Activations[:0], Events: c.last.Events[:0], Lambda: c.typicalLambda() * c.unit}
	c.uncoded = append(c.uncoded[:0], c.signal...)
	for _, p := range c.impulses {
		c.uncoded[p.at] += p.excess / c.unit
	}
	code.Energy = c.coreEnergy(c.uncoded)
	for _, a := range c.activations {
		if a = c.finder.HandedOver(a); !c.beaten[a.Atom] {
			code.Activations = c.takeOff(code.Activations, c.book.unwhitened(a))
		}
	}
	for _, e := range c.finder.Events {
		if !c.beaten[e.Atom] {
			code.Events = c.appendEvent(code.Events, c.book.unwhitened(e.Activation), e)
		}
	}
	for _, e := range c.cycles.Cycles {
		if a := c.book.ofCycle(e.Activation); a.Value > c.settings.Lambda/c.unit && !c.cyclesBeaten {
			code.Activations = c.takeOff(code.Activations, a)
			code.Events = c.appendEvent(code.Events, a, e)
		}
	}
	code.ResidualEnergy = c.coreEnergy(c.uncoded)
	slices.SortStableFunc(code.Activations, func(a, b workset.Activation) int { return a.Onset - b.Onset })
	slices.SortStableFunc(code.Events, func(a, b Event) int { return a.Peak - b.Peak })

	code.Weights = buffer.Resized(weights, c.channels*c.core.size())
	for channel := range c.channels {
		kernel.Narrow(shape.Row(code.Weights, c.channels, channel), c.trust, shape.Row(c.rowWeights, c.channels, channel)[c.core.Start:c.core.Stop], nil)
	}
	if c.settings.Sampled() {
		// An estimate can pass the bound that its expectation keeps.
		for i, w := range code.Weights {
			code.Weights[i] = min(w, 1)
		}
	}
	c.last = Code{Activations: code.Activations, Events: code.Events}
	return code
}

// takeOff subtracts an activation from uncoded, and appends it if the core holds it.
func (c *Coder) takeOff(list []workset.Activation, a workset.Activation) []workset.Activation {
	c.book.Plain.AddOne(c.uncoded, a.Atom, a.Onset, -a.Value)
	if !c.inCore(a) {
		return list
	}
	return append(list, workset.Activation{Atom: c.book.Atoms[a.Atom].ID, Onset: a.Onset, Value: a.Value * c.unit})
}

// coreEnergy zeroes the masked values, and sums the squares of the core in the channel's unit.
func (c *Coder) coreEnergy(values []float64) float64 {
	for hole := range c.holes {
		clear(values[hole.Start:hole.Stop])
	}
	return background.Energy(values, c.channels, c.core.Start, c.core.Stop) * c.unit * c.unit
}

func (c *Coder) appendEvent(list []Event, a workset.Activation, e events.Event) []Event {
	if peak := c.peakOf(a); !c.core.holds(peak) || !c.whole(peak, peak+1) {
		return list
	}
	var sum, unmasked float64
	for channel := range c.channels {
		under := shape.Row(c.rowWeights, c.channels, channel)[a.Onset:][:c.book.Length]
		sum += floats.Sum(under)
		unmasked += float64(len(under))
		if len(c.trial.Masked) > 0 {
			unmasked -= float64(floats.Count(func(w float64) bool { return w == 0 }, under))
		}
	}
	return append(list, Event{
		Atom: c.book.Atoms[a.Atom].ID, Peak: c.peakOf(a), Amplitude: a.Value * c.book.heights[a.Atom] * c.unit,
		Offset: e.Offset, Score: e.Score, Weight: c.trust * min(sum/max(unmasked, 1), 1),
	})
}

// typicalLambda returns the λ that was given, or else the least activation that passes the threshold in typical noise.
func (c *Coder) typicalLambda() float64 {
	if c.lambda > 0 || !c.canCode() {
		return cmp.Or(c.lambda, c.settings.Lambda/c.unit)
	}
	least := math.Inf(1)
	for k, gain := range c.book.Transients.Gains[:c.book.Transients.Leads.Count()] {
		least = min(least, c.settings.Threshold*c.levels.Usual(k)/gain)
	}
	return least
}
