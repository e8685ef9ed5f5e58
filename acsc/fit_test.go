package acsc_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/acsc/stable"
)

var fitTruth = sim.Shapes(2, 16)

// fitTrials returns a small problem, in which a fifth of the trials are ten times as noisy.
func fitTrials(t *testing.T) *sim.Trials {
	t.Helper()
	data, err := sim.NewTrials(sim.TrialSettings{Trials: 40, Length: 128, Atoms: fitTruth, Noise: 0.01, Corrupted: 0.2})
	must(t, err)
	return data
}

func fitSettings(change func(*acsc.FitSettings)) acsc.FitSettings {
	s := acsc.FitSettings{Settings: acsc.Settings{Atoms: 2, AtomLength: 16, Lambda: 0.1}}
	if change != nil {
		change(&s)
	}
	return s
}

func fitted(t *testing.T, trials [][]float64, change func(*acsc.FitSettings)) *acsc.FitResult {
	t.Helper()
	fit, err := acsc.Fit(t.Context(), fitSettings(change), trials)
	must(t, err)
	return fit
}

func fitObjective(fit *acsc.FitResult) float64 { return fit.Trace[len(fit.Trace)-1].Objective }

func fitResiduals(t *testing.T, fit *acsc.FitResult, trials [][]float64) [][]float64 {
	t.Helper()
	residuals, err := acsc.Reconstruct(fit.Atoms, fit.Activations, len(trials[0]))
	must(t, err)
	for n := range residuals {
		floats.SubTo(residuals[n], trials[n], residuals[n])
	}
	return residuals
}

// The full experiment, with 24 seeds and the other methods, is bench/paper.
func TestFitRecoversAtomsFromCorruptedTrials(t *testing.T) {
	if testing.Short() {
		t.Skip("ExampleFit has one such case")
	}
	for _, truth := range []sim.TrialSettings{
		sim.Robustness(sim.Impulses, 0.2, 23), // unless they are bridged, impulses seed an atom in every start
		sim.Robustness(sim.Bursts, 0.2, 1),
		sim.Robustness(sim.Gaussian, 0.2, 2),
		sim.Robustness(sim.Gaussian, 0.1, 3),
		sim.Robustness(sim.Gaussian, 0, 4),
	} {
		data, err := sim.NewTrials(truth)
		must(t, err)
		fit := fitted(t, data.Signals, func(s *acsc.FitSettings) { s.AtomLength, s.Alpha, s.Seed = 80, 1.2, truth.Seed })
		if recovery := sim.Recovery(truth.Atoms, fit.Atoms); recovery < 0.99 || fit.Stop != acsc.StopConverged {
			t.Errorf("seed %d: recovery %.4f, %s", truth.Seed, recovery, fit.Stop)
		}
	}
}

// The optimality conditions are checked from the result alone, by the model's own equations.
func TestFitEndsAtAnOptimumOfItsActivations(t *testing.T) {
	trials := fitTrials(t).Signals
	for name, change := range map[string]func(*acsc.FitSettings){
		"plain":     func(s *acsc.FitSettings) { s.Alpha = 2 },
		"default":   nil,
		"published": func(s *acsc.FitSettings) { s.Published, s.Updates = true, 2 },
	} {
		fit := fitted(t, trials, change)
		for n, weighted := range fitResiduals(t, fit, trials) {
			floats.Mul(weighted, fit.Weights[n])
			pull := func(k, onset int) float64 { return floats.Dot(fit.Atoms[k], weighted[onset:][:16]) / fit.Lambda }
			for onset := range 128 - 15 {
				if most := max(pull(0, onset), pull(1, onset)); most > 1.002 {
					t.Fatalf("%s: trial %d lacks an activation at %d: %v", name, n, onset, most)
				}
			}
			for _, a := range fit.Activations[n] {
				if a.Value <= 0 || pull(a.Atom, a.Onset) < 0.998 {
					t.Fatalf("%s: trial %d: %+v is too large", name, n, a)
				}
			}
		}
	}
}

