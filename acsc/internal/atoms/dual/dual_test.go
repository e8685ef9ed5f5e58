package dual

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
)

type trial struct {
	signal, weights []float64
	z               []workset.Activation
}

type problem struct {
	trials []trial
	start  [][]float64
	q      *Quadratic
}

// randomProblem plants atoms of norms on both sides of 1, so that only some constraints bind.
func randomProblem(seed uint64, weighted bool) problem {
	rng := rand.New(rand.NewPCG(seed, 0))
	count, length := 1+rng.IntN(3), 1+rng.IntN(24)
	draw := func(n int, norm float64) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = rng.NormFloat64()
		}
		return floats.ScaleTo(x, norm/floats.Norm(x, 2), x)
	}
	p, truth := problem{q: NewUniform(count, length)}, [][]float64{}
	if weighted {
		p.q = NewWeighted(count, length)
	}
	for range count {
		p.start, truth = append(p.start, draw(length, 1)), append(truth, draw(length, 0.3+2*rng.Float64()))
	}
	unit := math.Pow(10, float64(rng.IntN(13)-6))
	for range 5 {
		tr := trial{signal: draw(length+80, unit)}
		for i := range 81 * count {
			if k := i % count; rng.IntN(12) == 0 {
				tr.z = append(tr.z, workset.Activation{Atom: k, Onset: i / count, Value: unit * rng.Float64() / float64(1+3*k*k)})
			}
		}
		workset.NewAtoms(truth, 1).Add(tr.signal, tr.z, 1)
		for i := 0; weighted && i < len(tr.signal); i++ {
			tr.weights = append(tr.weights, math.Pow(100, -rng.Float64())*float64(min(rng.IntN(10), 1)))
		}
		p.q.Add(tr.signal, tr.weights, tr.z)
		p.trials = append(p.trials, tr)
	}
	return p
}

// judge computes the objective from the trials, and the Frank-Wolfe gap, which bounds its excess over
// the constrained minimum.
func (p problem) judge(atoms [][]float64) (objective, gap float64) {
	length := len(atoms[0])
	grad := make([]float64, len(atoms)*length)
	for _, tr := range p.trials {
		residual := slices.Clone(tr.signal)
		workset.NewAtoms(atoms, 1).Add(residual, tr.z, -1)
		for t, r := range residual {
			if tr.weights != nil {
				residual[t] *= tr.weights[t]
			}
			objective += r * residual[t] / 2
		}
		for _, a := range tr.z {
			floats.AddScaled(grad[a.Atom*length:][:length], -a.Value, residual[a.Onset:][:length])
		}
	}
	for k, atom := range atoms {
		g := grad[k*length:][:length]
		gap += floats.Dot(g, atom) + floats.Norm(g, 2)
	}
	return objective, gap
}

func (p problem) solvers() map[string]func(atoms [][]float64) {
	return map[string]func([][]float64){
		"jointly": func(atoms [][]float64) { p.q.Jointly(atoms, nil) },
		"in turn": func(atoms [][]float64) { p.q.InTurn(atoms, 1000, nil) },
	}
}

func clone(atoms [][]float64) (copied [][]float64) {
	for _, atom := range atoms {
		copied = append(copied, slices.Clone(atom))
	}
	return copied
}

func TestEverySolverReachesTheOptimum(t *testing.T) {
	worst := 0.0
	for seed := range uint64(80) {
		p := randomProblem(seed/2, seed%2 == 0)
		for name, solve := range p.solvers() {
			atoms := clone(p.start)
			solve(atoms)
			objective, gap := p.judge(atoms)
			worst = max(worst, gap/objective)
			if !(gap <= 1e-6*objective) {
				t.Errorf("seed %d, %s: up to %.1e above the optimum", seed, name, gap/objective)
			}
			for k, atom := range atoms {
				if norm := floats.Norm(atom, 2); norm > 1+1e-12 {
					t.Errorf("seed %d, %s: atom %d has norm %v", seed, name, k, norm)
				}
			}
		}
	}
	t.Logf("largest relative gap: %.1e", worst)
}

func TestWhatTheDataDoNotSeeStaysPut(t *testing.T) {
	p := problem{q: NewWeighted(2, 3)}
	p.q.Add([]float64{0.1, 5, 0.2}, []float64{1, 0, 1}, []workset.Activation{{Atom: 1, Value: 1}})
	for name, solve := range p.solvers() {
		atoms := [][]float64{{1, 0, 0}, {0.5, 0.5, 0.5}}
		solve(atoms)
		if want := []float64{1, 0, 0, 0.1, 0.5, 0.2}; !floats.EqualApprox(slices.Concat(atoms...), want, 1e-6) {
			t.Errorf("%s: atoms %v, want %v", name, atoms, want)
		}
	}
}
