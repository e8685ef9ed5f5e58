package batch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/acsc/stable"
)

// weightedRun returns coded trials with random weights, or with none at α = 2.
func weightedRun(t *testing.T, seed uint64, alpha float64, solver string) *descent {
	rng, atoms := rand.New(rand.NewPCG(seed, 0)), sim.Shapes(2, 12)
	data, err := sim.NewTrials(sim.TrialSettings{Trials: 8, Length: 60, Atoms: atoms, Noise: 0.1, Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	s := config.Settings{Atoms: 2, AtomLength: 12, Channels: 1, Rank: 1, Alpha: alpha, Lambda: 0.1, NoiseScale: 1, AtomSolver: solver, Workers: 1}
	b, err := newBatch(Settings{Settings: s, Start: atoms, Published: true}, data.Signals)
	if err != nil {
		t.Fatal(err)
	}
	r := b.newRun(0, atoms)
	for n := range r.trials {
		for i := 0; alpha < 2 && i < r.length; i++ {
			r.trials[n].weights = append(r.trials[n].weights, rng.Float64())
		}
	}
	r.calibrate(t.Context())
	r.code(t.Context(), 0)
	return r
}

// atomsGap returns the weighted error, and the Frank-Wolfe gap, which bounds its excess over the best atoms'.
func atomsGap(r *descent) (objective, gap float64) {
	gradients := [][]float64{make([]float64, 12), make([]float64, 12)}
	for n, trial := range r.trials {
		residual := r.residual(r.workers[0], n)
		weighted := slices.Clone(residual)
		if trial.weights != nil {
			floats.Mul(weighted, trial.weights)
		}
		objective += floats.Dot(residual, weighted) / 2
		for _, a := range trial.activations {
			floats.AddScaled(gradients[a.Atom], -a.Value, weighted[a.Onset:][:12])
		}
	}
	for k, g := range gradients {
		gap += floats.Dot(g, r.atoms[k]) + floats.Norm(g, 2)
	}
	return objective, gap
}

func TestFitAtomSolversReachOneOptimum(t *testing.T) {
	worst := 0.0
	for seed := range uint64(20) {
		var objectives []float64
		for _, solver := range []string{"gradient", "dual", "dual-joint"} {
			r := weightedRun(t, seed, []float64{1.5, 2}[seed%2], solver)
			for range 40 {
				r.updateAtoms(t.Context())
				for n := range r.trials {
					trial := &r.trials[n]
					trial.term.Set(r.book, trial.activations, nil, r.residual(r.workers[0], n), trial.weights)
				}
			}
			objective, gap := atomsGap(r)
			objectives, worst = append(objectives, objective), max(worst, gap/objective)
			if !(gap <= 1e-6*objective) {
				t.Errorf("seed %d, %s: up to %.1e above the optimum", seed, solver, gap/objective)
			}
		}
		if slices.Max(objectives) > slices.Min(objectives)*(1+1e-6) {
			t.Errorf("seed %d: objectives %v", seed, objectives)
		}
	}
	t.Logf("largest relative gap: %.1e", worst)
}

// At α = 1 the noise is Cauchy, and ρ(u) = ¼ log(1 + 2u²).
func TestFitLossIsTheNegativeLogDensity(t *testing.T) {
	table, err := stable.NewTable(1)
	if err != nil {
		t.Fatal(err)
	}
	loss := newStableLoss(table)
	for u := 1e-12; u < 1e9; u *= 1.7 {
		if got, want := loss.sum([]float64{3 * u}, 3), 9*math.Log1p(2*u*u)/4; !(math.Abs(got/want-1) < 1e-5) {
			t.Errorf("at u = %g the loss is %g, want %g", u, got, want)
		}
	}
}
