package acsc

import (
	"cmp"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/workset"
)

const (
	// Activations whose peaks lie within an atom's length over mergeDivisor are one event.
	mergeDivisor = 8
	// maxClimb is the number of samples by which an event may move to the best match with the signal.
	maxClimb = 2
	// maxScore stands in where the background is perfectly flat.
	maxScore = 1e6
)

// occurrence is an event in the coder's terms: the atom is an index, and values are in units of the scale.
type occurrence struct {
	atom, onset, peak int
	// value is the least-squares factor on the atom, and shrunk the part of it that the activations hold.
	value, shrunk float64
	// correlation is the weighted product of the atom with the signal less all other events.
	correlation float64
	weight      float64
}

// eventFinder is the part of a trialCoder that turns activations into events.
type eventFinder struct {
	occurrences []occurrence
	order       []int
	claimed     []bool
	members     []workset.Activation
	alone       []float64
	spreads     []float64
}

// findEvents lets each activation, from the strongest down, claim those that peak near it: λ spreads one
// occurrence over neighbouring samples and similar atoms.
func (c *trialCoder) findEvents() {
	z := c.activations
	c.occurrences, c.claimed, c.order = c.occurrences[:0], zeroed(c.claimed, len(z)), resized(c.order, len(z))
	for i := range z {
		c.order[i] = i
	}
	slices.SortFunc(c.order, func(i, j int) int { return cmp.Or(cmp.Compare(z[j].Value, z[i].Value), i-j) })
	for _, i := range c.order {
		if c.claimed[i] {
			continue
		}
		c.claimAround(i)
		if o := c.measure(c.dominant()); o.correlation > 0 {
			c.occurrences = append(c.occurrences, o)
		}
	}
	slices.SortStableFunc(c.occurrences, func(a, b occurrence) int { return a.peak - b.peak })
	c.occurrences = slices.CompactFunc(c.occurrences, func(a, b occurrence) bool { return a.peak == b.peak })
}

// claimAround sets members to the free activations that peak near activation i.
func (c *trialCoder) claimAround(i int) {
	z, length := c.activations, c.book.Len()
	reach, peak := max(length/mergeDivisor, 1), c.book.peakOf(z[i])
	first := i
	for first > 0 && z[first-1].Onset+length > peak-reach {
		first--
	}
	c.members = c.members[:0]
	for j := first; j < len(z) && z[j].Onset <= peak+reach; j++ {
		if distance := c.book.peakOf(z[j]) - peak; !c.claimed[j] && max(distance, -distance) <= reach {
			c.claimed[j], c.members = true, append(c.members, z[j])
		}
	}
}

// dominant returns the strongest member of the atom that holds most of the members' value.
func (c *trialCoder) dominant() workset.Activation {
	var totals [maxAtoms]float64
	for _, m := range c.members {
		totals[m.Atom] += m.Value
	}
	return slices.MaxFunc(c.members, func(a, b workset.Activation) int {
		return cmp.Or(cmp.Compare(totals[a.Atom], totals[b.Atom]), cmp.Compare(a.Value, b.Value))
	})
}

// measure fits the leader's atom to what the members and the residual hold together.
func (c *trialCoder) measure(leader workset.Activation) occurrence {
	atom, length := c.book.Atom(leader.Atom), c.book.Len()
	o := occurrence{atom: leader.Atom, onset: c.bestOnset(leader)}
	o.peak = c.intoSignal(o.onset + c.book.peaks[o.atom])
	residual, weights := c.residual[o.onset:][:length], c.weights[o.onset:][:length]
	c.alone = append(c.alone[:0], residual...)
	for _, m := range c.members {
		if lag := m.Onset - o.onset; lag >= 0 && lag < length {
			kernel.Axpy(c.alone[lag:], m.Value, c.book.Atom(m.Atom)[:length-lag])
		} else if lag < 0 && -lag < length {
			kernel.Axpy(c.alone, m.Value, c.book.Atom(m.Atom)[-lag:])
		}
	}
	energy := kernel.Dot3(atom, atom, weights)
	if !(energy > 0) {
		return occurrence{}
	}
	o.correlation = kernel.Dot3(atom, c.alone, weights)
	o.value = o.correlation / energy
	o.shrunk = o.value - kernel.Dot3(atom, residual, weights)/energy
	unmasked := 0
	for _, w := range weights {
		if w > 0 {
			o.weight += w
			unmasked++
		}
	}
	o.weight = min(o.weight/float64(unmasked), 1)
	return o
}

