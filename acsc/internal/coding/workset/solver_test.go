package workset

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomAtoms(rng *rand.Rand, count, length int, smooth bool) [][]float64 {
	d := make([][]float64, count)
	for k := range d {
		d[k] = make([]float64, length)
		cycles, phase := 0.5+2*rng.Float64(), 6*rng.Float64()
		for l := range d[k] {
			d[k][l] = rng.NormFloat64()
			if u := (float64(l) + 0.5) / float64(length); smooth {
				d[k][l] = math.Sin(math.Pi*u) * math.Sin(2*math.Pi*cycles*u+phase)
			}
		}
		size := norm(d[k], nil)
		for l := range d[k] {
			d[k][l] /= size
		}
	}
	return d
}

// randomProblem plants the atoms in noise. Its weights, if any, have a stretch of zeros.
func randomProblem(rng *rand.Rand, d [][]float64, samples int, weighted bool, reg float64) Problem {
	p := Problem{Atoms: NewAtoms(d, 1), Signal: make([]float64, samples), Tolerance: Exact}
	for t := range p.Signal {
		p.Signal[t] = 0.1 * rng.NormFloat64()
	}
	for range 1 + samples/len(d[0]) {
		z := Activation{rng.IntN(len(d)), rng.IntN(p.Atoms.Onsets(p.Signal)), 2 * rng.Float64()}
		p.Atoms.Add(p.Signal, []Activation{z}, 1)
	}
	if weighted {
		p.Weights = make([]float64, samples)
		for t := range p.Weights {
			p.Weights[t] = 2 * rng.Float64()
		}
		clear(p.Weights[samples/3 : samples/2])
	}
	p.Lambda = reg * new(Correlator).MaxCorrelation(p.Atoms, p.Signal, p.Weights)
	return p
}

// checkOptimal verifies the optimality conditions, the residual and the objective with plain loops.
func checkOptimal(t *testing.T, p Problem, got Result, slack float64) {
	t.Helper()
	if !got.Converged {
		t.Fatalf("not converged after %d rounds", got.Rounds)
	}
	residual, active, objective := slices.Clone(p.Signal), map[[2]int]bool{}, 0.0
	for _, z := range got.Activations {
		if !(z.Value > 0) || active[[2]int{z.Atom, z.Onset}] {
			t.Fatalf("activation %+v is repeated or not positive", z)
		}
		active[[2]int{z.Atom, z.Onset}] = true
		objective += p.Lambda * z.Value
		for l, v := range p.Atoms.Atom(z.Atom) {
			residual[z.Onset+l] -= z.Value * v
		}
	}
	for i, r := range residual {
		if math.Abs(r-got.Residual[i]) > 1e-9*norm(p.Signal, nil) {
			t.Fatalf("residual[%d] = %g, want %g", i, got.Residual[i], r)
		}
		if p.Weights != nil {
			residual[i] *= p.Weights[i]
		}
		objective += r * residual[i] / 2
	}
	if math.Abs(objective-got.Objective) > 1e-9*objective+1e-18*energy(p.Signal, nil) {
		t.Fatalf("objective = %g, want %g", got.Objective, objective)
	}
	for k := range p.Atoms.Count() {
		for onset := range p.Atoms.Onsets(residual) {
			excess := -p.Lambda
			for l, v := range p.Atoms.Atom(k) {
				excess += v * residual[onset+l]
			}
			if excess > slack || active[[2]int{k, onset}] && excess < -slack {
				t.Fatalf("atom %d at %d: correlation − λ = %g, λ = %g", k, onset, excess, p.Lambda)
			}
		}
	}
}

func TestSolveMeetsOptimalityConditions(t *testing.T) {
	var s Solver
	cases := 300
	if testing.Short() {
		cases = 40
	}
	for seed := range cases {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 1))
			length := []int{1, 2, 7, 16, 33, 64, 130, 250}[rng.IntN(8)]
			d := randomAtoms(rng, 1+rng.IntN(4), length, rng.IntN(2) == 0)
			reg := []float64{0.5, 0.2, 0.05, 0.01}[rng.IntN(4)]
			p := randomProblem(rng, d, length+rng.IntN(300+6*length), rng.IntN(2) == 0, reg)
			if seed%3 == 0 {
				p.Correlations = new(Correlator)
				p.Correlations.Correlate(p.Atoms, p.Signal, p.Weights)
			}
			exact := s.Solve(p, nil)
			checkOptimal(t, p, exact, 1e-8*p.Lambda)

			p.Lambda *= 0.5 + rng.Float64()
			p.Tolerance = 0
			checkOptimal(t, p, s.Solve(p, exact.Activations), 2e-3*p.Lambda)
		})
	}
}

