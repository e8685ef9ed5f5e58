package acsc

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/coding/dense"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

const (
	// reweightings is the number of E-steps for a trial. They follow a coding with equal weights,
	// since events that have not been coded yet look like outliers.
	reweightings = 2
	// Codings before the last only lead to weights, and may be rough.
	roughTolerance = 0.05
	// worksetRounds bounds the time that an artifact can take. Ordinary trials need about ten.
	worksetRounds = 60
	// A core of fewer than shortCore atom lengths could be all event, and says little about the background.
	shortCore = 6
)

// activationSolver is workset.Solver or dense.Solver.
type activationSolver interface {
	Solve(workset.Problem, []workset.Activation) workset.Result
}

func newActivationSolver(name Solver) activationSolver {
	switch name {
	case SolverLBFGSB:
		return &dense.Solver{Method: dense.LBFGSB}
	case SolverISTA:
		return &dense.Solver{Method: dense.ISTA}
	case SolverFISTA:
		return &dense.Solver{Method: dense.FISTA}
	}
	return new(workset.Solver)
}

// trialCoder is one goroutine's workspace, and holds the trial that it solved last.
// Signal values in it are in units of the channel's scale.
type trialCoder struct {
	settings Settings
	solver   activationSolver
	weigher  weigher
	sample   robust.Sample
	finder   seed.Finder

	book  *codebook
	trial *Trial
	// basis is the trial whose core gives the robust scales: all of it, if the real core is short.
	basis Trial
	scale float64
	// noise is the white noise of this trial, and usualNoise that of the channel.
	noise, usualNoise float64
	// background is the robust standard deviation of the signal.
	background float64
	// trust, in (0, 1], is a factor on all of this trial's weights, and on its λ too. So it changes what the
	// trial teaches, but not what is found in it. The fields weights and lambda are without it.
	trust float64
	// signal is without its impulses.
	signal, weights []float64
	impulses        []impulse
	// correlations holds the product of each atom with the signal at each onset.
	correlations workset.Correlator
	// largest is the largest of them in the core. giant is the largest anywhere, less as it fits less well.
	largest, giant float64
	lambda         float64
	activations    []workset.Activation
	// residual is 0 where masked.
	residual []float64

	eventFinder
	owned []workset.Activation
}

func newTrialCoder(s Settings, w weigher) *trialCoder {
	return &trialCoder{settings: s, solver: newActivationSolver(s.Solver), weigher: w}
}

// solve finds the activations, weights and events of a trial.
func (c *trialCoder) solve(book *codebook, t *Trial, done <-chan struct{}) error {
	if err := c.load(t); err != nil {
		return err
	}
	c.book = book
	c.correlate()
	usual, floor := c.penalties()
	problem := workset.Problem{Atoms: book.Atoms, Signal: c.signal, Weights: c.firstWeights(), Done: done}
	if c.settings.Solver == SolverWorkset {
		problem.MaxRounds = worksetRounds
	}
	if !c.settings.InverseVariance {
		problem.Correlations = &c.correlations
	}
	rounds := reweightings
	if c.settings.Alpha == 2 {
		rounds = 0
	}
	c.weigher.begin(c.settings.Seed, t.Samples)
	c.activations = nil
	for round := 0; ; round++ {
		// Weights shrink the noise's correlations too, so the floor shrinks with them.
		c.lambda = max(usual, floor*c.rmsWeight(problem.Weights))
		problem.Lambda, problem.Tolerance = c.lambda, roughTolerance
		if round == rounds {
			problem.Tolerance = 0
		}
		result := c.solver.Solve(problem, c.activations)
		c.activations, c.residual = result.Activations, result.Residual
		c.mask(c.residual)
		if round == rounds {
			break
		}
		sigma, windowSigma := c.sigmas(usual)
		c.weigher.weigh(c.weights, c.residual, sigma, windowSigma, c.settings.AtomLength/2)
		c.weighImpulses(sigma)
		c.mask(c.weights)
		problem.Weights, problem.Correlations = c.weights, nil
	}
	c.findEvents()
	return nil
}

