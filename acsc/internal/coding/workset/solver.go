// Package workset finds the activations of one trial: it minimises ½ Σ ω (x − Σ d∗z)² + λ Σ z over z ≥ 0.
//
// Each round correlates the weighted residual with the atoms, admits the peaks that exceed λ to a small
// working set, and solves the problem on that set exactly. Correlations are in single precision and only
// propose; every decision and every value is in double precision.
package workset

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

// Exact is the tolerance at which the result is the optimum to within rounding.
const Exact = 1e-9

// The defaults of a Problem. Noise changes a correlation by far more than that share of λ.
const (
	DefaultTolerance = 1e-3
	DefaultMaxRounds = 5000
)

const (
	// Rounding errors of a correlation, relative to the norms of the atom and the signal.
	singleError = 1e-6
	doubleError = 1e-13
)

// Problem is one weighted trial. Its values must be finite; Solve changes none of them.
type Problem struct {
	Atoms  *Atoms
	Signal []float64
	// Weights holds ω ≥ 0 for each sample; nil means 1 everywhere.
	Weights []float64
	Lambda  float64
	// Profile, if not nil, replaces Lambda with one that varies with the atom and the time.
	Profile *Profile
	// Tolerance ends the search when no correlation exceeds λ·(1+Tolerance). Default 1e-3.
	Tolerance float64
	// MaxRounds ends the search early. Default 5000.
	MaxRounds int
	// Correlations, if not nil, has correlated these atoms with this weighted signal, which saves a round.
	Correlations *Correlator
	// Done, when closed, ends the search at the next round.
	Done <-chan struct{}
}

// Profile holds a λ for each atom and each run of Step onsets.
type Profile struct {
	Step    int
	Lambdas [][]float64
}

// LambdaAt returns the penalty on atom k at an onset.
func (p *Problem) LambdaAt(k, onset int) float64 {
	if p.Profile == nil {
		return p.Lambda
	}
	return p.Profile.Lambdas[k][onset/p.Profile.Step]
}

// LeastLambda returns the smallest penalty on any activation.
func (p *Problem) LeastLambda() float64 {
	least := math.Inf(1)
	for k := range p.Atoms.Count() {
		least = min(least, p.leastLambda(k))
	}
	return least
}

func (p *Problem) leastLambda(k int) float64 {
	if p.Profile == nil {
		return p.Lambda
	}
	return slices.Min(p.Profile.Lambdas[k])
}

// least is the correlation that a candidate must exceed, given its λ and the rounding error.
func (p *Problem) least(lambda, rounding float64) float64 {
	return lambda + max(lambda*p.Tolerance, rounding)
}

// Blur bounds the rounding error of a Correlator on a residual of the problem.
func (p *Problem) Blur() float64 { return singleError * norm(p.Signal, p.Weights) * p.Atoms.maxNorm }

// Result is a solution. Its slices belong to the Solver, and last until the next Solve.
type Result struct {
	// Activations are positive, and sorted by onset, then atom.
	Activations []Activation
	// Residual is the signal less the model, unweighted.
	Residual  []float64
	Objective float64
	// Rounds counts the searches for new activations.
	Rounds int
	// Converged is false when MaxRounds or Done ended the search.
	Converged bool
}

// Solver is an active-set method. A round costs one convolution with each atom, and a banded solve in the activations
// found so far. Choose it wherever those are sparse.
// It is the workspace of one goroutine. The zero value is ready, and no result depends on earlier calls.
type Solver struct {
	problem  Problem
	residual []float64
	set      workingSet
	search   search
	entrants []member
	sorted   []Activation
	result   []Activation
}

