package acsc

import (
	"cmp"
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

// This file sets a trial's λ and noise scales.

const (
	// noiseFloor is the least λ, in standard deviations of the white noise. Noise passes it about three
	// times in a million samples.
	noiseFloor = 4.5
	// leastReg keeps λ above 0, and the code sparse, in a signal that has no noise at all.
	leastReg = 1e-3
	// λ is at least giantReg of an event that fits its atom perfectly. Else the slight misfit of an event far
	// above the noise would be coded as further events, or would mark it as an outlier.
	giantReg = 0.05
	// σ is at least residualSigmas robust standard deviations of the residual, and shrinkageSigmas times
	// the residual that λ leaves at an atom's peak. Below that, clean events count as outliers.
	residualSigmas  = 3
	shrinkageSigmas = 2
	// scaleSamples is the number of values from which a trial's robust scales are taken.
	scaleSamples = 512
)

// correlate sets correlations, largest and giant.
func (c *trialCoder) correlate() {
	c.correlations.Correlate(c.book.Atoms, c.signal, nil)
	c.largest, c.giant = 0, 0
	for k := range c.book.Count() {
		row, unit := c.correlations.Row(k), c.correlations.Unit()
		c.largest = max(c.largest, unit*float64(kernel.Max(c.peakingIn(k, c.trial.core()), 0)))
		onset, atom := kernel.MaxIndex(row), c.book.Atom(k)
		if onset < 0 {
			continue
		}
		top, window := unit*float64(row[onset]), c.signal[onset:][:len(atom)]
		if energy := kernel.Dot(window, window) * kernel.Dot(atom, atom); energy > 0 {
			fit := min(top*top/energy, 1)
			c.giant = max(c.giant, top*fit*fit)
		}
	}
}

// peakingIn returns the part of atom k's row of correlations that puts its peak in span.
func (c *trialCoder) peakingIn(k int, span Span) []float32 {
	row, peak := c.correlations.Row(k), c.book.peaks[k]
	return row[min(max(span.Start-peak, 0), len(row)):min(max(span.Stop-peak, 0), len(row))]
}

// penalties returns the channel's λ, and the floor that this trial's own noise sets.
func (c *trialCoder) penalties() (usual, floor float64) {
	if c.settings.Lambda > 0 {
		return min(c.settings.Lambda/c.scale, 1e150), 0
	}
	usual = max(cmp.Or(c.book.lambda, c.settings.Reg*c.largest), noiseFloor*c.usualNoise, giantReg*c.giant)
	return min(usual, 1e150), max(noiseFloor*c.noise, leastReg*c.largest)
}

// coreSD returns the robust standard deviation of the unmasked values in the basis.
func (c *trialCoder) coreSD(values []float64) float64 {
	c.sample.Reset()
	stride := robust.Stride(c.basis.usable(), scaleSamples)
	for run := range c.basis.unmasked() {
		for i := run.Start; i < run.Stop; i += stride {
			c.sample.Add(values[i])
		}
	}
	return c.sample.SD()
}

// sigmas returns the noise scales of the E-step, for one sample and for the RMS over half an atom.
// The residual counts for no more than the channel's scale, or else noise throughout a trial would be trusted.
func (c *trialCoder) sigmas(lambda float64) (sample, window float64) {
	if c.settings.NoiseScale > 0 {
		fixed := max(c.settings.NoiseScale/c.scale, 1e-30)
		return fixed, fixed
	}
	least := max(residualSigmas*min(c.coreSD(c.residual), 1), 1e-6)
	sample = max(least, shrinkageSigmas*lambda*c.book.tallest)
	// What λ leaves of an event has the norm λ, which is a far smaller RMS than its peak.
	return sample, min(sample, max(least, residualSigmas*lambda*math.Sqrt(2/float64(c.settings.AtomLength))))
}
