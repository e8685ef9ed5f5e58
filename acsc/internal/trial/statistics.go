package trial

import (
	"cmp"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/worth"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// A trial proposes up to trialWindows windows of each sort for new atoms, so that one trial cannot make a waveform recur.
	trialWindows = 4
	// A trial is disturbed at disturbedNoise times its channel's usual noise, which is beyond any error of that estimate.
	disturbedNoise = 2
)

// Statistics is what one trial says about the dictionary.
type Statistics struct {
	Tally
	Trust float64
	// Term is in the whitened transients.
	Term quad.Term
	// CycleSums holds, for each atom of the rhythm, the weighted sum of its cycles, and CycleMasses their weight.
	CycleSums   [][]float64
	CycleMasses []float64
	// Uses follows the dictionary's atoms.
	Uses []Use
	// Largest is the largest correlation, in units of the channel's scale.
	Largest    float64
	Windows    []seed.Window
	Background background.Estimate
	// Sightings lists the transient events, and Portraits holds theirs, end to end.
	Sightings []Sighting
	Portraits []float64
}

// Sighting is a transient event, as far as it bears on whether its atom is one waveform.
type Sighting struct {
	Atom int // a place in the dictionary
	Size float64
	// Pause is the number of samples since the atom's last event.
	Pause int
}

// Tally sums over trials.
type Tally struct {
	Seconds, Samples float64
	// Explained counts samples, by the share of their trial's energy that transient events hold.
	Explained float64
}

// Add adds factor times other.
func (t *Tally) Add(other Tally, factor float64) {
	*t = Tally{t.Seconds + factor*other.Seconds, t.Samples + factor*other.Samples, t.Explained + factor*other.Explained}
}

// summariser is the part of a Coder that describes a solved trial.
type summariser struct {
	proposer     events.Proposer
	periodogram  background.Periodogram
	peaks        background.PeakFinder
	inCoreEvents []workset.Activation
	shares, logs []float64
	// course is the combination of channels in which the background is strongest.
	course []float64
}

// Summarise describes the solved trial, with its background if asked to.
func (c *Coder) Summarise(s *Statistics, withBackground bool) {
	s.Tally = Tally{Seconds: c.trial.Seconds, Samples: float64(c.core.size())}
	s.Trust = c.trust
	s.Largest = c.largest * c.unit / c.scale
	s.Uses = buffer.Zeroed(s.Uses, len(c.book.Atoms))
	c.summariseTransients(s)
	disturbed := c.disturbed()
	if disturbed {
		most := slices.MaxFunc(s.Uses, func(a, b Use) int { return cmp.Compare(a.Scores, b.Scores) })
		for k, use := range s.Uses {
			if use.Scores < most.Scores {
				s.Uses[k].Followers = use.Events
			}
		}
	}
	c.summariseCycles(s)
	s.Background.Scale(0)
	if withBackground {
		c.measureBackground(&s.Background)
	}
	s.Windows = s.Windows[:0]
	if disturbed {
		return
	}
	// A source on one electrode that has no atom yet looks like a fault of that electrode.
	kernel.Axpy(c.finder.Residual, 1, c.faults)
	c.blackOut(c.finder.Residual)
	c.proposer.Any = len(c.book.Atoms) == 0
	s.Windows = c.proposer.Search(s.Windows[:0], &c.finder, c.book.Transients, c.core.Start+c.pad, c.core.Stop+c.pad,
		trialWindows, c.settings.Threshold, c.book.CorrelationTime, c.faulty)
}

// disturbed reports whether the trial is far noisier than its channel usually is, while atoms already exist. The bumps
// of electrode motion resemble each other, and a waveform that is seen only among them is one of them.
func (c *Coder) disturbed() bool {
	usual := c.trial.Level.Noise
	return c.channels == 1 && usual > 0 && len(c.book.TransientAtoms) > 0 && whiteNoise(c.trial, &c.sample) > disturbedNoise*usual
}

