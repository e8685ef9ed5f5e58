package acsc

import (
	"context"
	"math/rand/v2"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// bestRun runs each start to its end, and returns the one with the lowest objective.
func (b *batch) bestRun(ctx context.Context) (*fitRun, error) {
	starts, err := b.starts(ctx)
	if err != nil {
		return nil, err
	}
	var best *fitRun
	for i, atoms := range starts {
		r := b.newRun(i, atoms)
		r.iterate(ctx)
		if best == nil || r.stop != StopCancelled && r.beats(ctx, best) {
			best = r
		}
		if ctx.Err() != nil {
			best.stop = StopCancelled
			break
		}
	}
	if len(best.trace) == 0 {
		return nil, ctx.Err()
	}
	return best, nil
}

// beats compares two runs under one λ and σ, since each may have estimated its own.
func (r *fitRun) beats(ctx context.Context, other *fitRun) bool {
	lambda, sigma := max(r.lambda, other.lambda), min(r.sigma, other.sigma)
	return r.objectiveAt(ctx, lambda, sigma) < other.objectiveAt(ctx, lambda, sigma) && ctx.Err() == nil
}

// objectiveAt returns the objective of the run's atoms and weights at another λ and σ, and leaves the run as it is.
func (r *fitRun) objectiveAt(ctx context.Context, lambda, sigma float64) float64 {
	if lambda == r.lambda && sigma == r.sigma {
		return r.objective()
	}
	trial := r.newRun(r.start, r.atoms)
	trial.frozen, trial.lambda, trial.sigma = true, lambda, sigma
	for n, t := range r.trials {
		trial.trials[n].weights = t.weights
		trial.trials[n].activations = append(trial.trials[n].activations, t.activations...)
	}
	trial.code(ctx, 0)
	return trial.objective()
}

// starts returns the first atoms of each start. White noise makes up the number where too few waveforms recur.
func (b *batch) starts(ctx context.Context) ([][][]float64, error) {
	s := b.settings.Settings
	if len(b.settings.Start) > 0 {
		return [][][]float64{b.settings.Start}, nil
	}
	coder, err := NewCoder(s)
	if err != nil {
		return nil, err
	}
	l := learner{Coder: coder}
	for _, signal := range b.signals {
		samples := make([]float32, len(signal))
		kernel.Narrow(samples, 1, signal, nil)
		l.trials = append(l.trials, Trial{Samples: samples, Level: Level{Scale: 1}})
	}
	starts, err := l.firstAtoms(ctx)
	rng := rand.New(rand.NewPCG(s.Seed, 1))
	for i, atoms := range starts {
		starts[i] = append(atoms, seed.Noise(s.Atoms-len(atoms), s.AtomLength, rng)...)
	}
	return starts, err
}
