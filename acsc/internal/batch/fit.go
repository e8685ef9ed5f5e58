// Package batch is the method of Jas et al. (2017) for trials that fit in memory: EM from several starts, with one λ
// and one noise scale for all trials. Each iteration codes every trial once. Choose it for ready-cut trials in
// white noise, and to repeat the paper. acsc.FitSettings and acsc.FitResult document the fields.
package batch

import (
	"context"
	"errors"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/config"
)

// Settings are checked, and have their defaults filled in.
type Settings struct {
	config.Settings
	Start               [][]float64
	Iterations, Updates int
	Tolerance           float64
	Published           bool
	Progress            func(Progress)
}

// Stop says why a fit ended.
type Stop string

// The reasons to stop.
const (
	StopConverged Stop = "converged"
	StopLimit     Stop = "iteration limit"
	StopCancelled Stop = "cancelled"
)

// ErrNoActivations is wrapped by the error of a Fit whose λ leaves every activation zero.
var ErrNoActivations = errors.New("every activation is zero")

// Progress describes a fit after one coding of all trials.
type Progress struct {
	Start, Update      int
	Seconds, Objective float64
}

// Result is a model of trials, in their unit.
type Result struct {
	Atoms, Weights     [][]float64
	Activations        [][]workset.Activation
	Lambda, NoiseScale float64
	Trace              []Progress
	Stop               Stop
	Warnings           []string
}

// Fit learns atoms, activations and weights. If ctx ends after the first coding, it returns a result and an error.
func Fit(ctx context.Context, s Settings, trials [][]float64) (*Result, error) {
	b, err := newBatch(s, trials)
	if err != nil {
		return nil, err
	}
	best, err := b.bestRun(ctx)
	if err != nil {
		return nil, err
	}
	if best.stop == StopCancelled {
		return best.result(), ctx.Err()
	}
	if best.silent() {
		return nil, best.explainSilence()
	}
	return best.result(), nil
}

// Transform finds the activations and weights for the atoms of s.Start.
func Transform(ctx context.Context, s Settings, trials [][]float64) (*Result, error) {
	b, err := newBatch(s, trials)
	if err != nil {
		return nil, err
	}
	r := b.newRun(0, s.Start)
	r.frozen = true
	r.iterate(ctx)
	if r.stop == StopCancelled {
		return nil, ctx.Err()
	}
	return r.result(), nil
}

// result returns the run in the signal's unit. It takes over the run's weights.
func (r *descent) result() *Result {
	result := &Result{Atoms: r.atoms, Lambda: r.lambda * r.scale, Trace: r.trace, Stop: r.stop, Warnings: r.warnings()}
	if r.settings.Robust() {
		result.NoiseScale = r.sigma * r.scale
	}
	for i := range r.trials {
		t := &r.trials[i]
		result.Activations = append(result.Activations, inUnit(t.activations, r.scale))
		if t.weights == nil {
			t.weights = slices.Repeat([]float64{1}, r.length)
		}
		for j := range t.weights {
			t.weights[j] *= r.gain
		}
		result.Weights = append(result.Weights, t.weights)
	}
	return result
}

func inUnit(z []workset.Activation, scale float64) []workset.Activation {
	list := make([]workset.Activation, len(z))
	for i, a := range z {
		list[i] = workset.Activation{Atom: a.Atom, Onset: a.Onset, Value: a.Value * scale}
	}
	return list
}
