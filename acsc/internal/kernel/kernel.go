// Package kernel holds the vector loops that the method spends its time in.
package kernel

// Correlate sets dst[t] = Σ taps[l]·x[t+l]. x holds at least len(dst)+len(taps)−1 samples.
func Correlate(dst, x, taps []float32) { correlateGo(dst, x, taps) }

// Correlate64 is Correlate in double precision.
func Correlate64(dst, x, taps []float64) { correlateGo(dst, x, taps) }

// Dot returns Σ a[i]·b[i] over the length of a.
func Dot(a, b []float64) float64 { return dotGo(a, b) }

// Dot3 returns Σ a[i]·b[i]·c[i] over the length of a.
func Dot3(a, b, c []float64) float64 { return dot3Go(a, b, c) }

// Axpy adds alpha·x to the first len(x) values of dst.
func Axpy(dst []float64, alpha float64, x []float64) { axpyGo(dst, alpha, x) }

// Mul sets dst[i] = a[i]·b[i] over the length of dst.
func Mul(dst, a, b []float64) { mulGo(dst, a, b) }

// Narrow sets dst[i] = gain·x[i]·w[i] over the length of x. A nil w stands for ones.
func Narrow(dst []float32, gain float64, x, w []float64) { narrowGo(dst, gain, x, w) }

// Widen sets dst[i] = gain·x[i] over the length of x.
func Widen(dst []float64, gain float64, x []float32) { widenGo(dst, gain, x) }

// Max returns the largest of x and floor.
func Max(x []float32, floor float32) float32 { return maxGo(x, floor) }

// Peaks lists in dst every i for which x[i+1] exceeds floor and x[i+2], and is at least x[i].
// It returns how many there are. dst holds at least len(x)/2 values.
func Peaks(dst []int32, x []float32, floor float32) int { return peaksGo(dst, x, floor, 0) }
