package kernel

import (
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// onEachPath runs test with each path that the processor has as the active one.
func onEachPath(t *testing.T, test func(*testing.T, *rand.Rand)) {
	defer func(p path) { active = p }(active)
	for _, active = range supported() {
		t.Run(active.name, func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 1))) })
	}
}

// random returns n values, unaligned and between NaNs, which show any use of a value out of bounds.
func random[F float32 | float64](rng *rand.Rand, n int) []F {
	lead := 1 + rng.IntN(16)
	x := slices.Repeat([]F{F(math.NaN())}, lead+n+16)[lead:][:n]
	for i := range x {
		x[i] = F(2*rng.Float64() - 1)
	}
	return x
}

// expect compares got with want, and checks that nothing was written past its end.
func expect[F float32 | float64](t *testing.T, what string, got []F, tolerance float64, want func(i int) float64) {
	t.Helper()
	for i, v := range got {
		if !(math.Abs(float64(v)-want(i)) <= tolerance) {
			t.Fatalf("%s: value %d of %d is %g, want %g", what, i, len(got), v, want(i))
		}
	}
	for _, v := range got[len(got):cap(got)] {
		if !math.IsNaN(float64(v)) {
			t.Fatalf("%s wrote past %d values", what, len(got))
		}
	}
}

func plainDot[F float32 | float64](a, b []F) float64 {
	sum := 0.0
	for i := range a {
		sum += float64(a[i]) * float64(b[i])
	}
	return sum
}

func checkCorrelate[F float32 | float64](t *testing.T, rng *rand.Rand, correlate func(dst, x, taps []F), tolerance float64) {
	lengths := []int{127, 128, 129, 250, 512}
	for length := range 115 {
		lengths = append(lengths, length+1)
	}
	for _, length := range lengths {
		for _, outputs := range []int{rng.IntN(Tile), Tile, 2 * Tile, Tile + rng.IntN(300)} {
			dst, x, taps := random[F](rng, outputs), random[F](rng, outputs+length-1), random[F](rng, length)
			correlate(dst, x, taps)
			expect(t, "correlation", dst, tolerance, func(i int) float64 { return plainDot(taps, x[i:]) })
		}
	}
}

func TestCorrelate(t *testing.T) {
	onEachPath(t, func(t *testing.T, rng *rand.Rand) {
		checkCorrelate(t, rng, Correlate, 3e-5)
		checkCorrelate(t, rng, Correlate64, 1e-13)
	})
}

func TestBank(t *testing.T) {
	onEachPath(t, func(t *testing.T, rng *rand.Rand) {
		var scratch Scratch
		for _, length := range []int{1, 32, 100, 128, 250, 257, 512, 600} {
			taps := [][]float32{random[float32](rng, length), random[float32](rng, length)}
			bank := NewBank(taps)
			for _, outputs := range []int{0, 5, bank.hop - 1, 2 * bank.hop, 3*bank.hop + 9} {
				stride := outputs + 3
				dst, x := slices.Repeat([]float32{float32(math.NaN())}, 2*stride), random[float32](rng, outputs+length-1)
				bank.Correlate(dst, stride, outputs, x, &scratch)
				for k := range taps {
					row := dst[k*stride:][:outputs:stride]
					expect(t, "bank", row, 4e-5, func(i int) float64 { return plainDot(taps[k], x[i:]) })
				}
			}
			if length >= 250 && bank.plan == nil {
				t.Errorf("%d taps never went through the transform", length)
			}
		}
	})
}

func TestElementwise(t *testing.T) {
	onEachPath(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 70 {
			a, b, c := random[float64](rng, n), random[float64](rng, n), random[float64](rng, n)
			wide, narrow := random[float64](rng, n), random[float32](rng, n)
			Mul(wide, a, b)
			expect(t, "Mul", wide, 0, func(i int) float64 { return float64(a[i] * b[i]) })
			expect(t, "Dot", []float64{Dot(a, b)}, 1e-14, func(int) float64 { return plainDot(a, b) })
			expect(t, "Dot3", []float64{Dot3(a, b, c)}, 1e-14, func(int) float64 { return plainDot(wide, c) })
			Axpy(wide, 3, c)
			expect(t, "Axpy", wide, 1e-14, func(i int) float64 { return a[i]*b[i] + 3*c[i] })
			Narrow(narrow, 3, a, b)
			expect(t, "weighted Narrow", narrow, 2e-7, func(i int) float64 { return 3 * a[i] * b[i] })
			Narrow(narrow, 3, a, nil)
			expect(t, "Narrow", narrow, 2e-7, func(i int) float64 { return 3 * a[i] })
			Widen(wide, 0.5, narrow)
			expect(t, "Widen", wide, 0, func(i int) float64 { return float64(narrow[i]) / 2 })
			WidenPlus(wide, 0.5, narrow, 3)
			expect(t, "WidenPlus", wide, 0, func(i int) float64 { return float64(narrow[i])/2 + 3 })
			got, want := make([]int32, n), []int32{}
			for i := range a {
				if i%3 == 0 {
					a[i], c[i] = b[i], min(c[i], 0)
				}
				if a[i] > b[i] || c[i] < 0 {
					want = append(want, int32(i))
				}
			}
			if got = got[:Loose(got, a, b, c)]; !slices.Equal(got, want) {
				t.Fatalf("Loose of %d values = %v, want %v", n, got, want)
			}
		}
	})
}

