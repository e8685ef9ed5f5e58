package acsc

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
)

const (
	// An impulse stands impulseSigmas standard deviations of the white noise off the line between its
	// neighbours, and impulseSteps times as far as they step. Nothing that passed an anti-alias filter does.
	impulseSigmas = 6
	impulseSteps  = 4
	// A high-pass filter draws an impulse out into a slow wave, with a norm of up to wakeShare of its height.
	wakeShare = 0.12
	// An atom with impulseShare of its energy in one sample is an impulse, not a waveform.
	impulseShare = 0.8
)

// impulse is a single wild sample.
type impulse struct {
	at     int
	excess float64
}

// bridgeImpulses takes the impulses out of the signal, so that only the E-step sees them. They all look
// alike, so they would otherwise win an atom, set λ, and never be weighted down.
func (c *trialCoder) bridgeImpulses() {
	c.impulses = c.impulses[:0]
	if c.settings.Alpha == 2 {
		return
	}
	x, least := c.signal, impulseSigmas*c.noise
	for i := nextKink(x, 2, least); i < len(x)-2; i = nextKink(x, i+1, least) {
		excess := x[i] - (x[i-1]+x[i+1])/2
		step := max(math.Abs(x[i-1]-x[i-2]), math.Abs(x[i+1]-x[i-1]), math.Abs(x[i+2]-x[i+1]))
		if math.Abs(excess) > impulseSteps*step && x[i] != 0 {
			x[i] -= excess
			c.impulses = append(c.impulses, impulse{i, excess})
		}
	}
}

// nextKink returns the first index from start on at which x is more than least off the line between its
// neighbours, or else len(x).
func nextKink(x []float64, start int, least float64) int {
	if start < len(x) {
		before, here, limit := x[start-1], x[start], 4*least*least
		for i, after := range x[start+1:] {
			if bend := 2*here - (before + after); bend*bend > limit {
				return start + i
			}
			before, here = here, after
		}
	}
	return len(x)
}

// inWake reports whether a nearby impulse could account for a waveform of the given norm.
func (c *trialCoder) inWake(centre int, norm float64) bool {
	return slices.ContainsFunc(c.impulses, func(p impulse) bool {
		return max(p.at-centre, centre-p.at) < c.settings.AtomLength && norm < wakeShare*math.Abs(p.excess)
	})
}

// isImpulse reports whether an atom of unit norm would code what the weights should deal with.
func (m *Model) isImpulse(atom []float64) bool {
	peak := atom[shape.Peak(atom)]
	return m.settings.Alpha < 2 && len(atom) >= 8 && peak*peak > impulseShare
}

// weighImpulses lowers the weights of the impulses alone. Their neighbours are sound, unlike those in a burst.
func (c *trialCoder) weighImpulses(sigma float64) {
	for _, p := range c.impulses {
		u := (c.residual[p.at] + p.excess) / sigma
		c.weights[p.at] = min(c.weights[p.at], c.weigher.table.Relative(u*u))
	}
}

// energyWithImpulses is the coreEnergy that values would have with the impulses put back.
func (c *trialCoder) energyWithImpulses(values []float64) float64 {
	energy := c.coreEnergy(values)
	for _, p := range c.impulses {
		if c.trial.core().holds(p.at) {
			energy += p.excess * (p.excess + 2*values[p.at])
		}
	}
	return energy
}
