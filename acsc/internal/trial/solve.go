package trial

import (
	"cmp"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/coding"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/internal/buffer"
)

// An event that is put back raises the noise of its neighbours, so a burst falls piece by piece, in up to so many reviews.
const reviews = 3

// Coder is one goroutine's workspace, and holds the trial that it solved last.
//
// It codes a trial twice. The first coding has equal weights, since events that have not been coded yet look like
// outliers, and takes the noise from the signal. What its events leave gives the weights and the noise of the second.
// That is two steps of EM, at about ten convolutions with each atom.
type Coder struct {
	loadedTrial
	settings config.Settings
	book     *Codebook
	solver   coding.Solver
	weigher  coding.Weigher

	// repaired is whitened less faults, which is what bad electrodes added. faults is empty if there is none.
	repaired, faults []float64
	badElectrodes    []badSpan
	// weights follow whitened.
	weights []float64
	// largest is the largest correlation in the core, and lambda the λ that was given, or 0. Neither is whitened.
	largest, lambda float64
	// trust, in (0, 1], is a factor on all the weights. It changes what the trial teaches, not what is found in it.
	trust       float64
	activations []workset.Activation

	ofSignal, ofResidual workset.Correlator
	levels               events.Levels
	finder               events.Finder
	cycles               events.CycleFinder
	repairer             background.Repairer
	repairMemory         []float64
	// sigmas holds the E-step's σ for each step, and standardised the repaired residual in that unit.
	sigmas, standardised []float64
	// uncoded is the signal less its activations.
	uncoded []float64
	// remainder is the signal less its transient events, and rowWeights are the weights that follow it.
	remainder, rowWeights []float64
	contest
	// last holds the memory of the last Code's lists.
	last Code
	summariser
}

// NewCoder takes a weigher that has not been used.
func NewCoder(s config.Settings, w coding.Weigher) *Coder {
	return &Coder{settings: s, solver: coding.NewSolver(s.Solver), weigher: w}
}

// Solve finds the activations, weights and events of a trial. rough leaves out the second coding, where only the atoms
// are wanted.
func (c *Coder) Solve(book *Codebook, t *Trial, rough bool, done <-chan struct{}) error {
	if err := c.load(book, t, c.settings.Robust()); err != nil {
		return err
	}
	c.book = book
	c.activations = nil
	c.largest, c.lambda = 0, 0
	c.weigher.Begin(c.settings.Seed, c.whitened)
	c.repair(c.whitened, nil)
	c.finder.Clear(c.repaired)
	weights := c.firstWeights()
	if c.canCode() {
		c.correlate()
		c.codeTransients(weights, coding.RoughTolerance, done)
	}
	if c.settings.Robust() {
		c.weigh()
		weights = c.weights
	}
	switch {
	case !c.canCode():
		c.finder.Clear(c.repaired)
	case len(c.badElectrodes) > 0:
		c.correlate()
		c.codeTransients(weights, 0, done)
	case !rough:
		c.codeTransients(weights, 0, done)
	}
	if len(t.Surround) > 0 && c.channels == 1 {
		c.finder.Reject(c.isBroadband)
	}
	if len(c.finder.Events) > 0 {
		c.finder.Classify()
	}
	c.judgeTrial()
	c.setRowWeights()
	c.findCycles()
	return nil
}

func (c *Coder) canCode() bool {
	return c.book.Transients.Count() > 0 && c.book.Transients.Onsets(c.whitened) > 0
}

// firstWeights sets the weights for the first coding, and returns them, or nil if all are 1.
func (c *Coder) firstWeights() []float64 {
	weight := 1.0
	if c.settings.InverseVariance && c.channels == 1 {
		// Under a lower weight nothing would be coded, and the E-step would take each event for an outlier.
		weight = min(max(c.scale*c.scale/(c.unit*c.unit), 2*events.LeastSeen), 1)
	}
	c.weights = buffer.Resized(c.weights, len(c.whitened))
	buffer.Fill(c.weights, weight)
	c.blackOut(c.weights)
	if weight == 1 && len(c.blackouts) == 0 {
		return nil
	}
	return c.weights
}

// correlate measures the signal against the atoms, and sets largest and lambda.
func (c *Coder) correlate() {
	book := c.book.Transients
	c.ofSignal.Correlate(book.Leads, c.repaired, nil)
	seen := c.seen
	if c.isSnippet(c.book.Length) {
		seen = func(int) bool { return true }
	}
	c.levels.MeasureSignal(book, &c.ofSignal, seen)
	for k, gain := range book.Gains[:book.Leads.Count()] {
		row, peak := c.ofSignal.Row(k), c.book.peaks[c.book.TransientAtoms[k]]
		inCore := row[min(max(c.core.Start-peak, 0), len(row)):min(max(c.core.Stop-peak, 0), len(row))]
		c.largest = max(c.largest, c.ofSignal.Unit()*float64(kernel.Max(inCore, 0))/gain)
	}
	c.lambda = min(cmp.Or(c.settings.Lambda/c.unit, c.book.Lambda*c.scale/c.unit, c.settings.Reg*c.largest), 1e150)
}

// codeTransients is the M-step for the activations. It then finds the events among them, and the noise beside those.
func (c *Coder) codeTransients(weights []float64, tolerance float64, done <-chan struct{}) {
	book, threshold := c.book.Transients, c.settings.Threshold
	problem := workset.Problem{Atoms: book.Leads, Signal: c.repaired, Weights: weights, Tolerance: tolerance, Done: done}
	if c.lambda > 0 {
		problem.Profile = c.levels.Fixed(c.lambda)
	} else {
		problem.Profile = c.levels.Penalty(threshold, weights)
	}
	if weights == nil {
		problem.Correlations = &c.ofSignal
	}
	c.activations = c.solver.Solve(problem, c.activations).Activations
	c.finder.Find(&c.levels, threshold, c.repaired, weights, c.activations)
	for range reviews {
		if len(c.finder.Events) == 0 {
			c.levels.MeasureResidual(&c.ofSignal, &c.finder, c.seen)
			return
		}
		c.ofResidual.Correlate(book.Leads, c.finder.Residual, nil)
		c.levels.MeasureResidual(&c.ofResidual, &c.finder, c.seen)
		rejected := c.finder.Review()
		if rejected == 0 {
			return
		}
	}
}
