package acsc

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

const (
	// unexplainedShare is the part of a window's energy that the atoms must miss for it to suggest a new one.
	unexplainedShare = 0.25
	// Events that fit perfectly may count for cleanCap times as much as an artifact.
	cleanCap = 20
)

// lesson is what one trial says about the dictionary.
type lesson struct {
	seconds float64
	// votes is the trial's weight in a median: its trust times the samples that carried signal.
	trust, votes float64
	term         quad.Term
	largest      float64
	// doubtful is the part of the term's energy that comes from events which fit poorly.
	doubtful float64
	// gain is by how much the activations lower the objective.
	gain float64
	uses []atomUse
	// novelty has no samples if the atoms miss nothing of note.
	novelty novelty
	// window is the memory behind them, which the next trial takes over.
	window []float32
}

// atomUse tallies an atom's events.
type atomUse struct {
	events float64
	// clarity sums their correlations, in standard deviations of the white noise.
	clarity float64
	// score sums the logarithms of their scores.
	score float64
}

func (u *atomUse) add(other atomUse) {
	*u = atomUse{u.events + other.events, u.clarity + other.clarity, u.score + other.score}
}

func (u *atomUse) scale(factor float64) {
	*u = atomUse{factor * u.events, factor * u.clarity, factor * u.score}
}

// novelty is a window of signal that the atoms explain poorly.
type novelty struct {
	seed.Window
	// missed is the norm of what they leave of it, and noise the white noise around it.
	missed, noise float64
	// contrast is its RMS over that of the background.
	contrast float64
}

// kept returns a copy that outlasts its lesson.
func (n novelty) kept() novelty {
	n.Samples = slices.Clone(n.Samples)
	return n
}

// teach describes the solved trial. It spoils the residual.
func (c *trialCoder) teach(l *lesson) {
	core := c.trial.core()
	l.seconds, l.trust, l.votes, l.largest = c.trial.Seconds, c.trust, c.votes(), c.largest
	l.term.Set(c.book.Atoms, c.coreActivations(false), c.residual, c.weights)
	l.uses = zeroed(l.uses, c.book.Count())
	var energy, misfit float64
	for _, o := range c.occurrences {
		if !core.holds(o.peak) {
			continue
		}
		l.uses[o.atom].add(atomUse{events: 1, clarity: o.correlation / max(c.noise, 1e-9), score: math.Log(max(o.score, 1e-9))})
		energy += o.shrunk * o.shrunk
		crowding := o.clutter / o.value
		misfit += o.shrunk * o.shrunk * min(o.misfit+crowding*crowding, 1)
	}
	l.doubtful = l.term.Energy
	if energy > 0 {
		l.doubtful *= max(misfit/energy, 1.0/cleanCap)
	}
	// At the optimum, the objective has fallen by half the weighted energy of the model.
	c.alone = append(c.alone[:0], c.signal[core.Start:core.Stop]...)
	kernel.Axpy(c.alone, -1, c.residual[core.Start:core.Stop])
	l.gain = kernel.Dot3(c.alone, c.alone, c.weights[core.Start:]) / 2
	l.window = resized(l.window, seed.Size(c.settings.AtomLength))
	l.novelty = c.findNovelty(l.window)
}

func (c *trialCoder) votes() float64 { return c.trust * float64(c.trial.usable()) }

// findNovelty returns the window in which the events, at their full size, leave most.
func (c *trialCoder) findNovelty(samples []float32) novelty {
	for _, o := range c.occurrences {
		kernel.Axpy(c.residual[o.onset:], o.shrunk-o.value, c.book.Atom(o.atom))
	}
	c.mask(c.residual)
	core, length := c.trial.core(), c.settings.AtomLength
	var strongest seed.Peak
	for _, peak := range c.finder.Peaks(c.residual, core.Start, core.Stop, length) {
		if peak.Energy > strongest.Energy && !c.inWake(peak.Centre, math.Sqrt(peak.Energy)) {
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
	window, _ := seed.CutInto(samples, c.signal, strongest.Centre, length)
	contrast := window.Norm / math.Sqrt(float64(length)) / max(c.background, 1e-9)
	return novelty{Window: window, missed: math.Sqrt(missed), noise: c.noise, contrast: contrast}
}