// summariseTransients lets the atoms learn from events, not from activations, so that each becomes a whole waveform.
// An event counts once whatever its size, and less as it fits less well: so no artifact can hold an atom.
func (c *Coder) summariseTransients(s *Statistics) {
	c.inCoreEvents, c.shares = c.inCoreEvents[:0], c.shares[:0]
	s.Sightings, s.Portraits = s.Sightings[:0], s.Portraits[:0]
	for i, e := range c.finder.Events {
		a := c.book.unwhitened(e.Activation)
		if !c.inCore(a) {
			continue
		}
		fit := c.finder.Fit(e)
		c.inCoreEvents = append(c.inCoreEvents, e.Activation)
		c.shares = append(c.shares, fit*fit/(e.Value*e.Value))
		s.Uses[a.Atom].Add(c.useOf(i), 1)
		s.Uses[c.book.TransientAtoms[e.Lead]].Misfit.Add(c.finder.Misfit(i, &c.ofResidual), 1)
		s.Sightings = append(s.Sightings, Sighting{Atom: a.Atom, Size: e.Size, Pause: c.pauseBefore(i)})
		s.Portraits = c.finder.AppendPortrait(s.Portraits, e)
	}
	s.Term.Set(c.book.Transients.Atoms, c.inCoreEvents, c.shares, c.finder.Residual, c.weights)
	if len(c.inCoreEvents) > 0 {
		s.Explained = s.Samples * max(1-c.balancedEnergy(c.remainder)/max(c.balancedEnergy(c.signal), 1e-300), 0)
	}
}

// useOf describes transient event i.
func (c *Coder) useOf(i int) Use {
	e := c.finder.Events[i]
	use := Use{Events: 1, Scores: e.Score, Judged: 1, Gains: worth.Gain(e.Score, e.Rival, c.settings.Threshold), Sizes: e.Size, SquaredSizes: e.Size * e.Size}
	if c.finder.Follows(i) || c.beaten[e.Atom] {
		use.Followers = 1
	}
	if phase, within := c.cycles.Phase(c.peakOf(c.book.unwhitened(e.Activation))); within {
		use.Timed = 1
		use.Sines, use.Cosines = math.Sincos(phase)
	}
	return use
}

// pauseBefore returns the samples from the last event of the same atom to event i, or else from the trial's start.
func (c *Coder) pauseBefore(i int) int {
	e := c.finder.Events[i]
	for _, earlier := range slices.Backward(c.finder.Events[:i]) {
		if earlier.Atom == e.Atom {
			return e.Onset - earlier.Onset
		}
	}
	return e.Onset
}

// summariseCycles sums the signal around each cycle, scaled to one size.
func (c *Coder) summariseCycles(s *Statistics) {
	count := len(c.book.RhythmAtoms)
	s.CycleSums = buffer.Resized(s.CycleSums, count)
	s.CycleMasses = buffer.Zeroed(s.CycleMasses, count)
	for k := range s.CycleSums {
		s.CycleSums[k] = buffer.Zeroed(s.CycleSums[k], c.channels*c.book.Length)
	}
	for _, e := range c.cycles.Cycles {
		a := c.book.ofCycle(e.Activation)
		if !c.inCore(a) {
			continue
		}
		use := Use{Events: 1, Scores: e.Score, Timed: 1, LogPeriods: math.Log(c.cycles.Period)}
		if c.cyclesBeaten {
			use.Followers = 1
		}
		s.Uses[a.Atom].Add(use, 1)
		energy := background.Energy(c.disputed, c.channels, a.Onset, a.Onset+c.book.Length)
		for channel := range c.channels {
			window := shape.Row(c.disputed, c.channels, channel)[a.Onset:][:c.book.Length]
			kernel.Axpy(shape.Row(s.CycleSums[e.Atom], c.channels, channel), a.Value/energy, window)
		}
		s.CycleMasses[e.Atom] += a.Value * a.Value / energy
	}
}
