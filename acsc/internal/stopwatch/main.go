// Command stopwatch times one call into the library for bench/speed, on one thread. It lives here so that
// it can reach the activation solvers, which take weights that the public API works out for itself.
//
// It reads a job as JSON from standard input, and prints the outcome as JSON.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/internal/coding/dense"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/cputime"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
)

// job is a call to acsc.Fit or, if there are Weights, one coding of the trials with Settings.Start.
type job struct {
	// Trials and Weights name NPY files of N × T values.
	Trials, Weights string
	Settings        acsc.FitSettings
	// Target, if positive, ends a fit at the first objective that is no higher.
	Target float64
	// Repeats is the number of timed calls. They follow one that is not timed.
	Repeats int
	// KeepWeights and Profile name files to write, if any.
	KeepWeights, Profile string
}

type outcome struct {
	// Seconds is the median CPU time of the whole process over a call, garbage collection included.
	Seconds     float64
	Kernel      string
	Atoms       [][]float64
	Activations [][]acsc.Activation
	Lambda      float64
	Trace       []acsc.Progress
}

func main() {
	runtime.GOMAXPROCS(1)
	var j job
	check(json.NewDecoder(os.Stdin).Decode(&j))
	kernel, err := acsc.Kernel()
	check(err)
	trials := read(j.Trials)
	call := j.fit(trials)
	if j.Weights != "" {
		call = j.code(trials, read(j.Weights))
	}
	result := call()
	if j.Profile != "" {
		file, err := os.Create(j.Profile)
		check(err)
		check(pprof.StartCPUProfile(file))
		defer pprof.StopCPUProfile()
	}
	out := outcome{
		Seconds: medianSeconds(j.Repeats, call), Kernel: kernel,
		Atoms: result.Atoms, Activations: result.Activations, Lambda: result.Lambda, Trace: result.Trace,
	}
	if j.KeepWeights != "" {
		write(j.KeepWeights, result.Weights)
	}
	check(json.NewEncoder(os.Stdout).Encode(out))
}

// fit returns the call to acsc.Fit. The first call finds how many iterations the target takes, and later
// ones ask for that many.
func (j job) fit(trials [][]float64) func() *acsc.FitResult {
	s, searching := j.Settings, j.Target > 0
	return func() *acsc.FitResult {
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		s.Progress = nil
		if searching {
			s.Progress = func(p acsc.Progress) {
				if p.Update > 0 && p.Objective <= j.Target {
					cancel()
				}
			}
		}
		result, err := acsc.Fit(ctx, s, trials)
		if result == nil {
			check(err)
		} else if searching {
			s.Iterations, searching = result.Trace[len(result.Trace)-1].Update, false
		}
		return result
	}
}

// code returns a cold coding of the trials, for which Settings.Tolerance is the solver's.
func (j job) code(trials, weights [][]float64) func() *acsc.FitResult {
	s := j.Settings
	return func() *acsc.FitResult {
		solve := new(workset.Solver).Solve
		if s.Solver == acsc.SolverLBFGSB {
			solve = (&dense.Solver{Method: dense.LBFGSB}).Solve
		}
		result := &acsc.FitResult{Atoms: s.Start, Lambda: s.Lambda, Activations: make([][]acsc.Activation, len(trials))}
		problem := workset.Problem{Atoms: workset.NewAtoms(s.Start, 1), Lambda: s.Lambda, Tolerance: s.Tolerance}
		for n := range trials {
			problem.Signal, problem.Weights = trials[n], weights[n]
			for _, a := range solve(problem, nil).Activations {
				result.Activations[n] = append(result.Activations[n], acsc.Activation(a))
			}
		}
		return result
	}
}

func medianSeconds(repeats int, call func() *acsc.FitResult) float64 {
	if repeats < 1 {
		return 0
	}
	times := make([]float64, repeats)
	for i := range times {
		before := cputime.Seconds()
		call()
		times[i] = cputime.Seconds() - before
	}
	slices.Sort(times)
	return times[repeats/2]
}

func read(path string) [][]float64 {
	shape, data, err := npy.ReadArray(path, 1<<28)
	check(err)
	if len(shape) != 2 || shape[1] == 0 {
		check(fmt.Errorf("%s has shape %v, not trials × samples", path, shape))
	}
	return slices.Collect(slices.Chunk(data, shape[1]))
}

func write(path string, rows [][]float64) {
	file, err := os.Create(path)
	check(err)
	check(npy.Write(file, []int{len(rows), len(rows[0])}, slices.Concat(rows...)))
	check(file.Close())
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
