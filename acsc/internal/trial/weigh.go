package trial

import (
	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/noise"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// An event that a bad electrode gave rise to is kept whole by the repair, and fades only as it is fitted again, repairRounds times.
	repairRounds = 4
	// priorEvents marginal events, added to both those expected and those found, keep a pause in rare ones from counting.
	priorEvents = 10
)

// weigh is the E-step. Its σ is the trial's own, so that a change of gain makes no artifact, and is larger beside
// events, by their misfit.
func (c *Coder) weigh() {
	step, residual := c.book.Transients.Step, c.finder.Residual
	c.sigmas = buffer.Resized(c.sigmas, (c.samples+2*c.pad)/step+1)
	if c.settings.NoiseScale > 0 {
		buffer.Fill(c.sigmas, max(c.settings.NoiseScale/c.unit*floats.Sum(c.book.Whitener.Gains)/float64(c.channels), 1e-30))
	} else {
		level := max(c.robustSD(residual), 1e-6)
		c.finder.SampleMisfits(c.sigmas)
		for i, misfits := range c.sigmas {
			c.sigmas[i] = noise.Bar(coding.ResidualSigmas, level, misfits)
		}
	}
	for range repairRounds {
		c.standardised = append(c.standardised[:0], residual...)
		kernel.Axpy(c.standardised, 1, c.faults)
		c.repair(c.standardised, c.sigmas)
		kernel.Axpy(c.standardised, -1, c.faults)
		if len(c.faults) == 0 || len(c.finder.Events) == 0 || len(c.badElectrodes)+len(c.gaps) == 0 {
			break
		}
		copy(residual, c.standardised)
		c.finder.Refit()
	}
	for channel := range c.channels {
		row := shape.Row(c.standardised, c.channels, channel)
		for start := 0; start < len(row); start += step {
			floats.Scale(1/c.sigmas[start/step], row[start:min(start+step, len(row))])
		}
	}
	c.blackOut(c.standardised)
	c.weigher.Weigh(c.weights, c.standardised, c.channels, 1, c.book.Length/2)
	c.blackOut(c.weights)
}

// judgeTrial sets trust. The outlier here is the whole trial, by as much as its noise exceeds the channel's usual. But that
// may be a change of gain, or a lead that was plugged in: so only as far as the events' scores have fallen too.
func (c *Coder) judgeTrial() {
	c.trust = 1
	if c.channels > 1 || c.trial.Level.Noise == 0 || c.settings.NoiseScale > 0 {
		return
	}
	expected, found := priorEvents*c.settings.Threshold+c.book.ScoreRate*float64(c.samples), priorEvents*c.settings.Threshold
	for _, e := range c.finder.Events {
		found += e.Score
	}
	if expected > found {
		excess := min(expected/found, whiteNoise(c.trial, &c.sample)/c.trial.Level.Noise)
		c.trust = max(c.weigher.Table.Relative(max(excess*excess-1, 0)), 1e-20)
	}
}

// setRowWeights gathers the weights of each channel's own samples.
func (c *Coder) setRowWeights() {
	c.rowWeights = c.rowWeights[:0]
	for channel := range c.channels {
		c.rowWeights = append(c.rowWeights, shape.Row(c.weights, c.channels, channel)[c.pad:][:c.samples]...)
	}
	for _, bad := range c.badElectrodes {
		row := shape.Row(c.rowWeights, c.channels, bad.channel)
		floats.Scale(bad.weight, row[min(max(bad.Start-c.pad, 0), len(row)):min(max(bad.Stop-c.pad, 0), len(row))])
	}
	for hole := range c.holes {
		clear(c.rowWeights[hole.Start:hole.Stop])
	}
	for _, p := range c.impulses {
		c.rowWeights[p.at] *= c.weigher.Table.Relative(p.sigmas * p.sigmas / (coding.ResidualSigmas * coding.ResidualSigmas))
	}
}

// isBroadband reports that the signal beside a narrow band holds more energy than the band does, in the parts of the trial
// within a third of an atom of an event. A pop or a burst of muscle rings in the band, and looks like any event there.
func (c *Coder) isBroadband(e events.Event) bool {
	parts := len(c.trial.Surround)
	part := func(sample int) int { return min(max((sample*parts+c.samples/2)/c.samples, 0), parts) }
	centre := c.book.Transients.Centre(e.Activation) - c.pad
	first, stop := part(centre-c.book.Length/3), part(centre+c.book.Length/3)
	beside := 0.0
	for _, energy := range c.trial.Surround[first:stop] {
		beside += float64(energy)
	}
	return beside > c.unit*c.unit*background.Energy(c.signal, 1, first*c.samples/parts, stop*c.samples/parts)
}
