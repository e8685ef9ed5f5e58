package acsc

import (
	"cmp"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/buffer"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// trialWindows is the number of windows of each sort that a trial may propose for new atoms.
const trialWindows = 4

// trialStatistics is what one trial says about the dictionary.
type trialStatistics struct {
	tally
	trust float64
	// term is in the whitened transients.
	term quad.Term
	// cycleSums holds, for each atom of the rhythm, the weighted sum of its cycles, and cycleMasses their weight.
	cycleSums   [][]float64
	cycleMasses []float64
	// uses follows the dictionary's atoms.
	uses []atomUse
	// largest is the largest correlation, in units of the channel's scale.
	largest    float64
	windows    []seed.Window
	background background.Estimate
}

// tally sums over trials.
type tally struct {
	seconds, samples float64
	// explained counts samples, by the share of their trial's energy that transient events hold.
	explained float64
}

func (t *tally) add(other tally, factor float64) {
	*t = tally{t.seconds + factor*other.seconds, t.samples + factor*other.samples, t.explained + factor*other.explained}
}

// atomUse sums over an atom's events.
type atomUse struct {
	events, scores float64
	// followers counts those that lie within the waveform of a stronger event of another atom.
	followers float64
	misfit    events.Misfit
}

func (u *atomUse) add(other atomUse, factor float64) {
	u.events += factor * other.events
	u.scores += factor * other.scores
	u.followers += factor * other.followers
	u.misfit.Add(other.misfit, factor)
}

// summariser is the part of a trialCoder that describes a solved trial.
type summariser struct {
	scout        events.Scout
	coarse, fine background.Periodogram
	inCoreEvents []workset.Activation
	shares, logs []float64
}

// summarise describes the solved trial, with its background if asked to.
func (c *trialCoder) summarise(s *trialStatistics, withBackground bool) {
	s.tally = tally{seconds: c.trial.Seconds, samples: float64(c.core.size())}
	s.trust = c.trust
	s.largest = c.largest * c.unit / c.scale
	s.uses = buffer.Zeroed(s.uses, len(c.book.Atoms))
	c.summariseTransients(s)
	disturbed := c.disturbed()
	if disturbed {
		most := slices.MaxFunc(s.uses, func(a, b atomUse) int { return cmp.Compare(a.scores, b.scores) })
		for k, use := range s.uses {
			if use.scores < most.scores {
				s.uses[k].followers = use.events
			}
		}
	}
	c.summariseCycles(s)
	s.background.Scale(0)
	if withBackground {
		c.measureBackground(&s.background)
	}
	s.windows = s.windows[:0]
	if disturbed {
		return
	}
	// A source on one electrode that has no atom yet looks like a fault of that electrode.
	kernel.Axpy(c.finder.Residual, 1, c.faults)
	c.blackOut(c.finder.Residual)
	s.windows = c.scout.Search(s.windows[:0], &c.finder, c.book.transients, c.core.Start+c.pad, c.core.Stop+c.pad,
		trialWindows, c.settings.Threshold, c.book.correlationTime, c.faulty)
}

// disturbed reports whether the trial is far noisier than its channel usually is, while atoms already exist. The bumps
// of electrode motion resemble each other, and a waveform that is seen only among them is one of them.
func (c *trialCoder) disturbed() bool {
	usual := c.trial.Level.Noise
	return c.channels == 1 && usual > 0 && len(c.book.transientAtoms) > 0 && whiteNoise(c.trial, &c.sample) > 2*usual
}

// summariseTransients lets the atoms learn from events, not from activations, so that each becomes a whole waveform.
// An event counts once whatever its size, and less as it fits less well: so no artifact can hold an atom.
func (c *trialCoder) summariseTransients(s *trialStatistics) {
	c.inCoreEvents, c.shares = c.inCoreEvents[:0], c.shares[:0]
	for i, e := range c.finder.Events {
		a := c.book.unwhitened(e.Activation)
		if !c.inCore(a) {
			continue
		}
		fit := c.finder.Fit(e)
		c.inCoreEvents, c.shares = append(c.inCoreEvents, e.Activation), append(c.shares, fit*fit/(e.Value*e.Value))
		use := atomUse{events: 1, scores: e.Score, misfit: c.finder.Misfit(i, &c.ofResidual)}
		if c.finder.Follows(i) {
			use.followers = 1
		}
		s.uses[a.Atom].add(use, 1)
	}
	s.term.Set(c.book.transients.Atoms, c.inCoreEvents, c.shares, c.finder.Residual, c.weights)
	if len(c.inCoreEvents) > 0 {
		var left, whole float64
		for channel, gain := range c.book.whitener.Gains {
			left += gain * gain * background.Energy(shape.Row(c.remainder, c.channels, channel), 1, c.core.Start, c.core.Stop)
			whole += gain * gain * background.Energy(shape.Row(c.signal, c.channels, channel), 1, c.core.Start, c.core.Stop)
		}
		s.explained = s.samples * max(1-left/max(whole, 1e-300), 0)
	}
}

// summariseCycles sums the signal around each cycle, scaled to one size.
func (c *trialCoder) summariseCycles(s *trialStatistics) {
	count := len(c.book.rhythmAtoms)
	s.cycleSums, s.cycleMasses = buffer.Resized(s.cycleSums, count), buffer.Zeroed(s.cycleMasses, count)
	for k := range s.cycleSums {
		s.cycleSums[k] = buffer.Zeroed(s.cycleSums[k], c.channels*c.book.length)
	}
	for _, e := range c.cycles.Cycles {
		a := c.book.ofCycle(e.Activation)
		if !c.inCore(a) {
			continue
		}
		s.uses[a.Atom].add(atomUse{events: 1, scores: e.Score}, 1)
		energy := background.Energy(c.remainder, c.channels, a.Onset, a.Onset+c.book.length)
		for channel := range c.channels {
			window := shape.Row(c.remainder, c.channels, channel)[a.Onset:][:c.book.length]
			kernel.Axpy(shape.Row(s.cycleSums[e.Atom], c.channels, channel), a.Value/energy, window)
		}
		s.cycleMasses[e.Atom] += a.Value * a.Value / energy
	}
}

// measureBackground adds the loaded trial to an estimate. It needs no atoms, so their errors cannot feed back.
func (c *trialCoder) measureBackground(e *background.Estimate) {
	length, whitener := c.book.length, c.book.whitener
	// An untapered stretch: the core, unless it is too short to say much.
	within := c.core
	if within.size() < background.FineWindow*length {
		within = Span{0, c.samples}
	}
	usable := func(start, stop int) bool {
		return start%c.samples >= within.Start && (stop-1)%c.samples < within.Stop && clearOf(c.gaps, start, stop)
	}
	c.logs = c.coarse.LogPower(c.logs, c.mixed, c.channels, length, usable)
	e.Spectrum.Add(c.logs, 1)
	c.scaled = buffer.Zeroed(c.scaled, len(c.signal))
	for channel, gain := range whitener.Gains {
		kernel.Axpy(shape.Row(c.scaled, c.channels, channel), gain, shape.Row(c.signal, c.channels, channel))
	}
	c.logs = c.fine.LogPower(c.logs, c.scaled, c.channels, background.FineWindow*length, usable)
	e.FineSpectrum.Add(c.logs, 1)
	if c.channels > 1 {
		absent := c.absentChannels(within)
		e.Covariance.Add(whitener.Covariance(c.whitened, c.book.transients.Step, func(start, stop int) bool {
			missing := len(c.missingChannels(start, stop))
			return start >= within.Start+c.pad && stop <= within.Stop+c.pad && missing <= absent && missing < c.channels
		}), 1)
	}
}
