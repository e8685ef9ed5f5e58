package acsc

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/acscflow/acscflow/acsc/internal/batch"
)

// Stop says why a fit ended.
type Stop string

// The reasons to stop.
const (
	StopConverged Stop = "converged"
	StopLimit     Stop = "iteration limit"
	StopCancelled Stop = "cancelled"
)

// ErrNoActivations is wrapped by the error of a Fit whose λ leaves every activation zero.
var ErrNoActivations = batch.ErrNoActivations

// Progress describes a fit after one coding of all trials.
type Progress struct {
	// Start counts the starts from 0, and Update the updates of the atoms since that start.
	Start, Update int
	// Seconds have passed since the call.
	Seconds float64
	// Objective is the negative log posterior less a constant, in the signal's unit squared. At α = 2 that
	// is ½ Σ r² + λ Σ z. It may rise in the first updates, while λ and the noise scale are being estimated.
	Objective float64
}

// FitResult is a model of trials, in their unit.
type FitResult struct {
	// Atoms have unit norm.
	Atoms [][]float64
	// Activations has a list for each trial, in order of onset. Activation.Atom indexes Atoms.
	Activations [][]Activation
	// Weights has a value for each sample: 1 for full trust, near 0 in an artifact. Those of a published
	// fit are ω itself, twice the paper's w. They can pass 1, as can any MCMC estimate.
	Weights [][]float64
	// Lambda and NoiseScale are the λ and σ that were used. At α = 2 there is no σ, and NoiseScale is 0.
	Lambda, NoiseScale float64
	// Trace is the progress of the start that was kept.
	Trace []Progress
	Stop  Stop
	// Warnings each name a reason to doubt the result, and what to do.
	Warnings []string
}

// Fit learns atoms, activations and weights from trials of one length, which should be free of slow drift. With
// Settings.Channels, each trial, atom and list of weights holds a row for each channel, end to end.
// It changes none of its arguments. If ctx ends after the first coding, Fit returns what it has reached
// together with the context's error.
func Fit(ctx context.Context, s FitSettings, trials [][]float64) (*FitResult, error) {
	resolved, err := s.resolved()
	if err != nil {
		return nil, err
	}
	result, err := batch.Fit(ctx, resolved, trials)
	return newFitResult(result), err
}

// Transform finds the activations and weights of trials for the given atoms, which it scales to unit norm.
// To code new trials as a fit coded its own, pass its Lambda and NoiseScale in the settings.
func Transform(ctx context.Context, s FitSettings, atoms, trials [][]float64) (*FitResult, error) {
	if len(atoms) == 0 {
		return nil, errors.New("there are no atoms to code with: pass at least one")
	}
	s.Start = atoms
	resolved, err := s.resolved()
	if err != nil {
		return nil, err
	}
	result, err := batch.Transform(ctx, resolved, trials)
	return newFitResult(result), err
}

// Reconstruct returns the signal, of the given length, that each trial's activations describe on a single channel.
func Reconstruct(atoms [][]float64, activations [][]Activation, length int) ([][]float64, error) {
	if length < 0 || length > math.MaxInt32 {
		return nil, fmt.Errorf("cannot build trials of %d samples: pass the length of those that were coded", length)
	}
	trials := make([][]float64, len(activations))
	for n, list := range activations {
		trials[n] = make([]float64, length)
		for _, a := range list {
			if a.Atom < 0 || a.Atom >= len(atoms) {
				return nil, fmt.Errorf("trial %d uses atom %d, but there are %d atoms: pass those that coded it", n, a.Atom, len(atoms))
			}
			if a.Onset < 0 || a.Onset > length-len(atoms[a.Atom]) {
				return nil, fmt.Errorf("trial %d has an atom at sample %d, which does not fit in %d samples: pass the trials' length",
					n, a.Onset, length)
			}
			for l, v := range atoms[a.Atom] {
				trials[n][a.Onset+l] += a.Value * v
			}
		}
	}
	return trials, nil
}

func newFitResult(r *batch.Result) *FitResult {
	if r == nil {
		return nil
	}
	result := &FitResult{Atoms: r.Atoms, Weights: r.Weights, Lambda: r.Lambda, NoiseScale: r.NoiseScale, Stop: Stop(r.Stop), Warnings: r.Warnings}
	for _, list := range r.Activations {
		result.Activations = append(result.Activations, appendActivations(make([]Activation, 0, len(list)), list))
	}
	for _, p := range r.Trace {
		result.Trace = append(result.Trace, Progress(p))
	}
	return result
}
