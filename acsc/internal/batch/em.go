package batch

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/coding"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const (
	// During its first settlingUpdates a start may re-estimate λ and σ, and re-centre its atoms. After them
	// the objective is one fixed function. White noise takes longer to become a waveform.
	settlingUpdates      = 12
	noiseSettlingUpdates = 40
	// White noise explains no event, so all would be weighted down and nothing would fire. Its σ therefore
	// starts noiseLeniency times too large, and comes down over the first half of the settling.
	noiseLeniency = 4
	// noiseFloor is the least λ, in standard deviations of the white noise. Noise passes it about three
	// times in a million samples.
	noiseFloor = 4.5
	// σ is at least shrinkageSigmas times the residual that λ leaves at an atom's peak, or clean events count as outliers.
	shrinkageSigmas = 2
)

// descent is one start of the EM algorithm, which alternates between the atoms, the weights and the activations.
// It costs a coding of every trial for each update. Its values are in units of the batch's scale.
type descent struct {
	*batch
	start int
	// frozen keeps the atoms as they are.
	frozen bool
	// steady spares further estimates, until an atom moves: an update has left λ, σ and the atoms' position as they were.
	steady bool

	atoms         [][]float64
	book          *workset.Atoms
	trials        []trialState
	lambda, sigma float64
	// floor is the least λ that noise allows, where λ is estimated.
	floor float64
	// refusedAt is the objective at which reframing last failed, or 0.
	refusedAt       float64
	updates, eSteps int
	trace           []Progress
	stop            Stop
}

// trialState is what a run knows about one trial.
type trialState struct {
	activations []workset.Activation
	// weights are nil while all are 1. impulses hold the MCMC chains between E-steps.
	weights, impulses []float64
	objective         float64
	term              quad.Term
}

func (b *batch) newRun(start int, atoms [][]float64) *descent {
	r := &descent{batch: b, start: start, trials: make([]trialState, len(b.signals))}
	r.setAtoms(shape.UnitRows(atoms))
	return r
}

func (r *descent) setAtoms(atoms [][]float64) {
	r.atoms, r.book = atoms, workset.NewAtoms(atoms, r.settings.Channels)
}

// iterate is Algorithm 1 of the paper, ending on a coding so that the activations belong to the atoms.
func (r *descent) iterate(ctx context.Context) {
	s := &r.settings
	r.calibrate(ctx)
	r.firstWeights(ctx)
	r.code(ctx, 0)
	before := r.report(ctx)
	stalled := false
	for iteration := 1; r.stop == ""; iteration++ {
		settled := !r.settling()
		for update := 0; update < s.Updates && r.stop == ""; update++ {
			reframed := update == 0 && stalled && r.reframe(ctx)
			if !reframed {
				r.step(ctx, update == s.Updates-1 && iteration < s.Iterations)
			}
		}
		now := r.objective()
		stalled = r.reframeDue(before, now) && iteration < s.Iterations
		switch {
		case r.stop != "":
		case r.silent(), settled && !stalled && math.Abs(before-now) <= s.Tolerance*now:
			r.stop = StopConverged
		case iteration == s.Iterations:
			r.stop = StopLimit
		}
		before = now
	}
}

// step updates the atoms, then the weights if asked to, then the activations.
func (r *descent) step(ctx context.Context, reweigh bool) {
	if !r.frozen {
		r.updateAtoms(ctx)
	}
	// An atom can drift off centre after λ and σ have come to rest.
	if moved := r.young() && r.recentres() && r.recentre(); moved || r.settling() {
		lambda, sigma := r.lambda, r.sigma
		r.calibrate(ctx)
		r.steady = !moved && !r.fromNoise() && math.Abs(r.lambda-lambda) <= notableChange*lambda && math.Abs(r.sigma-sigma) <= notableChange*sigma
	}
	r.updates++
	if reweigh {
		r.weigh(ctx)
	}
	r.code(ctx, 0)
	r.report(ctx)
}

// young reports whether the next update may still change λ, σ or the atoms' position.
func (r *descent) young() bool {
	return r.updates < settlingUpdates || r.fromNoise() && r.updates < noiseSettlingUpdates
}

// settling reports whether the next update estimates λ and σ again, so that the run cannot yet converge.
func (r *descent) settling() bool {
	s := &r.settings
	return r.young() && !r.steady && (r.recentres() || s.Lambda == 0 && !r.frozen || s.NoiseScale == 0 && r.settings.Robust())
}

