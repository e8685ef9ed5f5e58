// Package dense finds activations as Jas et al. (2017) do, with a variable for every atom and onset: by
// L-BFGS-B, ISTA or FISTA. It solves the problem of package workset, and can stand in for it.
package dense

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/coding/lbfgsb"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// Method is an algorithm for the activations.
type Method int

// The algorithms that the paper compares.
const (
	LBFGSB Method = iota
	ISTA
	FISTA
)

const (
	defaultTolerance  = 1e-3
	defaultIterations = 5000
	// singleMargin is how far the rounding of a gradient must lie below the tolerance.
	singleMargin = 4
)

// Solver is the workspace of one goroutine. No result depends on earlier calls.
type Solver struct {
	Method Method

	problem            workset.Problem
	onsets             int
	z, zeros           []float64 // K rows of onsets
	residual, weighted []float64
	nonzero            []int32
	// single says that the tolerance leaves room for a gradient in single precision.
	single      bool
	correlator  workset.Correlator
	quasiNewton lbfgsb.Solver
	proximal    proximal
	result      []workset.Activation
}

// Solve is [workset.Solver.Solve], with iterations for rounds. It has converged when no activation
// that is free to move has a gradient above Lambda·Tolerance.
func (s *Solver) Solve(p workset.Problem, warm []workset.Activation) workset.Result {
	if p.Tolerance <= 0 {
		p.Tolerance = defaultTolerance
	}
	if p.MaxRounds <= 0 {
		p.MaxRounds = defaultIterations
	}
	s.start(p, warm)
	var result workset.Result
	switch {
	case len(s.z) == 0:
		result.Converged = true
	case s.Method == LBFGSB:
		found := s.quasiNewton.Minimize(lbfgsb.Problem{Func: s.evaluate, Lower: s.zeros, Curvature: 1}, s.z,
			lbfgsb.Settings{Tolerance: p.Lambda * p.Tolerance, MaxIterations: p.MaxRounds, Done: p.Done})
		result.Rounds, result.Converged = found.Iterations, found.Status == lbfgsb.Converged || found.Status == lbfgsb.Stalled
	default:
		result.Rounds, result.Converged = s.descend()
	}
	result.Objective = s.objective(s.z)
	result.Activations, result.Residual = s.activations(), s.residual
	s.problem = workset.Problem{}
	return result
}

func (s *Solver) start(p workset.Problem, warm []workset.Activation) {
	s.problem, s.onsets = p, max(len(p.Signal)-p.Atoms.Len()+1, 0)
	s.residual, s.weighted = resize(s.residual, len(p.Signal)), resize(s.weighted, len(p.Signal))
	s.z = resize(s.z, p.Atoms.Count()*s.onsets)
	s.zeros, s.nonzero = resize(s.zeros, len(s.z)), slices.Grow(s.nonzero[:0], s.onsets)[:s.onsets]
	clear(s.z)
	clear(s.zeros)
	s.single = singleMargin*p.Blur() < p.Lambda*p.Tolerance
	for _, a := range warm {
		fits := a.Atom >= 0 && a.Atom < p.Atoms.Count() && a.Onset >= 0 && a.Onset < s.onsets
		if fits && a.Value > 0 && !math.IsInf(a.Value, 0) {
			s.z[a.Atom*s.onsets+a.Onset] = a.Value
		}
	}
}

// objective returns the value at z, and leaves its residual, plain and weighted.
func (s *Solver) objective(z []float64) float64 {
	p := &s.problem
	copy(s.residual, p.Signal)
	sum := 0.0
	for k := range p.Atoms.Count() {
		// A row as its own gradient makes Loose list the negative values too, which FISTA's look-ahead has.
		row := z[k*s.onsets:][:s.onsets]
		for _, onset := range s.nonzero[:kernel.Loose(s.nonzero, row, s.zeros, row)] {
			kernel.Axpy(s.residual[onset:], -row[onset], p.Atoms.Atom(k))
			sum += row[onset]
		}
	}
	if p.Weights == nil {
		copy(s.weighted, s.residual)
	} else {
		kernel.Mul(s.weighted, s.residual, p.Weights)
	}
	return kernel.Dot(s.weighted, s.residual)/2 + p.Lambda*sum
}

// evaluate returns the value at z and fills the gradient, λ − Dᵀ(ω r).
func (s *Solver) evaluate(z, grad []float64) float64 {
	value := s.objective(z)
	if p, c := &s.problem, &s.correlator; s.single {
		c.Correlate(p.Atoms, s.weighted, nil)
		for k := range p.Atoms.Count() {
			kernel.WidenPlus(grad[k*s.onsets:], -c.Unit(), c.Row(k), p.Lambda)
		}
		return value
	}
	floats.Scale(-1, s.weighted)
	for k := range s.problem.Atoms.Count() {
		kernel.Correlate64(grad[k*s.onsets:][:s.onsets], s.weighted, s.problem.Atoms.Atom(k))
	}
	floats.AddConst(s.problem.Lambda, grad)
	return value
}

func (s *Solver) activations() []workset.Activation {
	s.result = s.result[:0]
	for onset := range s.onsets {
		for k, i := 0, onset; i < len(s.z); k, i = k+1, i+s.onsets {
			if s.z[i] > 0 {
				s.result = append(s.result, workset.Activation{Atom: k, Onset: onset, Value: s.z[i]})
			}
		}
	}
	return s.result
}

// resize returns n values with arbitrary contents, reusing s where it can.
func resize(s []float64, n int) []float64 { return slices.Grow(s[:0], n)[:n] }
