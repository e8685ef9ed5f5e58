package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/sim"
)

type solver interface {
	Solve(workset.Problem, []workset.Activation) workset.Result
}

func solvers() map[string]solver {
	return map[string]solver{
		"workset": new(workset.Solver), "lbfgsb": &Solver{Method: LBFGSB}, "ista": &Solver{Method: ISTA}, "fista": &Solver{Method: FISTA},
	}
}

// randomProblem has weights over two decades, a tenth of them zero; every fourth has none.
func randomProblem(seed uint64) workset.Problem {
	rng := rand.New(rand.NewPCG(seed, 0))
	atoms, length := make([][]float64, 1+rng.IntN(3)), 2+rng.IntN(20)
	for k := range atoms {
		for range length {
			atoms[k] = append(atoms[k], rng.NormFloat64())
		}
		floats.Scale(1/floats.Norm(atoms[k], 2), atoms[k])
	}
	p := workset.Problem{Atoms: workset.NewAtoms(atoms, 1), Tolerance: 1e-7, MaxRounds: 1e6}
	unit := math.Pow(10, float64(rng.IntN(13)-6))
	for range length + 20 + rng.IntN(100) {
		p.Signal = append(p.Signal, unit*rng.NormFloat64())
		p.Weights = append(p.Weights, math.Pow(100, -rng.Float64())*float64(min(rng.IntN(10), 1)))
	}
	if seed%4 == 0 {
		p.Weights = nil
	}
	p.Lambda = (0.1 + 0.6*rng.Float64()) * new(workset.Correlator).MaxCorrelation(p.Atoms, p.Signal, p.Weights)
	return p
}

// groupProblem has atoms of full rank on several channels, and for odd seeds a λ that varies with atom and time.
func groupProblem(seed uint64) workset.Problem {
	const count, length, samples, step = 2, 8, 60, 5
	rng, channels := rand.New(rand.NewPCG(seed, 1)), 1+int(seed/2%3)
	atoms := make([][]float64, count)
	for k := range atoms {
		for range channels * length {
			atoms[k] = append(atoms[k], rng.NormFloat64())
		}
		floats.Scale(1/floats.Norm(atoms[k], 2), atoms[k])
	}
	p := workset.Problem{Atoms: workset.NewAtoms(atoms, channels), Tolerance: 1e-7, MaxRounds: 1e6}
	for range channels * samples {
		p.Signal = append(p.Signal, rng.NormFloat64())
		if seed%4 < 2 {
			p.Weights = append(p.Weights, rng.Float64())
		}
	}
	p.Lambda = 0.4 * new(workset.Correlator).MaxCorrelation(p.Atoms, p.Signal, p.Weights)
	if seed%2 == 1 {
		p.Profile = &workset.Profile{Step: step, Lambdas: make([][]float64, count)}
		for i := range count * samples / step {
			p.Profile.Lambdas[i%count] = append(p.Profile.Lambdas[i%count], p.Lambda*(0.5+rng.Float64()))
		}
	}
	return p
}

// judge computes the objective, and the worst breach of the optimality conditions over λ, by plain loops.
func judge(p workset.Problem, z []workset.Activation) (objective, breach float64) {
	residual, active := slices.Clone(p.Signal), map[[2]int]bool{}
	length, samples := p.Atoms.Len(), len(p.Signal)/p.Atoms.Channels()
	under := func(onset, l int) *float64 { return &residual[l/length*samples+onset+l%length] }
	for _, a := range z {
		for l, d := range p.Atoms.Atom(a.Atom) {
			*under(a.Onset, l) -= a.Value * d
		}
		objective += p.LambdaAt(a.Atom, a.Onset) * math.Abs(a.Value)
		active[[2]int{a.Atom, a.Onset}] = true
	}
	for t, r := range residual {
		if p.Weights != nil {
			residual[t] *= p.Weights[t]
		}
		objective += residual[t] * r / 2
	}
	for k := range p.Atoms.Count() {
		for onset := range samples - length + 1 {
			excess := -1.0
			for l, d := range p.Atoms.Atom(k) {
				excess += d * *under(onset, l) / p.LambdaAt(k, onset)
			}
			if active[[2]int{k, onset}] {
				excess = math.Abs(excess)
			}
			breach = max(breach, excess)
		}
	}
	return objective, breach
}

func TestAllSolversReachTheSameOptimum(t *testing.T) {
	all, spread := solvers(), 0.0
	for seed := range uint64(52) {
		p := randomProblem(seed)
		if seed >= 40 {
			p = groupProblem(seed)
		}
		want, _ := judge(p, all["workset"].Solve(p, nil).Activations)
		for name, s := range all {
			result := s.Solve(p, nil)
			objective, breach := judge(p, result.Activations)
			spread = max(spread, math.Abs(objective/want-1))
			if !result.Converged || len(result.Activations) == 0 || breach > 1e-5 {
				t.Errorf("seed %d, %s: converged %v with %d activations, optimality breached by %v λ",
					seed, name, result.Converged, len(result.Activations), breach)
			}
			if math.Abs(objective/want-1) > 1e-9 || math.Abs(result.Objective/objective-1) > 1e-12 {
				t.Errorf("seed %d, %s: objective %v, reported as %v, want %v", seed, name, objective, result.Objective, want)
			}
		}
	}
	t.Logf("largest relative difference: %.1e", spread)
}

func TestWarmStartAtTheOptimumStopsAtOnce(t *testing.T) {
	p := randomProblem(1)
	warm := slices.Clone(new(workset.Solver).Solve(p, nil).Activations)
	warm = append(warm, workset.Activation{Atom: 9, Value: 1}, workset.Activation{Onset: -1, Value: 1})
	p.Tolerance = 1e-4
	for name, s := range solvers() {
		if result := s.Solve(p, warm); result.Rounds > 1 || !result.Converged {
			t.Errorf("%s took %d rounds", name, result.Rounds)
		}
	}
}

func TestNothingToCode(t *testing.T) {
	short, ignored := randomProblem(1), randomProblem(1)
	short.Signal, short.Weights = short.Signal[:1], short.Weights[:1]
	clear(ignored.Weights)
	for name, s := range solvers() {
		for _, p := range []workset.Problem{short, ignored} {
			result := s.Solve(p, []workset.Activation{{Value: 1}})
			if len(result.Activations) > 0 || !slices.Equal(result.Residual, p.Signal) {
				t.Errorf("%s found %v", name, result.Activations)
			}
		}
	}
}

func TestCancelledSolveReturns(t *testing.T) {
	p, done := randomProblem(2), make(chan struct{})
	close(done)
	p.Done = done
	for _, method := range []Method{LBFGSB, ISTA, FISTA} {
		if result := (&Solver{Method: method}).Solve(p, nil); result.Converged || result.Rounds > 0 {
			t.Errorf("method %d ran %d rounds", method, result.Rounds)
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	atoms := sim.Shapes(2, 32)
	trials, err := sim.NewTrials(sim.TrialSettings{Trials: 10, Length: 2000, Atoms: atoms, Noise: 0.01})
	if err != nil {
		b.Fatal(err)
	}
	for name, s := range solvers() {
		b.Run(name, func(b *testing.B) {
			p := workset.Problem{Atoms: workset.NewAtoms(atoms, 1), Lambda: 0.1}
			for b.Loop() {
				for _, p.Signal = range trials.Signals {
					s.Solve(p, nil)
				}
			}
		})
	}
}
