package trial

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/buffer"
)

// badSpan is where an electrode was replaced by what the others predict, in the whitened signal's time.
type badSpan struct {
	Span
	channel int
	weight  float64
}

// repair sets faults and repaired, for the channels that are missing and, given the noise scale of each step, for
// those whose residual exceeds it.
func (c *Coder) repair(residual, sigmas []float64) {
	c.repaired = c.whitened
	c.faults = c.faults[:0]
	c.badElectrodes = c.badElectrodes[:0]
	if c.channels == 1 || sigmas == nil && len(c.gaps) == 0 {
		return
	}
	step, samples := c.book.Transients.Step, c.samples+2*c.pad
	c.faults = buffer.Zeroed(c.faults, len(residual))
	for start := 0; start < samples; start += step {
		block, limit := Span{start, min(start+step, samples)}, math.Inf(1)
		if sigmas != nil {
			limit = sigmas[start/step] * sigmas[start/step]
		}
		// Where all channels have a gap, none can be predicted.
		missing := c.missingChannels(block.Start, block.Stop)
		if len(missing) == c.channels {
			continue
		}
		c.repairer.Repair(c.faults, residual, c.book.Whitener, block.Start, block.Stop, missing, limit)
		for _, bad := range c.repairer.Bad[len(missing):] {
			c.badElectrodes = append(c.badElectrodes, badSpan{block, bad.Channel, c.weigher.Table.Relative(bad.Power / limit)})
		}
	}
	c.repairMemory = floats.SubTo(buffer.Resized(c.repairMemory, len(c.faults)), c.whitened, c.faults)
	c.repaired = c.repairMemory
}

// faulty reports whether an electrode was bad at a sample of the whitened signal.
func (c *Coder) faulty(sample int) bool {
	return slices.ContainsFunc(c.badElectrodes, func(bad badSpan) bool { return bad.holds(sample) })
}
