package trial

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

// Use sums over an atom's events.
type Use struct {
	Events, Scores float64
	// Followers counts those that lie within the waveform of a stronger event of another atom.
	Followers float64
	Misfit    events.Misfit
}

// Add adds factor times other.
func (u *Use) Add(other Use, factor float64) {
	u.Events += factor * other.Events
	u.Scores += factor * other.Scores
	u.Followers += factor * other.Followers
	u.Misfit.Add(other.Misfit, factor)
}

// summariser is the part of a Coder that describes a solved trial.
type summariser struct {
	scout        events.Scout
	coarse, fine background.Periodogram
	inCoreEvents []workset.Activation
	shares, logs []float64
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
	s.Windows = c.scout.Search(s.Windows[:0], &c.finder, c.book.Transients, c.core.Start+c.pad, c.core.Stop+c.pad,
		trialWindows, c.settings.Threshold, c.book.CorrelationTime, c.faulty)
}

// disturbed reports whether the trial is far noisier than its channel usually is, while atoms already exist. The bumps
// of electrode motion resemble each other, and a waveform that is seen only among them is one of them.
func (c *Coder) disturbed() bool {
	usual := c.trial.Level.Noise
	return c.channels == 1 && usual > 0 && len(c.book.TransientAtoms) > 0 && whiteNoise(c.trial, &c.sample) > 2*usual
}

// summariseTransients lets the atoms learn from events, not from activations, so that each becomes a whole waveform.
// An event counts once whatever its size, and less as it fits less well: so no artifact can hold an atom.
func (c *Coder) summariseTransients(s *Statistics) {
	c.inCoreEvents, c.shares = c.inCoreEvents[:0], c.shares[:0]
	for i, e := range c.finder.Events {
		a := c.book.unwhitened(e.Activation)
		if !c.inCore(a) {
			continue
		}
		fit := c.finder.Fit(e)
		c.inCoreEvents, c.shares = append(c.inCoreEvents, e.Activation), append(c.shares, fit*fit/(e.Value*e.Value))
		use := Use{Events: 1, Scores: e.Score, Misfit: c.finder.Misfit(i, &c.ofResidual)}
		if c.finder.Follows(i) {
			use.Followers = 1
		}
		s.Uses[a.Atom].Add(use, 1)
	}
	s.Term.Set(c.book.Transients.Atoms, c.inCoreEvents, c.shares, c.finder.Residual, c.weights)
	if len(c.inCoreEvents) > 0 {
		var left, whole float64
		for channel, gain := range c.book.Whitener.Gains {
			left += gain * gain * background.Energy(shape.Row(c.remainder, c.channels, channel), 1, c.core.Start, c.core.Stop)
			whole += gain * gain * background.Energy(shape.Row(c.signal, c.channels, channel), 1, c.core.Start, c.core.Stop)
		}
		s.Explained = s.Samples * max(1-left/max(whole, 1e-300), 0)
	}
}

// summariseCycles sums the signal around each cycle, scaled to one size.
func (c *Coder) summariseCycles(s *Statistics) {
	count := len(c.book.RhythmAtoms)
	s.CycleSums, s.CycleMasses = buffer.Resized(s.CycleSums, count), buffer.Zeroed(s.CycleMasses, count)
	for k := range s.CycleSums {
		s.CycleSums[k] = buffer.Zeroed(s.CycleSums[k], c.channels*c.book.Length)
	}
	for _, e := range c.cycles.Cycles {
		a := c.book.ofCycle(e.Activation)
		if !c.inCore(a) {
			continue
		}
		s.Uses[a.Atom].Add(Use{Events: 1, Scores: e.Score}, 1)
		energy := background.Energy(c.remainder, c.channels, a.Onset, a.Onset+c.book.Length)
		for channel := range c.channels {
			window := shape.Row(c.remainder, c.channels, channel)[a.Onset:][:c.book.Length]
			kernel.Axpy(shape.Row(s.CycleSums[e.Atom], c.channels, channel), a.Value/energy, window)
		}
		s.CycleMasses[e.Atom] += a.Value * a.Value / energy
	}
}

// MeasureBackground loads a trial and adds it to an estimate, without solving it.
func (c *Coder) MeasureBackground(book *Codebook, t *Trial, e *background.Estimate) error {
	c.book = book
	if err := c.load(book, t, c.settings.Robust()); err != nil {
		return err
	}
	c.measureBackground(e)
	return nil
}

// measureBackground adds the loaded trial to an estimate. It needs no atoms, so their errors cannot feed back.
func (c *Coder) measureBackground(e *background.Estimate) {
	length, whitener := c.book.Length, c.book.Whitener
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
		e.Covariance.Add(whitener.Covariance(c.whitened, c.book.Transients.Step, func(start, stop int) bool {
			missing := len(c.missingChannels(start, stop))
			return start >= within.Start+c.pad && stop <= within.Stop+c.pad && missing <= absent && missing < c.channels
		}), 1)
	}
}