// load checks a trial and divides it by the channel's scale.
func (c *trialCoder) load(t *Trial) error {
	if err := t.check(); err != nil {
		return err
	}
	level := t.Level
	if level.Scale == 0 {
		level = measureLevel(t, &c.sample)
	}
	// The bound keeps sums of squares finite, whatever the level.
	c.trial, c.scale = t, max(cmp.Or(level.Scale, 1), 1e-60)
	c.signal = resized(c.signal, len(t.Samples))
	kernel.Widen(c.signal, 1/c.scale, t.Samples)
	c.mask(c.signal)
	if !finiteSize(kernel.Dot(c.signal, c.signal)) {
		at := slices.IndexFunc(c.signal, func(v float64) bool { return !finiteSize(math.Abs(v)) })
		return fmt.Errorf("sample %d is not finite: mask it", at)
	}
	c.basis = *t
	if t.usable() < shortCore*c.settings.AtomLength {
		c.basis.Core = Span{}
	}
	c.noise, c.usualNoise = whiteNoise(&c.basis, &c.sample)/c.scale, level.Noise/c.scale
	c.bridgeImpulses()
	c.trust, c.background = 1, min(c.coreSD(c.signal), 1e9)
	if c.settings.NoiseScale == 0 {
		// The outlier here is the whole trial, by as much as its background exceeds the channel's.
		c.trust = max(c.weigher.table.Relative(max(c.background*c.background-1, 0)/2), 1e-20)
	}
	return nil
}

func (c *trialCoder) mask(values []float64) {
	for _, span := range c.trial.Masked {
		clear(values[span.Start:span.Stop])
	}
}

// firstWeights sets the weights for the first coding, and returns them, or nil if all are 1.
func (c *trialCoder) firstWeights() []float64 {
	weight := 1.0
	if c.settings.InverseVariance {
		weight = 1 / max(c.coreEnergy(c.signal)/float64(max(c.trial.usable(), 1)), 1)
	}
	c.weights = resized(c.weights, len(c.signal))
	fill(c.weights, weight)
	c.mask(c.weights)
	if weight == 1 && len(c.trial.Masked) == 0 {
		return nil
	}
	return c.weights
}

func (c *trialCoder) rmsWeight(weights []float64) float64 {
	if weights == nil {
		return 1
	}
	return math.Sqrt(c.coreEnergy(weights) / float64(max(c.trial.usable(), 1)))
}

func (c *trialCoder) coreEnergy(values []float64) float64 {
	core := c.trial.core()
	return kernel.Dot(values[core.Start:core.Stop], values[core.Start:])
}

// coreActivations returns the activations that peak in the core, with or without those that make no event.
// They last until the next call.
func (c *trialCoder) coreActivations(withNoise bool) []workset.Activation {
	c.owned = c.owned[:0]
	for i, a := range c.activations {
		if (withNoise || c.fates[i] == inEvent) && c.trial.core().holds(c.intoSignal(c.book.peakOf(a))) {
			c.owned = append(c.owned, a)
		}
	}
	return c.owned
}

// code returns the solved trial in the channel's unit, in the memory of old where it fits.
func (c *trialCoder) code(old Code) Code {
	core, owned := c.trial.core(), c.coreActivations(true)
	code := Code{
		Activations:    slices.Grow(old.Activations[:0], len(owned))[:len(owned)],
		Events:         c.appendCoreEvents(slices.Grow(old.Events[:0], len(c.occurrences))),
		Weights:        resized(old.Weights, core.size()),
		Lambda:         c.trust * c.lambda * c.scale,
		Energy:         c.energyWithImpulses(c.signal) * c.scale * c.scale,
		ResidualEnergy: c.energyWithImpulses(c.residual) * c.scale * c.scale,
	}
	for i, a := range owned {
		code.Activations[i] = Activation{Atom: c.book.ids[a.Atom], Onset: a.Onset, Value: a.Value * c.scale}
	}
	kernel.Narrow(code.Weights, c.trust, c.weights[core.Start:core.Stop], nil)
	if c.settings.EStep == EStepMCMC {
		// An estimate can pass the bound that its expectation keeps.
		for i, w := range code.Weights {
			code.Weights[i] = min(w, 1)
		}
	}
	return code
}