func TestWeightLoops(t *testing.T) {
	onEachPath(t, func(t *testing.T, rng *rand.Rand) {
		// The segments cover 1/4 to 4.
		spline := Spline{First: int(math.Float64bits(0.25) >> SegmentShift), Tail: 3}
		for range 64 {
			spline.Segments = append(spline.Segments, [4]float64(random[float64](rng, 4)))
		}
		for n := range 70 {
			x, squares, sums := random[float64](rng, n), random[float64](rng, n), random[float64](rng, n+1)
			if got, want := Max64(x, -0.5), slices.Max(append([]float64{-0.5}, x...)); got != want {
				t.Fatalf("Max64 of %d values = %g, want %g", n, got, want)
			}
			SquareSums(squares, sums, x, 5, 2)
			expect(t, "squares", squares, 1e-15, func(i int) float64 { return 5 * x[i] * x[i] })
			expect(t, "sums", sums[1:], 1e-13, func(i int) float64 { return sums[i] + min(squares[i], 2) })
			before := slices.Clone(squares)
			Raise(squares, 0.01, sums, x)
			expect(t, "Raise", squares, 1e-15, func(i int) float64 { return max(before[i], 0.01*(sums[i]-x[i])) })
			copy(before, squares)
			spline.Apply(squares)
			expect(t, "Spline", squares, 1e-14, func(i int) float64 {
				if before[i] >= 4 {
					return 3 / before[i]
				}
				mantissa, exponent := math.Frexp(max(before[i], 0.25))
				whole, f := math.Modf(32 * mantissa)
				c := spline.Segments[int(whole)+16*exponent]
				return c[0] + c[1]*f + c[2]*f*f + c[3]*f*f*f
			})
		}
	})
}

func TestMaxAndPeaks(t *testing.T) {
	onEachPath(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 200 {
			x, floor := random[float32](rng, n), []float32{-1, 0, 0.95, 2}[rng.IntN(4)]
			for i := 1; i < n; i += 1 + rng.IntN(9) {
				x[i] = x[i-1]
			}
			if got, want := Max(x, floor), slices.Max(append([]float32{floor}, x...)); got != want {
				t.Fatalf("Max of %d values = %g, want %g", n, got, want)
			}
			long := slices.Concat(make([]float32, 3*n), x, x)
			if got, want := MaxIndex(long), slices.IndexFunc(long, func(v float32) bool { return v > 0 && v == Max(x, 0) }); got != want {
				t.Fatalf("MaxIndex of %d values = %d, want %d", len(long), got, want)
			}
			var want []int32
			for i := 1; i < n-1; i++ {
				if x[i] > max(floor, x[i+1]) && x[i] >= x[i-1] {
					want = append(want, int32(i-1))
				}
			}
			got := make([]int32, n/2)
			if got = got[:Peaks(got, x, floor)]; !slices.Equal(got, want) {
				t.Fatalf("Peaks of %d values = %v, want %v", n, got, want)
			}
		}
	})
}

// The generator takes registers 16 to 31 when it runs short. Only a processor without AVX-512 would notice.
func TestAVX2CodeKeepsToItsRegisters(t *testing.T) {
	source, err := os.ReadFile("asm_amd64.s")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the test was moved away from its source")
	} else if err != nil {
		t.Fatal(err)
	}
	upper := regexp.MustCompile(`\b[XYZ](1[6-9]|[23][0-9])\b`)
	for function := range strings.SplitSeq(string(source), "TEXT ·") {
		if name, _, _ := strings.Cut(function, "("); strings.HasSuffix(name, "AVX2") && upper.MatchString(function) {
			t.Errorf("%s uses %s", name, upper.FindString(function))
		}
	}
}

func TestChoose(t *testing.T) {
	fast, broken := portable, portable
	fast.name, broken.name = "fast", "broken"
	broken.correlate = func(dst, x, taps []float32) { correlateGo(dst, x, taps[:len(taps)-1]) }
	for _, c := range []struct {
		first             path
		wanted, name, err string
	}{
		{fast, "", "fast", ""},
		{fast, "portable", "portable", ""},
		{fast, "avx9", "fast", "choose from fast, portable"},
		{broken, "", "portable", "wrong correlation"},
		{broken, "broken", "portable", "wrong correlation"},
	} {
		got, err := choose([]path{c.first, portable}, c.wanted)
		if got.name != c.name || (err == nil) != (c.err == "") || err != nil && !strings.Contains(err.Error(), c.err) {
			t.Errorf("%s first, %q wanted: got %s, %v", c.first.name, c.wanted, got.name, err)
		}
	}
}

// With ACSCFLOW_KERNEL set, this fails unless that very path runs.
func TestActive(t *testing.T) {
	want := os.Getenv(variable)
	if want == "" {
		want = supported()[0].name
	}
	if name, err := Active(); name != want || err != nil {
		t.Errorf("Active() = %s, %v; want %s", name, err, want)
	}
}