func TestFitAtAlphaTwoIsPlainCSC(t *testing.T) {
	trials := fitTrials(t).Signals
	var objectives []float64
	for _, variant := range []acsc.Settings{
		{},
		{EStep: acsc.EStepMCMC, NoiseScale: 0.01, InverseVariance: true},
		{Solver: acsc.SolverLBFGSB, AtomSolver: acsc.AtomSolverDual},
		{Solver: acsc.SolverFISTA, AtomSolver: acsc.AtomSolverDualJoint},
		{Solver: acsc.SolverISTA},
	} {
		variant.Alpha, variant.Lambda = 2, 0.2
		fit := fitted(t, trials, func(s *acsc.FitSettings) { s.Settings, s.Start, s.Tolerance = variant, fitTruth, 1e-8 })
		residual, weights := slices.Concat(fitResiduals(t, fit, trials)...), slices.Concat(fit.Weights...)
		objective := floats.Dot(residual, residual) / 2
		for _, a := range slices.Concat(fit.Activations...) {
			objective += 0.2 * a.Value
		}
		if math.Abs(fitObjective(fit)/objective-1) > 1e-9 || slices.Min(weights) != 1 || slices.Max(weights) != 1 {
			t.Errorf("%+v: objective %v, want %v with weights of 1", variant, fitObjective(fit), objective)
		}
		objectives = append(objectives, objective)
	}
	if slices.Max(objectives) > slices.Min(objectives)*(1+1e-6) {
		t.Errorf("the solvers end at %v", objectives)
	}
}

// With the exact E-step the published algorithm is EM, so no iteration raises the objective, and at its
// fixed point the weights are ω of the residual.
func TestFitAsPublishedIsEM(t *testing.T) {
	trials := fitTrials(t).Signals
	fit := fitted(t, trials, func(s *acsc.FitSettings) {
		s.Published, s.EStep, s.Solver, s.Start = true, acsc.EStepExact, acsc.SolverWorkset, fitTruth
		s.Alpha, s.NoiseScale, s.Iterations, s.Updates = 1.2, 0.2, 100, 1
	})
	for i, p := range fit.Trace[1:] {
		if p.Objective > fit.Trace[i].Objective*(1+1e-7) {
			t.Errorf("update %d raised the objective from %v to %v", p.Update, fit.Trace[i].Objective, p.Objective)
		}
	}
	table, err := stable.NewTable(1.2)
	must(t, err)
	weights := slices.Concat(fit.Weights...)
	for i, r := range slices.Concat(fitResiduals(t, fit, trials)...) {
		if want := table.Omega(r / 0.2); math.Abs(weights[i]/want-1) > 0.01 {
			t.Fatalf("a residual of %v has the weight %v, want %v", r, weights[i], want)
		}
	}
}

func TestFitVariantsRecoverTheAtomsAndDoubtNoisyTrials(t *testing.T) {
	data := fitTrials(t)
	for name, change := range map[string]func(*acsc.FitSettings){
		"relative λ": func(s *acsc.FitSettings) { s.Lambda = 0 },
		"mcmc":       func(s *acsc.FitSettings) { s.EStep, s.Iterations, s.Restarts = acsc.EStepMCMC, 10, 1 },
		"dual": func(s *acsc.FitSettings) {
			s.AtomSolver, s.Solver, s.Restarts = acsc.AtomSolverDual, acsc.SolverLBFGSB, 1
		},
		"inverse variance": func(s *acsc.FitSettings) { s.InverseVariance = true },
		"noise starts":     func(s *acsc.FitSettings) { s.Init, s.Restarts = acsc.InitNoise, 6 },
	} {
		fit := fitted(t, data.Signals, func(s *acsc.FitSettings) { s.AtomLength = 20; change(s) })
		if recovery := sim.Recovery(fitTruth, fit.Atoms); recovery < 0.99 {
			t.Errorf("%s: recovery %.4f", name, recovery)
		}
		var clean, noisy []float64
		for n, weights := range fit.Weights {
			if slices.Contains(data.Corrupted, n) {
				noisy = append(noisy, floats.Sum(weights))
			} else {
				clean = append(clean, floats.Sum(weights))
			}
		}
		if slices.Max(noisy) >= slices.Min(clean) {
			t.Errorf("%s: noisy trials weigh %.0f, and clean ones %.0f", name, noisy, clean)
		}
	}
}

// One start may end in a local optimum, but it must not weight every event down.
func TestFitLearnsFromOneNoiseStart(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	for seed := range uint64(2) {
		truth := sim.Robustness(sim.Gaussian, 0, seed)
		data, err := sim.NewTrials(truth)
		must(t, err)
		fit := fitted(t, data.Signals, func(s *acsc.FitSettings) {
			s.AtomLength, s.Alpha, s.Init, s.Restarts, s.Iterations, s.Seed = 80, 1.2, acsc.InitNoise, 1, 30, seed
		})
		if recovery := sim.Recovery(truth.Atoms, fit.Atoms); recovery < 0.8 {
			t.Errorf("seed %d: recovery %.3f", seed, recovery)
		}
	}
}

