// Package lbfgsb minimises a smooth function within bounds, by the limited-memory method of Byrd, Lu,
// Nocedal and Zhu (1995) with the projection step of Morales and Nocedal (2011).
//
// Each iteration works only on the variables that can move, so it is cheap when most rest at a bound.
package lbfgsb

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/acscflow/acscflow/internal/buffer"
)

// Problem is a function and its box.
type Problem struct {
	// Func returns the value at x and fills grad. It must not change x.
	Func func(x, grad []float64) float64
	// Lower and Upper bound each variable, and may be infinite. Nil means no bounds on that side.
	Lower, Upper []float64
	// Curvature is a guess at the second derivative, which sizes the first step. Without one, that
	// step depends on the unit of x.
	Curvature float64
}

// Settings says when to stop.
type Settings struct {
	// Tolerance is the largest gradient to accept in any variable that a bound does not hold.
	Tolerance float64
	// MaxIterations defaults to 15000.
	MaxIterations int
	// Done, when closed, ends the search at the next iteration.
	Done <-chan struct{}
}

// Status says why the search stopped.
type Status int

// The reasons to stop.
const (
	Converged Status = iota // the gradient is within the tolerance
	Stalled                 // not even steepest descent lowers the value: rounding has the last word
	IterationLimit
	Cancelled
	NotFinite // the value at the start is NaN or infinite
)

// Result describes the point at which the search stopped.
type Result struct {
	Value                   float64
	Iterations, Evaluations int
	Status                  Status
}

const (
	defaultIterations = 15000
	maxLineSteps      = 30
	maxStep           = 1e10
)

// Solver is the workspace of one goroutine. The zero value is ready.
type Solver struct {
	problem        Problem
	result         Result
	grad, previous []float64
	memory         memory
	model          model
}

// Minimize starts from x, moved into the box, and leaves the best point there.
func (s *Solver) Minimize(p Problem, x []float64, settings Settings) Result {
	if settings.MaxIterations <= 0 {
		settings.MaxIterations = defaultIterations
	}
	for i := range x {
		x[i] = clamp(x[i], bound(p.Lower, i, -1), bound(p.Upper, i, 1))
	}
	s.problem, s.result = p, Result{}
	s.grad, s.previous = buffer.Resized(s.grad, len(x)), buffer.Resized(s.previous, len(x))
	s.memory.forget()
	s.result.Value = s.evaluate(x)
	s.result.Status = s.iterate(x, settings)
	s.problem = Problem{}
	return s.result
}

func (s *Solver) iterate(x []float64, settings Settings) Status {
	if !finite(s.result.Value) {
		return NotFinite
	}
	for {
		if s.model.gather(s.problem, x, s.grad) <= settings.Tolerance {
			return Converged
		}
		if s.result.Iterations >= settings.MaxIterations {
			return IterationLimit
		}
		select {
		case <-settings.Done:
			return Cancelled
		default:
		}
		if len(s.memory.pairs) == 0 {
			s.memory.theta = cmp.Or(s.problem.Curvature, s.model.blindCurvature())
		}
		switch {
		case s.model.minimize(&s.memory) && s.searchLine(x):
			s.result.Iterations++
			s.memory.remember(&s.model, x, s.grad, s.previous)
		case len(s.memory.pairs) > 0:
			s.memory.forget()
		default:
			return Stalled
		}
	}
}

func (s *Solver) evaluate(x []float64) float64 {
	s.result.Evaluations++
	return s.problem.Func(x, s.grad)
}

// searchLine moves x along the model's direction to meet the strong Wolfe conditions, or as far as the
// box allows. It reports whether the value fell; if not, x and the gradient are as before.
func (s *Solver) searchLine(x []float64) bool {
	m := &s.model
	start, slope := s.result.Value, floats.Dot(m.grad, m.direction)
	if !(slope < 0) {
		return false
	}
	s.grad, s.previous = s.previous, s.grad
	search := optimize.MoreThuente{DecreaseFactor: 1e-3, CurvatureFactor: 0.9, MaximumStep: m.longestStep()}
	step, value := 1.0, start
	search.Init(start, slope, step)
	for range maxLineSteps {
		m.move(x, step)
		value = s.evaluate(x)
		if !finite(value) {
			step /= 4
			search.MaximumStep = step
			search.Init(start, slope, step)
			continue
		}
		operation, next, err := search.Iterate(value, m.slope(s.grad))
		if err != nil || operation == optimize.MajorIteration || next == step || !(next > 0) {
			break
		}
		step = next
	}
	if finite(value) && value < start {
		s.result.Value = value
		return true
	}
	m.move(x, 0)
	s.grad, s.previous = s.previous, s.grad
	return false
}

// bound returns bounds[i], or the infinity of that sign if there are none.
func bound(bounds []float64, i, sign int) float64 {
	if bounds == nil {
		return math.Inf(sign)
	}
	return bounds[i]
}

func clamp(x, lower, upper float64) float64 {
	if x < lower {
		return lower
	}
	if x > upper {
		return upper
	}
	return x
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
