package lbfgsb

import (
	"encoding/json"
	"math"
	"math/cmplx"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func square(x complex128) complex128 { return x * x }

var functions = map[string]func(x []complex128) complex128{
	"rosen": func(x []complex128) (sum complex128) {
		for i := range len(x) - 1 {
			sum += 100*square(x[i+1]-x[i]*x[i]) + square(1-x[i])
		}
		return sum
	},
	"chained": func(x []complex128) complex128 {
		sum := square(x[0] - 1)
		for i := range len(x) - 1 {
			sum += 4 * square(x[i+1]-x[i]*x[i])
		}
		return sum
	},
	"wood": func(x []complex128) complex128 {
		a, b, c, d := x[0], x[1], x[2], x[3]
		valleys := 100*square(b-a*a) + square(1-a) + 90*square(d-c*c) + square(1-c)
		return valleys + 10.1*(square(b-1)+square(d-1)) + 19.8*(b-1)*(d-1)
	},
	"hs5": func(x []complex128) complex128 {
		return cmplx.Sin(x[0]+x[1]) + square(x[0]-x[1]) - 1.5*x[0] + 2.5*x[1] + 1
	},
	"hs45": func(x []complex128) complex128 { return 2 - x[0]*x[1]*x[2]*x[3]*x[4]/120 },
	"obstacle": func(x []complex128) complex128 {
		var sum, left complex128
		for i, v := range x {
			load := math.Sin(3 * math.Pi * float64(i+1) / float64(len(x)+1))
			sum += square(v-left)/2 - complex(0.05*load, 0)*v
			left = v
		}
		return sum + square(left)/2
	},
}

// withGradient differentiates by the complex step, which is exact to rounding.
func withGradient(f func([]complex128) complex128) func(x, grad []float64) float64 {
	return func(x, grad []float64) float64 {
		z := make([]complex128, len(x))
		for i, v := range x {
			z[i] = complex(v, 0)
		}
		for i, v := range x {
			z[i] = complex(v, 1e-30)
			grad[i] = imag(f(z)) * 1e30
			z[i] = complex(v, 0)
		}
		return real(f(z))
	}
}

// restoreInfinity undoes the stand-in that JSON needs.
func restoreInfinity(bound float64) float64 {
	if math.Abs(bound) == 1e300 {
		return bound * math.Inf(1)
	}
	return bound
}

func TestAgreesWithSciPy(t *testing.T) {
	data, err := os.ReadFile("testdata/scipy_results.json")
	if err != nil {
		t.Fatal(err)
	}
	var cases []struct {
		Name, Function         string
		Start, Lower, Upper, X []float64
		Value                  float64
		Evaluations            int
	}
	if err := json.Unmarshal(data, &cases); err != nil || len(cases) == 0 {
		t.Fatalf("%d cases, error %v", len(cases), err)
	}
	var solver Solver
	for _, c := range cases {
		f := withGradient(functions[c.Function])
		inBox := func(x, grad []float64) float64 {
			for i, v := range x {
				if v < c.Lower[i] || v > c.Upper[i] {
					t.Fatalf("%s: evaluated at x[%d] = %v, outside the box", c.Name, i, v)
				}
			}
			return f(x, grad)
		}
		for i := range c.Start {
			c.Lower[i], c.Upper[i] = restoreInfinity(c.Lower[i]), restoreInfinity(c.Upper[i])
		}
		x := c.Start
		got := solver.Minimize(Problem{Func: inBox, Lower: c.Lower, Upper: c.Upper}, x, Settings{Tolerance: 1e-7})
		t.Logf("%s: %d evaluations, SciPy %d", c.Name, got.Evaluations, c.Evaluations)
		if math.Abs(got.Value-c.Value) > 1e-10*max(1, math.Abs(c.Value)) {
			t.Errorf("%s: value %v, SciPy %v", c.Name, got.Value, c.Value)
		}
		// The chained valley is so flat at its end that rounding decides where along it a solver stops.
		if c.Function != "chained" && !floats.EqualApprox(x, c.X, 1e-5) {
			t.Errorf("%s: x = %v, SciPy %v", c.Name, x, c.X)
		}
		if got.Evaluations > 2*c.Evaluations+10 {
			t.Errorf("%s: %d evaluations, SciPy %d", c.Name, got.Evaluations, c.Evaluations)
		}
	}
}

func TestSaysWhyItStopped(t *testing.T) {
	done := make(chan struct{})
	close(done)
	rosenbrock := withGradient(functions["rosen"])
	wrongGradient := func(x, grad []float64) float64 { grad[0], grad[1] = -x[0], -x[1]; return floats.Dot(x, x) }
	for want, c := range map[Status]struct {
		f        func(x, grad []float64) float64
		settings Settings
	}{
		Converged:      {rosenbrock, Settings{Tolerance: 1e-6}},
		IterationLimit: {rosenbrock, Settings{MaxIterations: 3}},
		Cancelled:      {rosenbrock, Settings{Done: done}},
		Stalled:        {wrongGradient, Settings{}},
		NotFinite:      {func(_, _ []float64) float64 { return math.NaN() }, Settings{}},
	} {
		if got := new(Solver).Minimize(Problem{Func: c.f}, []float64{-1.2, 1}, c.settings); got.Status != want {
			t.Errorf("status %d, want %d", got.Status, want)
		}
	}
}

func TestBacksAwayFromWhereTheFunctionIsUndefined(t *testing.T) {
	barrier := func(x, grad []float64) float64 {
		grad[0] = 100 - 1/x[0]
		return 100*x[0] - math.Log(x[0])
	}
	x := []float64{1}
	new(Solver).Minimize(Problem{Func: barrier, Curvature: 1}, x, Settings{Tolerance: 1e-6})
	if math.Abs(x[0]-0.01) > 1e-8 {
		t.Errorf("x = %v, want 0.01", x[0])
	}
}
