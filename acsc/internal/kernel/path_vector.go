//go:build (amd64 || arm64) && !purego

package kernel

// These extend the loops in assembly, which take whole tiles or runs, to any length.

// tiled ends on a tile that overlaps the one before.
func tiled[F float32 | float64](tile int, whole, short func(dst, x, taps []F)) func(dst, x, taps []F) {
	return func(dst, x, taps []F) {
		last := len(dst) - tile
		if last < 0 {
			short(dst, x, taps)
			return
		}
		whole(dst, x, taps)
		if len(dst)%tile != 0 {
			whole(dst[last:], x[last:], taps)
		}
	}
}

func byDots(dot func(a, b []float64) float64) func(dst, x, taps []float64) {
	return func(dst, x, taps []float64) {
		for t := range dst {
			dst[t] = dot(taps, x[t:])
		}
	}
}

// splineByVectors leaves to Go the last few values, and the rare ones in the tail.
func splineByVectors(fours func(values []float64, segments [][4]float64, first int) int) func(*Spline, []float64) {
	return func(s *Spline, values []float64) {
		for len(values) > 0 {
			values = values[fours(values, s.Segments, s.First):]
			awkward := min(len(values), 4)
			splineGo(s, values[:awkward])
			values = values[awkward:]
		}
	}
}

// peaksByRuns takes a loop over runs of 32 indices.
func peaksByRuns(runs func(dst []int32, x []float32, floor float32) int) func([]int32, []float32, float32) int {
	return func(dst []int32, x []float32, floor float32) int {
		n := runs(dst, x, floor)
		return n + peaksFrom(dst[n:], x, floor, max(len(x)-2, 0)&^31)
	}
}

// looseByRuns takes a loop over runs of 16 indices.
func looseByRuns(runs func(dst []int32, x, lower, grad []float64) int) func(dst []int32, x, lower, grad []float64) int {
	return func(dst []int32, x, lower, grad []float64) int {
		n := runs(dst, x, lower, grad)
		return n + looseFrom(dst[n:], x, lower, grad, len(x)&^15)
	}
}
