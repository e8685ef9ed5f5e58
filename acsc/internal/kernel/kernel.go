// Package kernel holds the vector loops that the method spends its time in.
//
// Each loop has a portable form and, on amd64 and arm64, one in assembly, which gen and gen/neon write. The
// fastest path that the processor has is chosen at start-up. Paths round differently, but each is deterministic.
package kernel

//go:generate go run -C gen . -out ../asm_amd64.s -stubs ../asm_amd64.go -pkg kernel
//go:generate go run -C gen ./neon -out ../asm_arm64

import "slices"

// Tile is the number of outputs that the vector paths correlate at once. Fewer than that are slow.
const Tile = 80

// Correlate sets dst[t] = Σ taps[l]·x[t+l]. x holds at least len(dst)+len(taps)−1 samples.
func Correlate(dst, x, taps []float32) {
	if len(dst) > 0 {
		active.correlate(dst, x[:len(dst)+len(taps)-1], taps)
	}
}

// Correlate64 is Correlate in double precision.
func Correlate64(dst, x, taps []float64) {
	if len(dst) > 0 {
		active.correlate64(dst, x[:len(dst)+len(taps)-1], taps)
	}
}

// Dot returns Σ a[i]·b[i] over the length of a.
func Dot(a, b []float64) float64 { return active.dot(a, b[:len(a)]) }

// Dot3 returns Σ a[i]·b[i]·c[i] over the length of a.
func Dot3(a, b, c []float64) float64 { return active.dot3(a, b[:len(a)], c[:len(a)]) }

// Axpy adds alpha·x to the first len(x) values of dst.
func Axpy(dst []float64, alpha float64, x []float64) { active.axpy(dst[:len(x)], alpha, x) }

// Mul sets dst[i] = a[i]·b[i] over the length of dst.
func Mul(dst, a, b []float64) { active.mul(dst, a[:len(dst)], b[:len(dst)]) }

// Narrow sets dst[i] = gain·x[i]·w[i] over the length of x. A nil w stands for ones.
func Narrow(dst []float32, gain float64, x, w []float64) {
	if w == nil {
		active.narrow(dst[:len(x)], gain, x)
	} else {
		active.narrowWeighted(dst[:len(x)], gain, x, w[:len(x)])
	}
}

// Widen sets dst[i] = gain·x[i] over the length of x.
func Widen(dst []float64, gain float64, x []float32) { WidenPlus(dst, gain, x, 0) }

// WidenPlus sets dst[i] = gain·x[i] + offset over the length of x.
func WidenPlus(dst []float64, gain float64, x []float32, offset float64) {
	active.widen(dst[:len(x)], gain, x, offset)
}

// Max returns the largest of x and floor, passing over NaNs in x.
func Max(x []float32, floor float32) float32 { return active.max(x, floor) }

// MaxIndex returns where x first has its largest value, or −1 if none is positive.
func MaxIndex(x []float32) int {
	const run = 256
	top, start := float32(0), -1
	for i := 0; i < len(x); i += run {
		if v := Max(x[i:min(i+run, len(x))], top); v > top {
			top, start = v, i
		}
	}
	if start < 0 {
		return -1
	}
	return start + slices.Index(x[start:], top)
}

// Max64 is Max in double precision.
func Max64(x []float64, floor float64) float64 { return active.max64(x, floor) }

// Peaks lists in dst every i for which x[i+1] exceeds floor and x[i+2], and is at least x[i].
// It returns how many there are. dst holds at least len(x)/2 values.
func Peaks(dst []int32, x []float32, floor float32) int {
	return active.peaks(dst[:len(x)/2], x, floor)
}

// Loose lists in dst every i but those for which x[i] ≤ lower[i] and grad[i] ≥ 0, and returns how many
// there are. dst holds at least len(x) values.
func Loose(dst []int32, x, lower, grad []float64) int {
	return active.loose(dst[:len(x)], x, lower[:len(x)], grad[:len(x)])
}