func (r *descent) fromNoise() bool { return r.settings.FromNoise && len(r.settings.Start) == 0 }

func (r *descent) recentres() bool { return len(r.settings.Start) == 0 && !r.settings.Published }

// calibrate sets λ and σ, for all trials at once.
func (r *descent) calibrate(ctx context.Context) {
	s := &r.settings
	if s.Lambda > 0 {
		r.lambda = r.inSignalUnits(s.Lambda)
	} else {
		if r.updates == 0 {
			r.floor = noiseFloor * r.whiteNoise(ctx)
		}
		r.lambda = min(max(s.Reg*medianPositive(r.largestCorrelations(ctx)), r.floor, 1e-30), 1e100)
	}
	switch {
	case s.NoiseScale > 0:
		r.sigma = r.inSignalUnits(s.NoiseScale)
	case r.settings.Robust():
		tallest := 0.0
		for _, atom := range r.atoms {
			tallest = max(tallest, slices.Max(atom), -slices.Min(atom))
		}
		r.sigma = max(coding.ResidualSigmas*r.residualSD(ctx), shrinkageSigmas*r.lambda*tallest, 1e-6)
		if r.fromNoise() {
			r.sigma *= math.Pow(noiseLeniency, max(1-2*float64(r.updates)/noiseSettlingUpdates, 0))
		}
	}
}

// largestCorrelations returns, for each trial, the least λ that leaves it without activations.
func (r *descent) largestCorrelations(ctx context.Context) []float64 {
	return r.measure(ctx, func(w *worker, n int) float64 { return w.correlator.MaxCorrelation(r.book, r.signals[n], nil) })
}

// residualSD is the robust standard deviation of a typical trial's residual.
func (r *descent) residualSD(ctx context.Context) float64 {
	return medianPositive(r.measure(ctx, func(w *worker, n int) float64 {
		w.sample.Reset()
		residual, stride := r.residual(w, n), robust.Stride(r.length, robust.Enough)
		for i := 0; i < len(residual); i += stride {
			w.sample.Add(residual[i])
		}
		return w.sample.SD()
	}))
}

// residual returns trial n less its model, in the worker's memory.
func (r *descent) residual(w *worker, n int) []float64 {
	w.residual = append(w.residual[:0], r.signals[n]...)
	r.book.Add(w.residual, r.trials[n].activations, -1)
	return w.residual
}

// code is the M-step for the activations, warm-started. A tolerance of 0 is the solver's own.
func (r *descent) code(ctx context.Context, tolerance float64) {
	r.each(ctx, func(w *worker, n int) {
		t := &r.trials[n]
		problem := workset.Problem{
			Atoms: r.book, Signal: r.signals[n], Weights: t.weights, Lambda: r.lambda / r.gain, Tolerance: tolerance, Done: ctx.Done(),
		}
		found := w.solver.Solve(problem, t.activations)
		t.activations = append(t.activations[:0], found.Activations...)
		if r.settings.Robust() {
			t.objective = r.gain * r.loss.sum(found.Residual, r.sigma)
		} else {
			t.objective = kernel.Dot(found.Residual, found.Residual) / 2
		}
		for _, a := range t.activations {
			t.objective += r.lambda * a.Value
		}
		if !r.frozen {
			t.term.Set(r.book, t.activations, nil, found.Residual, t.weights)
		}
	})
}

func (r *descent) objective() float64 {
	sum := 0.0
	for i := range r.trials {
		sum += r.trials[i].objective
	}
	return sum
}

// report adds the last coding to the trace, unless it was cut short, and returns its objective.
func (r *descent) report(ctx context.Context) float64 {
	if ctx.Err() != nil {
		r.stop = StopCancelled
		return 0
	}
	objective := r.objective()
	p := Progress{Start: r.start, Update: r.updates, Seconds: time.Since(r.began).Seconds(), Objective: objective * r.scale * r.scale}
	r.trace = append(r.trace, p)
	if r.settings.Progress != nil {
		r.settings.Progress(p)
	}
	return objective
}

// silent reports whether every activation is zero.
func (r *descent) silent() bool {
	return !slices.ContainsFunc(r.trials, func(t trialState) bool { return len(t.activations) > 0 })
}