// bestOnset returns the nearby onset at which the atom best matches the signal itself. Two trials that
// overlap differ a little in λ and weights, but not in that, so they agree on whose core holds an event.
func (c *trialCoder) bestOnset(a workset.Activation) int {
	onset, best := a.Onset, c.match(a.Atom, a.Onset)
	for _, step := range [...]int{1, -1} {
		for next := onset + step; next >= 0 && next < len(c.correlations[a.Atom]); next += step {
			match := c.match(a.Atom, next)
			if match <= best {
				break
			}
			if (next-a.Onset)*step > maxClimb {
				return a.Onset // a neighbour is pulling
			}
			onset, best = next, match
		}
	}
	return onset
}

// match is the signal's correlation with the unmasked part of an atom, scaled to unit norm.
func (c *trialCoder) match(k, onset int) float64 {
	atom := c.book.Atom(k)
	energy := kernel.Dot(atom, atom)
	from := onset
	for _, hole := range c.trial.Masked {
		if start, stop := max(hole.Start, from), min(hole.Stop, onset+len(atom)); stop > start {
			energy -= kernel.Dot(atom[start-onset:stop-onset], atom[start-onset:])
			from = stop
		}
	}
	return kernel.Dot(atom, c.signal[onset:]) / math.Sqrt(max(energy, 1e-12))
}

// intoSignal moves a peak that lies just inside a long masked span to the nearest sample of signal.
// An event on the first or last sample of a recording is only half seen, and its timing is less sure.
func (c *trialCoder) intoSignal(peak int) int {
	length := c.settings.AtomLength
	reach := max(length/32, 1)
	for _, hole := range c.trial.Masked {
		switch {
		case !hole.holds(peak) || hole.size() < length:
		case peak-hole.Start < reach && hole.Start > 0:
			return hole.Start - 1
		case hole.Stop-peak <= reach && hole.Stop < len(c.signal):
			return hole.Stop
		}
	}
	return peak
}

// coreEvents returns the events that peak in the core, in the channel's unit.
func (c *trialCoder) coreEvents() []Event {
	events := make([]Event, 0, len(c.occurrences))
	c.spreads = zeroed(c.spreads, c.book.Count())
	for _, o := range c.occurrences {
		if !c.trial.core().holds(o.peak) {
			continue
		}
		if c.spreads[o.atom] == 0 {
			c.spreads[o.atom] = c.spread(o.atom)
		}
		events = append(events, Event{
			Atom:      c.book.ids[o.atom],
			Peak:      o.peak,
			Amplitude: o.value * c.book.Atom(o.atom)[c.book.peaks[o.atom]] * c.scale,
			Score:     min(o.correlation/c.spreads[o.atom], maxScore),
			Weight:    o.weight,
		})
	}
	return events
}

// spread returns the robust standard deviation of atom k's correlation with the trial.
func (c *trialCoder) spread(k int) float64 {
	c.sample.Reset()
	stride := robust.Stride(c.trial.usable(), scaleSamples)
	for run := range c.trial.unmasked() {
		values := c.peakingIn(k, run)
		for i := 0; i < len(values); i += stride {
			c.sample.Add(values[i])
		}
	}
	return max(c.sample.SD(), c.usualNoise, math.SmallestNonzeroFloat32)
}
