// Package dense finds activations as Jas et al. (2017) do, with a variable for every atom and onset: by
// L-BFGS-B, ISTA or FISTA. It solves the problem of package workset, and can stand in for it.
package dense

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/coding/lbfgsb"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Method is an algorithm for the activations.
type Method int

// The algorithms that the paper compares.
const (
	LBFGSB Method = iota
	ISTA
	FISTA
)

// singleMargin is how far the rounding of a gradient must lie below the tolerance.
const singleMargin = 4

// Solver descends on all K × T activations at once, at two convolutions with each atom for a step. Choose it to
// repeat the paper: package workset reaches the same optimum far sooner.
// It is the workspace of one goroutine. No result depends on earlier calls.
type Solver struct {
	Method Method

	problem            workset.Problem
	onsets             int
	z, zeros           []float64 // K rows of onsets
	part               []float64 // one channel's correlations
	residual, weighted []float64
	nonzero            []int32
	// tolerance bounds the gradient of a free activation.
	tolerance float64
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
		p.Tolerance = workset.DefaultTolerance
	}
	if p.MaxRounds <= 0 {
		p.MaxRounds = workset.DefaultMaxRounds
	}
	s.start(p, warm)
	var result workset.Result
	switch {
	case len(s.z) == 0:
		result.Converged = true
	case s.Method == LBFGSB:
		found := s.quasiNewton.Minimize(lbfgsb.Problem{Func: s.evaluate, Lower: s.zeros, Curvature: 1}, s.z,
			lbfgsb.Settings{Tolerance: s.tolerance, MaxIterations: p.MaxRounds, Done: p.Done})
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
	s.problem, s.onsets = p, p.Atoms.Onsets(p.Signal)
	s.residual, s.weighted = buffer.Resized(s.residual, len(p.Signal)), buffer.Resized(s.weighted, len(p.Signal))
	s.z = buffer.Resized(s.z, p.Atoms.Count()*s.onsets)
	s.zeros, s.nonzero = buffer.Resized(s.zeros, len(s.z)), slices.Grow(s.nonzero[:0], s.onsets)[:s.onsets]
	clear(s.z)
	clear(s.zeros)
	s.tolerance = p.LeastLambda() * p.Tolerance
	s.single = singleMargin*p.Blur() < s.tolerance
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
	penalty := 0.0
	for k := range p.Atoms.Count() {
		// A row as its own gradient makes Loose list the negative values too, which FISTA's look-ahead has.
		row := z[k*s.onsets:][:s.onsets]
		for _, onset := range s.nonzero[:kernel.Loose(s.nonzero, row, s.zeros, row)] {
			p.Atoms.AddOne(s.residual, k, int(onset), -row[onset])
			penalty += row[onset] * p.LambdaAt(k, int(onset))
		}
	}
	if p.Weights == nil {
		copy(s.weighted, s.residual)
	} else {
		kernel.Mul(s.weighted, s.residual, p.Weights)
	}
	return kernel.Dot(s.weighted, s.residual)/2 + penalty
}

// evaluate returns the value at z and fills the gradient, λ − Dᵀ(ω r).
func (s *Solver) evaluate(z, grad []float64) float64 {
	value := s.objective(z)
	p, channels := &s.problem, s.problem.Atoms.Channels()
	if s.single {
		s.correlator.Correlate(p.Atoms, s.weighted, nil)
	}
	for k := range p.Atoms.Count() {
		row := grad[k*s.onsets:][:s.onsets]
		if s.single && p.Profile == nil {
			kernel.WidenPlus(row, -s.correlator.Unit(), s.correlator.Row(k), p.Lambda)
			continue
		}
		for onset := range row {
			row[onset] = p.LambdaAt(k, onset)
		}
		s.part = buffer.Resized(s.part, s.onsets)
		for c := range channels {
			kernel.Correlate64(s.part, shape.Row(s.weighted, channels, c), shape.Row(p.Atoms.Atom(k), channels, c))
			kernel.Axpy(row, -1, s.part)
		}
	}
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