func TestSolveWithDegenerateColumns(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	base := randomAtoms(rng, 2, 12, false)
	sum, opposite := make([]float64, 12), make([]float64, 12)
	for l := range sum {
		sum[l], opposite[l] = 0.6*(base[0][l]+base[1][l]), -base[0][l]
	}
	for name, d := range map[string][][]float64{
		"twins":    {base[0], base[0]},
		"sum":      {base[0], base[1], sum},
		"opposite": {base[0], opposite},
		"zero":     {make([]float64, 12), base[0]},
		"shifted":  {{1, 0, 0}, {0, 1, 0}, {0, 0.6, 0.8}},
	} {
		for _, reg := range []float64{0.2, 1e-3, 0} {
			t.Run(fmt.Sprint(name, reg), func(t *testing.T) {
				p := randomProblem(rng, d, 90, reg != 1e-3, reg)
				var everywhere []Activation
				for i := range len(d) * p.Atoms.Onsets(p.Signal) {
					everywhere = append(everywhere, Activation{i % len(d), i / len(d), 1})
				}
				checkOptimal(t, p, new(Solver).Solve(p, nil), 1e-7)
				checkOptimal(t, p, new(Solver).Solve(p, everywhere), 1e-7)
			})
		}
	}
}

func TestSolveWithNothingToFit(t *testing.T) {
	atoms, x := NewAtoms([][]float64{{0.6, 0.8}}, 1), []float64{3, 4, 0}
	for name, p := range map[string]Problem{
		"no samples":   {Atoms: atoms},
		"short signal": {Atoms: atoms, Signal: x[:1]},
		"no atoms":     {Atoms: NewAtoms(nil, 1), Signal: x},
		"zero weights": {Atoms: atoms, Signal: x, Weights: make([]float64, 3)},
		"large λ":      {Atoms: atoms, Signal: x, Lambda: 5.1},
	} {
		got := new(Solver).Solve(p, []Activation{{0, 0, 1}, {0, -1, 1}, {3, 0, 1}, {0, 2, 1}, {0, 1, math.NaN()}})
		if len(got.Activations) != 0 || !got.Converged || !slices.Equal(got.Residual, p.Signal) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestSolveIgnoresUnitAndHistory(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	p := randomProblem(rng, randomAtoms(rng, 3, 150, true), 3000, true, 0.1)
	p.Tolerance = 0
	want := new(Solver).Solve(p, nil).Activations

	var s Solver
	for _, exponent := range []int{-200, 0, 200} {
		s.Solve(randomProblem(rng, randomAtoms(rng, 4, 170, false), 4000, false, 0.3), nil)
		scaled := p
		scaled.Signal, scaled.Lambda = make([]float64, len(p.Signal)), math.Ldexp(p.Lambda, exponent)
		for i, v := range p.Signal {
			scaled.Signal[i] = math.Ldexp(v, exponent)
		}
		same := slices.EqualFunc(s.Solve(scaled, nil).Activations, want, func(a, b Activation) bool {
			return a == Activation{b.Atom, b.Onset, math.Ldexp(b.Value, exponent)}
		})
		if !same {
			t.Errorf("scaling by 2^%d changed the activations", exponent)
		}
	}
	if allocations := testing.AllocsPerRun(3, func() { s.Solve(p, nil) }); allocations > 0 {
		t.Errorf("a warm solver allocates %v times", allocations)
	}
}

func TestSolveStopsWhenTold(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	limited := randomProblem(rng, randomAtoms(rng, 2, 40, true), 800, false, 0.01)
	cancelled, done := limited, make(chan struct{})
	close(done)
	limited.MaxRounds, cancelled.Done = 1, done
	for _, p := range []Problem{limited, cancelled} {
		if got := new(Solver).Solve(p, nil); got.Converged || got.Rounds != 1 {
			t.Errorf("converged = %v after %d rounds, want a stop after 1", got.Converged, got.Rounds)
		}
	}
}

func TestCorrelateMatchesDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	var c Correlator
	for _, size := range [][2]int{{1, 1}, {5, 70}, {64, 64}, {100, 2400}, {250, 6000}, {512, 1500}} {
		p := randomProblem(rng, randomAtoms(rng, 3, size[0], false), size[1], false, 1)
		largest := 0.0
		c.Correlate(p.Atoms, p.Signal, nil)
		for k := range p.Atoms.Count() {
			row := c.Row(k)
			if len(row) != size[1]-size[0]+1 {
				t.Fatalf("L, T = %v: %d onsets", size, len(row))
			}
			for onset, value := range row {
				got, want := float64(value)*c.Unit(), 0.0
				for l, v := range p.Atoms.Atom(k) {
					want += v * p.Signal[onset+l]
				}
				if largest = max(largest, want); math.Abs(got-want) > 3e-6 {
					t.Fatalf("L, T = %v: c[%d][%d] = %g, want %g", size, k, onset, got, want)
				}
			}
		}
		if math.Abs(p.Lambda-largest) > 3e-6 {
			t.Errorf("L, T = %v: MaxCorrelation = %g, want %g", size, p.Lambda, largest)
		}
	}
}
