package acsc

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/quad"
	"github.com/acscflow/acscflow/acsc/internal/seed"
)

// unexplainedShare is the part of a window's energy that the atoms must miss for it to suggest a new one.
const unexplainedShare = 0.25

// lesson is what one trial says about the dictionary.
type lesson struct {
	seconds float64
	// usable is the number of samples that carried signal.
	usable  int
	term    quad.Term
	largest float64
	// gain is by how much the activations lower the objective.
	gain float64
	uses []atomUse
	// novelty has no samples if the atoms miss nothing of note.
	novelty novelty
}

// atomUse tallies an atom's events.
type atomUse struct {
	events int
	// clarity sums their correlations, in standard deviations of the white noise.
	clarity float64
}

// novelty is a window of signal that the atoms explain poorly.
type novelty struct {
	seed.Window
	// missed is the norm of what they leave of it, and noise the white noise around it.
	missed, noise float64
}

// teach describes the solved trial. It spoils the residual.
func (c *trialCoder) teach(l *lesson) {
	core := c.trial.core()
	l.seconds, l.usable, l.largest = c.trial.Seconds, c.trial.usable(), c.largest
	l.term.Set(c.book.Atoms, c.coreActivations(), c.residual, c.weights)
	l.uses = zeroed(l.uses, c.book.Count())
	for _, o := range c.occurrences {
		if core.holds(o.peak) {
			l.uses[o.atom].events++
			l.uses[o.atom].clarity += o.correlation / max(c.noise, 1e-9)
		}
	}
	// At the optimum, the objective has fallen by half the weighted energy of the model.
	c.alone = append(c.alone[:0], c.signal[core.Start:core.Stop]...)
	kernel.Axpy(c.alone, -1, c.residual[core.Start:core.Stop])
	l.gain = kernel.Dot3(c.alone, c.alone, c.weights[core.Start:]) / 2
	l.novelty = c.findNovelty()
}

// findNovelty returns the window in which the events, at their full size, leave most.
func (c *trialCoder) findNovelty() novelty {
	for _, o := range c.occurrences {
		kernel.Axpy(c.residual[o.onset:], o.shrunk-o.value, c.book.Atom(o.atom))
	}
	c.mask(c.residual)
	core, length := c.trial.core(), c.settings.AtomLength
	var strongest seed.Peak
	for _, peak := range c.finder.Peaks(c.residual, core.Start, core.Stop, length) {
		if peak.Energy > strongest.Energy {
			strongest = peak
		}
	}
	if strongest.Energy == 0 {
		return novelty{}
	}
	start, stop := max(strongest.Centre-length/2, 0), min(strongest.Centre+(length+1)/2, len(c.signal))
	background := float64(stop-start) * c.noise * c.noise
	missed := kernel.Dot(c.residual[start:stop], c.residual[start:]) - background
	whole := kernel.Dot(c.signal[start:stop], c.signal[start:]) - background
	chance := noiseFloor * math.Sqrt(2/float64(length)) * background
	if missed < max(c.lambda*c.lambda, chance, unexplainedShare*whole) {
		return novelty{}
	}
	window, _ := seed.Cut(c.signal, strongest.Centre, length)
	return novelty{Window: window, missed: math.Sqrt(missed), noise: c.noise}
}
