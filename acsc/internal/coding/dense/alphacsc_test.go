package dense

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc/internal/atoms/dual"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

// exchange is a problem for alphacsc, or its answer.
type exchange struct {
	Signal, Weights []float64
	Lambda          float64
	Atoms           [][]float64
	Activations     []workset.Activation
}

func (e exchange) problem(atoms [][]float64) workset.Problem {
	return workset.Problem{
		Atoms: workset.NewAtoms(atoms, 1), Signal: e.Signal, Weights: e.Weights, Lambda: e.Lambda,
		Tolerance: 1e-7, MaxRounds: 1e5,
	}
}

func weightedExchange(t *testing.T, seed uint64) exchange {
	e := exchange{Lambda: 0.05, Atoms: sim.Shapes(2, 12)}
	r, err := sim.NewRecording(sim.RecordingSettings{
		Length: 300, Atoms: e.Atoms, Events: 10, MinPeak: 0.2, MaxPeak: 1, Noise: 0.1, Seed: seed,
	})
	if err != nil {
		t.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(seed, 0))
	e.Signal = r.Signal
	for range e.Signal {
		e.Weights = append(e.Weights, rng.Float64())
	}
	e.Activations = slices.Clone(new(workset.Solver).Solve(e.problem(e.Atoms), nil).Activations)
	return e
}

func askAlphacsc(t *testing.T, problems []exchange) (answers []exchange) {
	python := testenv.Python(t)
	input, err := json.Marshal(problems)
	if err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), python, "testdata/alphacsc_optimum.py")
	command.Stdin, command.Stderr = bytes.NewReader(input), &stderr
	command.Env = append(os.Environ(), "NUMBA_DISABLE_JIT=1") // compiling takes longer than these problems
	output, err := command.Output()
	if bytes.Contains(stderr.Bytes(), []byte("No module named 'alphacsc'")) && os.Getenv("ACSCFLOW_TEST_STRICT") == "" {
		t.Skip("needs alphacsc in ACSCFLOW_TEST_PYTHON")
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	if err := json.Unmarshal(output, &answers); err != nil || len(answers) != len(problems) {
		t.Fatalf("%d answers, error %v", len(answers), err)
	}
	return answers
}

func TestOptimumIsNeverWorseThanAlphacsc(t *testing.T) {
	if testing.Short() {
		t.Skip("starts alphacsc")
	}
	var problems []exchange
	for seed := range uint64(6) {
		problems = append(problems, weightedExchange(t, seed))
	}
	for i, answer := range askAlphacsc(t, problems) {
		e := problems[i]
		// The lower limit shows that both solved the same problem.
		compare := func(what string, ours, theirs float64) {
			t.Logf("problem %d, %s: %+.1e", i, what, ours/theirs-1)
			if !(ours <= theirs*(1+1e-9) && ours >= theirs*0.99) {
				t.Errorf("problem %d, %s: objective %v, alphacsc %v", i, what, ours, theirs)
			}
		}
		p := e.problem(e.Atoms)
		theirs, _ := judge(p, answer.Activations)
		for name, s := range solvers() {
			ours, _ := judge(p, s.Solve(p, nil).Activations)
			compare(name, ours, theirs)
		}

		q, atoms := dual.NewWeighted(2, 12), sim.Shapes(2, 12)
		q.Add(e.Signal, e.Weights, e.Activations)
		q.Jointly(atoms, nil)
		ours, _ := judge(e.problem(atoms), e.Activations)
		theirs, _ = judge(e.problem(answer.Atoms), e.Activations)
		compare("atoms", ours, theirs)
	}
}