func TestFitAsPublishedCanStartFromInverseVariance(t *testing.T) {
	trials := [][]float64{slices.Repeat([]float64{2, -2}, 10), slices.Repeat([]float64{5, -5}, 10)}
	fit := fitted(t, trials, func(s *acsc.FitSettings) { s.Published, s.InverseVariance, s.Iterations, s.Updates = true, true, 1, 1 })
	if got := []float64{fit.Weights[0][3], fit.Weights[1][3]}; !floats.EqualApprox(got, []float64{2.0 / 4, 2.0 / 25}, 1e-12) {
		t.Errorf("ω is %v, want twice the inverse variance", got)
	}
}

func TestFitKeepsItsBestStart(t *testing.T) {
	ends := map[int]float64{}
	fit := fitted(t, fitTrials(t).Signals, func(s *acsc.FitSettings) {
		s.Alpha, s.Init, s.Restarts, s.Iterations = 2, acsc.InitNoise, 5, 3
		s.Progress = func(p acsc.Progress) { ends[p.Start] = p.Objective }
	})
	for start := range 5 {
		if ends[start] < fitObjective(fit) {
			t.Errorf("kept %v of %v", fitObjective(fit), ends)
		}
	}
	if fit.Stop != acsc.StopLimit || len(fit.Trace) != 4 || !strings.Contains(strings.Join(fit.Warnings, ""), "not converged") {
		t.Errorf("%s after %d codings, with warnings %q", fit.Stop, len(fit.Trace), fit.Warnings)
	}
}

func TestFitDependsOnNeitherWorkersNorUnitAndChangesNoInput(t *testing.T) {
	trials, start := fitTrials(t).Signals, [][]float64{slices.Repeat([]float64{3, 1}, 8), slices.Clone(fitTruth[1])}
	run := func(trials [][]float64, workers int, eStep acsc.EStep) *acsc.FitResult {
		fit := fitted(t, trials, func(s *acsc.FitSettings) {
			s.Lambda, s.Start, s.Workers, s.EStep, s.Iterations = 0, start, workers, eStep, 3
		})
		fit.Trace = nil
		return fit
	}
	if !reflect.DeepEqual(run(trials, 1, acsc.EStepMCMC), run(trials, 5, acsc.EStepMCMC)) {
		t.Error("the number of workers changed the result")
	}
	if !reflect.DeepEqual(trials, fitTrials(t).Signals) || start[0][0] != 3 || !slices.Equal(start[1], fitTruth[1]) {
		t.Error("the input changed")
	}
	microvolts := run(trials, 0, "")
	for _, trial := range trials {
		floats.Scale(1e-6, trial)
	}
	volts := run(trials, 0, "")
	if !floats.EqualApprox(volts.Atoms[0], microvolts.Atoms[0], 1e-3) || math.Abs(volts.Lambda*1e6/microvolts.Lambda-1) > 1e-3 {
		t.Errorf("λ is %v in volts and %v in microvolts, or the atoms differ", volts.Lambda, microvolts.Lambda)
	}
}

func TestFitCanBeCancelled(t *testing.T) {
	trials := fitTrials(t).Signals
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := fitSettings(func(s *acsc.FitSettings) {
		s.Progress = func(p acsc.Progress) {
			if p.Update == 2 {
				cancel()
			}
		}
	})
	fit, err := acsc.Fit(ctx, s, trials)
	if !errors.Is(err, context.Canceled) || fit.Stop != acsc.StopCancelled || len(fit.Trace) != 3 {
		t.Fatalf("error %v, result %+v", err, fit)
	}
	if residual := fitResiduals(t, fit, trials)[0]; floats.Norm(residual, 2) >= floats.Norm(trials[0], 2) {
		t.Error("the partial result explains nothing")
	}
	if fit, err := acsc.Fit(ctx, s, trials); fit != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("Fit, cancelled beforehand: %v", err)
	}
	if fit, err := acsc.Transform(ctx, s, fitTruth, trials); fit != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("Transform, cancelled beforehand: %v", err)
	}
}

func TestFitAndTransformAgree(t *testing.T) {
	trials := fitTrials(t).Signals
	fit := fitted(t, trials, func(s *acsc.FitSettings) { s.Lambda = 0 })
	s := acsc.FitSettings{Settings: acsc.Settings{Lambda: fit.Lambda, NoiseScale: fit.NoiseScale}}
	coded, err := acsc.Transform(t.Context(), s, fit.Atoms, trials)
	must(t, err)
	if math.Abs(fitObjective(coded)/fitObjective(fit)-1) > 1e-3 || coded.Stop != acsc.StopConverged {
		t.Errorf("Transform: %s at %v; Fit: %v", coded.Stop, fitObjective(coded), fitObjective(fit))
	}
}
