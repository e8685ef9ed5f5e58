// Package coding holds the steps that code one trial with fixed atoms: the E-step, which weighs its samples,
// and the choice of a solver for its activations. The batch and the streaming method both use them.
package coding

import (
	"github.com/acscflow/acscflow/acsc/internal/coding/dense"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
)

// RoughTolerance serves a coding that only leads to weights and noise levels.
const RoughTolerance = 0.05

// worksetRounds bounds the time that an artifact can take. Ordinary trials need about ten.
const worksetRounds = 60

// roughRounds bounds a rough coding. A λ that follows the signal is low in a burst, where each round adds many.
const roughRounds = 3

// Solver minimises ½ Σ ω (x − Σ d∗z)² + Σ λ z over z ≥ 0. It is the workspace of one goroutine.
type Solver interface {
	Solve(problem workset.Problem, warm []workset.Activation) workset.Result
}

// NewSolver returns the solver "lbfgsb", "ista" or "fista", or else the working-set solver.
func NewSolver(name string) Solver {
	methods := map[string]dense.Method{"lbfgsb": dense.LBFGSB, "ista": dense.ISTA, "fista": dense.FISTA}
	if method, ok := methods[name]; ok {
		return &dense.Solver{Method: method}
	}
	return new(boundedSolver)
}

type boundedSolver struct{ workset.Solver }

func (s *boundedSolver) Solve(p workset.Problem, warm []workset.Activation) workset.Result {
	p.MaxRounds = worksetRounds
	if p.Profile != nil && p.Tolerance >= RoughTolerance {
		p.MaxRounds = roughRounds
	}
	return s.Solver.Solve(p, warm)
}
