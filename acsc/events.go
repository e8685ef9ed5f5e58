package acsc

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

const (
	// Activations whose peaks lie within an atom's length over mergeDivisor are one event.
	mergeDivisor = 8
	// So are two of one atom, if it correlates with itself at selfOverlap across their distance.
	selfOverlap = 0.6
	// maxClimb is the number of samples by which an event may move to the best match with the signal.
	maxClimb = 2
)

// occurrence is an event in the coder's terms: the atom is an index, and values are in units of the scale.
type occurrence struct {
	atom, onset, peak int
	// value is the least-squares factor on the atom, and shrunk the part of it that the activations hold.
	value, shrunk float64
	// correlation is the weighted product of the atom with the signal less all other events.
	correlation float64
	// misfit is the share of that signal's weighted energy which the atom does not explain.
	misfit float64
	// clutter is the norm of what else lies around the event, beyond the ordinary background.
	clutter       float64
	weight, score float64
}

// fate says what became of an activation.
type fate uint8

const (
	unclaimed fate = iota
	justClaimed
	inEvent
	inNoise // it says nothing about its atom
)

// eventFinder is the part of a trialCoder that turns activations into events.
type eventFinder struct {
	occurrences []occurrence
	order       []int
	fates       []fate
	members     []workset.Activation
	alone       []float64
	spreads     []float64
}

// findEvents lets each activation, from the strongest down, claim those that peak near it: λ spreads one
// occurrence over neighbouring samples and similar atoms.
func (c *trialCoder) findEvents() {
	z := c.activations
	c.occurrences, c.fates, c.order = c.occurrences[:0], zeroed(c.fates, len(z)), resized(c.order, len(z))
	for i := range z {
		c.order[i] = i
	}
	slices.SortFunc(c.order, func(i, j int) int { return cmp.Or(cmp.Compare(z[j].Value, z[i].Value), i-j) })
	for _, i := range c.order {
		if c.fates[i] != unclaimed {
			continue
		}
		near, outcome := c.claimAround(i), inNoise
		if o := c.measure(c.dominant()); o.correlation > 0 && !c.withinBurst(o) && !c.inWake(o.peak, o.value) {
			if o.clutter = c.clutter(o); o.value > leastOverClutter*o.clutter {
				outcome = inEvent
			}
			if !c.echoes(o) {
				c.occurrences = append(c.occurrences, o)
			}
		}
		for j, was := range near {
			if was == justClaimed {
				near[j] = outcome
			}
		}
	}
	slices.SortStableFunc(c.occurrences, func(a, b occurrence) int { return a.peak - b.peak })
	c.occurrences = slices.CompactFunc(c.occurrences, func(a, b occurrence) bool { return a.peak == b.peak })
	c.scoreEvents()
}

// claimAround sets members to the free activations that make one event with activation i, and returns a run of
// fates that includes theirs.
func (c *trialCoder) claimAround(i int) []fate {
	z, length := c.activations, c.book.Len()
	reach, peak := length/2, c.book.peakOf(z[i])
	first := i
	for first > 0 && z[first-1].Onset+length > peak-reach {
		first--
	}
	c.members = c.members[:0]
	j := first
	for ; j < len(z) && z[j].Onset <= peak+reach; j++ {
		if c.fates[j] == unclaimed && c.sameEvent(z[i], z[j]) {
			c.fates[j], c.members = justClaimed, append(c.members, z[j])
		}
	}
	return c.fates[first:j]
}

// sameEvent reports whether two activations peak together, or repeat an oscillating atom some cycles apart.
func (c *trialCoder) sameEvent(a, b workset.Activation) bool {
	length, distance := c.book.Len(), c.book.peakOf(a)-c.book.peakOf(b)
	if distance = max(distance, -distance); distance <= max(length/mergeDivisor, 1) {
		return true
	}
	atom := c.book.Atom(a.Atom)
	return a.Atom == b.Atom && distance <= length/2 && kernel.Dot(atom[distance:], atom) > selfOverlap*kernel.Dot(atom, atom)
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
	o.misfit = 1 - o.value*o.correlation/kernel.Dot3(c.alone, c.alone, weights)
	unmasked := length
	if len(c.trial.Masked) > 0 {
		for _, w := range weights {
			if w == 0 {
				unmasked--
			}
		}
	}
	o.weight = min(floats.Sum(weights)/float64(unmasked), 1)
	return o
}

// bestOnset returns the nearby onset at which the atom best matches the signal itself. Two trials that
// overlap differ a little in λ and weights, but not in that, so they agree on whose core holds an event.
func (c *trialCoder) bestOnset(a workset.Activation) int {
	onset, best := a.Onset, c.match(a.Atom, a.Onset)
	for _, step := range [...]int{1, -1} {
		for next := onset + step; next >= 0 && next < len(c.correlations.Row(a.Atom)); next += step {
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

// appendCoreEvents appends the events that peak in the core, in the channel's unit.
func (c *trialCoder) appendCoreEvents(events []Event) []Event {
	for _, o := range c.occurrences {
		if !c.trial.core().holds(o.peak) {
			continue
		}
		events = append(events, Event{
			Atom:      c.book.ids[o.atom],
			Peak:      o.peak,
			Amplitude: o.value * c.book.Atom(o.atom)[c.book.peaks[o.atom]] * c.scale,
			Score:     o.score,
			Weight:    c.trust * o.weight,
		})
	}
	return events
}
