package acsc

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

// This file decides how far an event can be believed.

const (
	// Noise is a burst if it is burstRatio times that of the trial.
	burstRatio = 1.5
	// An occurrence may differ from its atom by echoShare of its size, and tailShare of that may lie beyond it.
	echoShare = 0.3
	tailShare = 0.25
	// maxScore stands in where the background is perfectly flat.
	maxScore = 1e6
	// The surroundings of an event are cluttered if they are clutterRatio times the trial's background.
	clutterRatio = 1.5
	// Clutter is taken to correlate with an atom at 1/clutterDivisor of its norm, as slow movement does.
	clutterDivisor = 4
	// An event that is not leastOverClutter times its clutter does not shape its atom.
	leastOverClutter = 1
)

// scoreEvents divides each event's correlation by the spread that the background, or its clutter, gives that.
func (c *trialCoder) scoreEvents() {
	c.spreads = zeroed(c.spreads, c.book.Count())
	for i := range c.occurrences {
		o := &c.occurrences[i]
		if c.spreads[o.atom] == 0 {
			c.spreads[o.atom] = c.spread(o.atom)
		}
		o.score = min(o.correlation/max(c.spreads[o.atom], o.clutter/clutterDivisor), maxScore)
	}
}

// clutter measures the signal around an event, once that is taken off. Enough activations can explain a
// movement artifact, which leaves the residual small and the weights high; but none of them stands out.
// It takes a median, so that one or two neighbouring events are not clutter.
func (c *trialCoder) clutter(o occurrence) float64 {
	atom, length := c.book.Atom(o.atom), c.book.Len()
	start, stop := max(o.onset-length/4, 0), min(o.onset+length+length/4, len(c.signal))
	c.alone = append(c.alone[:0], c.signal[start:stop]...)
	kernel.Axpy(c.alone[o.onset-start:], -o.value, atom)
	ordinary := clutterRatio * clutterRatio * c.background * c.background
	if kernel.Dot(c.alone, c.alone) <= ordinary*float64(len(c.alone)) {
		return 0
	}
	c.sample.Reset()
	for i, stride := 0, robust.Stride(len(c.alone), 96); i < len(c.alone); i += stride {
		if c.weights[start+i] > 0 {
			c.sample.Add(c.alone[i])
		}
	}
	sd := c.sample.SD()
	return math.Sqrt(max(sd*sd-ordinary, 0) * float64(length))
}

// withinBurst applies the noise floor to the event that was just measured, where the noise under it is
// well above that of the trial as a whole.
func (c *trialCoder) withinBurst(o occurrence) bool {
	if c.settings.Lambda > 0 {
		return false
	}
	atom := c.book.Atom(o.atom)
	weights := c.weights[o.onset:][:len(atom)]
	// The misfit's energy bounds that of its steps, and spares most events the loop.
	bound := 8 * kernel.Max64(weights, 0) * o.misfit * kernel.Dot3(c.alone, c.alone, weights) / float64(len(atom))
	if o.correlation > noiseFloor*math.Sqrt(bound) {
		return false
	}
	var whole, under, extent float64
	for l := 1; l < len(atom); l++ {
		step := c.alone[l] - c.alone[l-1] - o.value*(atom[l]-atom[l-1])
		squared, size := step*step*weights[l]*weights[l-1]/2, math.Abs(atom[l])
		whole, under, extent = whole+squared, under+size*squared, extent+size
	}
	// What lies under the atom's large samples matters most. But the misfit of a sharp spike lies there too,
	// and a burst differs from it by filling much of the window.
	noise := math.Sqrt(min(under/extent, 4*whole/float64(len(atom))))
	return noise > burstRatio*c.noise && o.correlation < noiseFloor*noise
}

// echoes reports whether an event is so small, beside a stronger one that it overlaps, that it is more
// likely a correction to that one's shape than an occurrence of its own.
func (c *trialCoder) echoes(o occurrence) bool {
	length := c.book.Len()
	for _, strong := range c.occurrences {
		if o.value >= echoShare*strong.value {
			continue
		}
		early, late, lag := c.book.Atom(strong.atom), c.book.Atom(o.atom), o.onset-strong.onset
		if lag < 0 {
			early, late, lag = late, early, -lag
		}
		// A waveform can be longer than its atom, and filters draw it out further.
		overlap := tailShare * max(2-float64(lag)/float64(length), 0)
		for l := lag; l < length; l++ {
			overlap += math.Abs(early[l] * late[l-lag])
		}
		if o.value < echoShare*min(overlap, 1)*strong.value {
			return true
		}
	}
	return false
}

// spread returns the robust standard deviation of atom k's correlation with the trial.
func (c *trialCoder) spread(k int) float64 {
	c.sample.Reset()
	stride := robust.Stride(c.basis.usable(), scaleSamples)
	for run := range c.basis.unmasked() {
		values := c.peakingIn(k, run)
		for i := 0; i < len(values); i += stride {
			c.sample.Add(float64(values[i]))
		}
	}
	return max(c.sample.SD()*c.correlations.Unit(), c.usualNoise, math.SmallestNonzeroFloat32)
}
