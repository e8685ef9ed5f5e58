package trial

import (
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// A rhythm replaces a train of transients only where it explains rhythmMargin times as much: a transient's time is its own,
// and it has a score of its own.
const rhythmMargin = 1.5

// A train of transients that score less than ClearScore thresholds has gaps, which a rhythm would fill.
const ClearScore = 2

// contest settles which of two descriptions of a dense train a trial reports: the rhythm's cycles, or the transients that
// keep in step with them. Whichever explains more of the signal wins.
type contest struct {
	// disputed is the signal less the transients that are foreign to the rhythm.
	disputed []float64
	// beaten marks the transient atoms that lost, and cyclesBeaten says that the rhythm did.
	beaten       []bool
	cyclesBeaten bool
}

// findCycles sets remainder, looks for the rhythm, and holds the contest.
func (c *Coder) findCycles() {
	c.cycles.Cycles, c.cyclesBeaten = c.cycles.Cycles[:0], false
	c.beaten = buffer.Zeroed(c.beaten, c.book.Transients.Count())
	c.remainder = c.signalLess(c.remainder, func(int) bool { return true })
	if c.book.Rhythm == nil {
		return
	}
	lock := func(k int) dictionary.Lock { return c.book.Atoms[c.book.TransientAtoms[k]].Lock }
	c.disputed = c.signalLess(c.disputed, func(k int) bool { return lock(k) == dictionary.Free })
	if !c.findsCycles(c.disputed) {
		return
	}
	whole := c.balancedEnergy(c.disputed)
	byCycles, byTransients := whole-c.balancedEnergy(c.cycles.Residual), whole-c.balancedEnergy(c.remainder)
	for k := range c.beaten {
		// Until its phase is known, a transient is taken for a part of a rhythm that makes up the signal.
		c.beaten[k] = (lock(k) == dictionary.Locked || lock(k) == dictionary.Untimed && byCycles > whole/2) && !c.rides(k)
	}
	rivals, scores := 0, 0.0
	for _, e := range c.finder.Events {
		if c.beaten[e.Atom] {
			rivals, scores = rivals+1, scores+e.Score
		}
	}
	margin := c.margin(rivals, scores)
	if margin == 0 && byTransients > 0 { // they are no train, but a rhythm must stand without them
		if !c.findsCycles(c.remainder) {
			clear(c.beaten)
			return
		}
		if rivals == 0 {
			copy(c.disputed, c.remainder)
		} else {
			c.findsCycles(c.disputed)
		}
	}
	if c.cyclesBeaten = margin > 0 && byCycles < margin*byTransients; c.cyclesBeaten {
		clear(c.beaten)
	}
}

func (c *Coder) findsCycles(signal []float64) bool {
	c.cycles.Find(c.book.Rhythm, c.settings.Threshold, c.settings.Band, signal, c.rowWeights, c.whole)
	return len(c.cycles.Cycles) > 0
}

// margin returns how many times as much the cycles must explain as some rival events, whose scores have a sum.
func (c *Coder) margin(rivals int, scores float64) float64 {
	cycles := len(c.cycles.Cycles)
	switch {
	case 5*rivals < cycles: // such as sighs among breaths
		return 0
	case rivals < cycles-1 && scores < ClearScore*c.settings.Threshold*float64(rivals):
		return 1 / rhythmMargin
	}
	for k, beaten := range c.beaten { // one that holds several cycles marks only some
		if beaten && c.book.Atoms[c.book.TransientAtoms[k]].TilesCycles(c.cycles.Period) && rivals < cycles*3/4 {
			return 1 / rhythmMargin
		}
	}
	if max(rivals-cycles, cycles-rivals) <= 1+cycles/10 { // they lose nothing, even if they leave a slow wave unexplained
		return 3 * rhythmMargin
	}
	return rhythmMargin
}

// rides reports that a transient comes with few of the cycles, and that they leave most of it, as theta does a spike at its trough.
func (c *Coder) rides(k int) bool {
	var events, left, whole float64
	for _, e := range c.finder.Events {
		if a := c.book.unwhitened(e.Activation); e.Atom == k {
			events, left, whole = events+1, left+c.book.Plain.Product(c.cycles.Residual, nil, a.Atom, a.Onset), whole+a.Value
		}
	}
	return 4*events < float64(len(c.cycles.Cycles)) && left > shape.HalfSimilarity*whole
}

// signalLess returns the signal less the events of some transients, in dst's memory.
func (c *Coder) signalLess(dst []float64, chosen func(k int) bool) []float64 {
	dst = append(dst[:0], c.signal...)
	for _, e := range c.finder.Events {
		if a := c.book.unwhitened(e.Activation); chosen(e.Atom) {
			c.book.Plain.AddOne(dst, a.Atom, a.Onset, -a.Value)
		}
	}
	return dst
}

// balancedEnergy sums the squares in the core, with each channel at one level of noise.
func (c *Coder) balancedEnergy(x []float64) (sum float64) {
	for channel, gain := range c.book.Whitener.Gains {
		sum += gain * gain * background.Energy(shape.Row(x, c.channels, channel), 1, c.core.Start, c.core.Stop)
	}
	return sum
}
