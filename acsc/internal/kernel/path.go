package kernel

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// variable names the environment variable that forces a path.
const variable = "ACSCFLOW_KERNEL"

// path is one implementation of every loop. Its functions trust the lengths that they are given.
type path struct {
	name           string
	correlate      func(dst, x, taps []float32)
	correlate64    func(dst, x, taps []float64)
	dot            func(a, b []float64) float64
	dot3           func(a, b, c []float64) float64
	axpy           func(dst []float64, alpha float64, x []float64)
	mul            func(dst, a, b []float64)
	narrow         func(dst []float32, gain float64, x []float64)
	narrowWeighted func(dst []float32, gain float64, x, w []float64)
	widen          func(dst []float64, gain float64, x []float32, offset float64)
	max            func(x []float32, floor float32) float32
	max64          func(x []float64, floor float64) float64
	squareSums     func(squares, sums, x []float64, gain, limit float64)
	raise          func(dst []float64, gain float64, high, low []float64)
	spline         func(s *Spline, values []float64)
	peaks          func(dst []int32, x []float32, floor float32) int
	loose          func(dst []int32, x, lower, grad []float64) int
	fourier        fourier
}

var active, activeErr = choose(supported(), os.Getenv(variable))

// Active names the path in use: avx512, avx2, neon or portable. The error says why that is not the one that
// ACSCFLOW_KERNEL asks for, or not the fastest that the processor has.
func Active() (string, error) { return active.name, activeErr }

// choose returns the wanted path, or else the first that is sound. The last of paths is the portable one.
func choose(paths []path, wanted string) (path, error) {
	var err error
	if wanted != "" {
		names := make([]string, len(paths))
		for i, p := range paths {
			if names[i] = p.name; p.name == wanted {
				return choose(paths[i:], "")
			}
		}
		err = fmt.Errorf("%s=%q is not available on this processor: unset it, or choose from %s",
			variable, wanted, strings.Join(names, ", "))
	}
	for ; len(paths) > 1 && !sound(paths[0]); paths = paths[1:] {
		err = fmt.Errorf("the %s kernel computed a wrong correlation on this processor: set %s=%s and report this",
			paths[0].name, variable, paths[1].name)
	}
	return paths[0], err
}

// sound checks a path's correlations against the portable ones, in a few microseconds. An emulator or
// hypervisor can advertise instructions that it gets wrong.
func sound(p path) bool {
	return agrees(p.correlate) && agrees(p.correlate64)
}

func agrees[F float32 | float64](correlate func(dst, x, taps []F)) bool {
	const outputs, taps = 2*Tile + 1, 115
	x := make([]F, outputs+taps-1)
	for i := range x {
		x[i] = F(i*i%13 - 6)
	}
	got, want := make([]F, outputs), make([]F, outputs)
	correlate(got, x, x[3:][:taps])
	correlateGo(want, x, x[3:][:taps])
	// Small integers add up exactly in any order.
	return slices.Equal(got, want)
}
