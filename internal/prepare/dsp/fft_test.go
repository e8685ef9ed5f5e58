package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func randomSignal(n int) []float64 {
	random, x := rand.New(rand.NewPCG(uint64(n), 1)), make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func TestTransformAgreesWithGonum(t *testing.T) {
	for _, n := range []int{2, 4, 8, 12, 16, 32, 64, 128, 2048, 4096} {
		x, ours := randomSignal(n), newTransform(n)
		got := ours.Coefficients(make([]complex128, n/2+1), x)
		for k, want := range fourier.NewFFT(n).Coefficients(nil, x) {
			if !(cmplx.Abs(got[k]-want) < 1e-11) {
				t.Fatalf("coefficient %d of %d is %v, not %v", k, n, got[k], want)
			}
		}
		for i, back := range ours.Sequence(make([]float64, n), got) {
			if !(math.Abs(back/float64(n)-x[i]) < 1e-13) {
				t.Fatalf("sample %d of %d comes back as %g, not %g", i, n, back/float64(n), x[i])
			}
		}
	}
}

func TestNestedSumsEqualRunningSumsInTurn(t *testing.T) {
	for _, widths := range [][4]int{{9, 9, 9, 9}, {10, 10, 11, 11}, {410, 410, 411, 411}} {
		for _, spare := range []int{1, 2, 1000} {
			x := randomSignal(widths[0] + widths[1] + widths[2] + widths[3] + spare)
			want := slices.Clone(x)
			for _, width := range widths {
				sum := runningSum{width: width}
				sum.begin(want)
				want = sum.finish(want, want)
			}
			if got := nestedSums(make([]float64, len(x)), x, widths); !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }) {
				t.Errorf("the sums differ for the widths %v and %d samples", widths, len(x))
			}
		}
	}
}