// Solve codes one trial, starting from warm, which may be nil or the last result's activations.
// Warm activations that do not fit the problem are ignored.
func (s *Solver) Solve(p Problem, warm []Activation) Result {
	if p.Tolerance <= 0 {
		p.Tolerance = DefaultTolerance
	}
	if p.MaxRounds <= 0 {
		p.MaxRounds = DefaultMaxRounds
	}
	s.problem = p
	s.residual = append(s.residual[:0], p.Signal...)
	s.set.clear()
	size := norm(p.Signal, p.Weights)
	if p.Atoms.Onsets(p.Signal) == 0 || !(size*p.Atoms.maxNorm > 0) || math.IsInf(size, 0) {
		return s.finish(0, true)
	}
	s.search.reset(p.Atoms, p.Signal, size)
	if p.Correlations != nil {
		s.search.adopt(p.Correlations)
	}
	s.admitWarm(warm)
	s.optimise()

	size *= p.Atoms.maxNorm
	slack, blur := doubleError*size, singleError*size
	tooFine := blur > max(p.LeastLambda()*p.Tolerance, slack)
	for round := 1; ; round++ {
		s.admit(s.search.peaks(&s.problem, s.residual, slack), slack)
		if len(s.entrants) == 0 && tooFine {
			s.admit(s.search.exactPeaks(&s.problem, blur, slack, s.correlationAt), slack)
		}
		if len(s.entrants) == 0 {
			return s.finish(round, true)
		}
		moved := s.optimise()
		if !moved || round >= p.MaxRounds || closed(p.Done) {
			return s.finish(round, !moved)
		}
	}
}

// admitWarm makes entrants of the usable warm activations.
func (s *Solver) admitWarm(warm []Activation) {
	atoms := s.problem.Atoms
	onsets := atoms.Onsets(s.residual)
	s.sorted = sortActivations(append(s.sorted[:0], warm...))
	s.entrants = s.entrants[:0]
	for _, act := range s.sorted {
		fits := act.Atom >= 0 && act.Atom < atoms.Count() && act.Onset >= 0 && act.Onset < onsets
		if !fits || !(act.Value > 0) || math.IsInf(act.Value, 0) {
			continue
		}
		at := place{int32(act.Onset), int32(act.Atom)}
		if n := len(s.entrants); n == 0 || s.entrants[n-1].place != at {
			s.entrants = append(s.entrants, s.entrant(at, act.Value))
		}
	}
}

// admit makes entrants of the candidates whose correlation, in double precision, exceeds λ by half the margin.
func (s *Solver) admit(candidates []candidate, slack float64) {
	s.entrants = s.entrants[:0]
	for _, c := range candidates {
		lambda := s.problem.LambdaAt(int(c.atom), int(c.onset))
		if s.correlationAt(c.place) > (lambda+s.problem.least(lambda, slack))/2 {
			s.entrants = append(s.entrants, s.entrant(c.place, 0))
		}
	}
}

func (s *Solver) entrant(at place, value float64) member {
	p, k, onset := &s.problem, int(at.atom), int(at.onset)
	return member{place: at, value: value, target: p.Atoms.Product(p.Signal, p.Weights, k, onset) - p.LambdaAt(k, onset)}
}

func (s *Solver) correlationAt(at place) float64 {
	return s.problem.Atoms.Product(s.residual, s.problem.Weights, int(at.atom), int(at.onset))
}

// optimise merges the entrants into the set, solves on it and brings the residual up to date.
// It reports whether the solution gained an activation.
func (s *Solver) optimise() bool {
	atoms := s.problem.Atoms
	s.set.merge(s.entrants, atoms, s.problem.Weights)
	s.set.solve()
	gained := false
	for i := range s.set.members {
		m := &s.set.members[i]
		if m.value == m.applied {
			continue
		}
		gained = gained || m.applied == 0
		atoms.AddOne(s.residual, int(m.atom), int(m.onset), m.applied-m.value)
		m.applied = m.value
		s.search.touch(int(m.onset)-atoms.length+1, int(m.onset)+atoms.length)
	}
	return gained
}

func (s *Solver) finish(rounds int, converged bool) Result {
	s.result = s.result[:0]
	penalty := 0.0
	for _, m := range s.set.members {
		if m.value > 0 {
			s.result = append(s.result, Activation{Atom: int(m.atom), Onset: int(m.onset), Value: m.value})
			penalty += m.value * s.problem.LambdaAt(int(m.atom), int(m.onset))
		}
	}
	objective := energy(s.residual, s.problem.Weights)/2 + penalty
	s.problem = Problem{}
	return Result{Activations: s.result, Residual: s.residual, Objective: objective, Rounds: rounds, Converged: converged}
}

func closed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}

// energy is Σ w·x², where a nil w stands for ones.
func energy(x, w []float64) float64 {
	if w == nil {
		return kernel.Dot(x, x)
	}
	return kernel.Dot3(x, x, w)
}

func norm(x, w []float64) float64 { return math.Sqrt(energy(x, w)) }
