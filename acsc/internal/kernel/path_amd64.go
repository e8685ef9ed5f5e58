//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// supported lists the paths that this processor can run, fastest first.
func supported() []path {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || !cpu.X86.HasBMI1 {
		return []path{portable}
	}
	avx2 := path{
		name:           "avx2",
		correlate:      tiled(Tile, correlateTilesAVX2, correlateGo[float32]),
		correlate64:    tiled(Tile/2, correlateTiles64AVX2, correlateByDots),
		dot:            dotAVX2,
		dot3:           dot3AVX2,
		axpy:           axpyAVX2,
		mul:            mulAVX2,
		narrow:         narrowAVX2,
		narrowWeighted: narrowWeightedAVX2,
		widen:          widenAVX2,
		max:            maxAVX2,
		max64:          max64AVX2,
		squareSums:     squareSumsAVX2,
		raise:          raiseAVX2,
		spline:         splineByVectors,
		peaks:          peaksAVX2,
		loose:          looseAVX2,
		fourier: fourier{
			leaf: 16, halve: halveAVX2, split: splitAVX2, join: joinAVX2,
			openLeaves: openLeavesAVX2, product: productAVX2, tapsPerPass: 17,
		},
	}
	if !cpu.X86.HasAVX512F {
		return []path{avx2, portable}
	}
	avx512 := avx2
	avx512.name = "avx512"
	avx512.correlate = tiled(2*Tile, correlateTilesAVX512, avx2.correlate)
	avx512.correlate64 = tiled(Tile, correlateTiles64AVX512, avx2.correlate64)
	avx512.fourier.tapsPerPass *= 2
	return []path{avx512, avx2, portable}
}

// tiled extends a correlation of whole tiles to any length, by a last tile that overlaps the one before.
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

func correlateByDots(dst, x, taps []float64) {
	for t := range dst {
		dst[t] = dotAVX2(taps, x[t:])
	}
}

// splineByVectors leaves to Go the last few values, and the rare ones in the tail.
func splineByVectors(s *Spline, values []float64) {
	for len(values) > 0 {
		values = values[splineAVX2(values, s.Segments, s.First, 1):]
		awkward := min(len(values), 4)
		splineGo(s, values[:awkward])
		values = values[awkward:]
	}
}

func peaksAVX2(dst []int32, x []float32, floor float32) int {
	n := peakRunsAVX2(dst, x, floor)
	return n + peaksFrom(dst[n:], x, floor, max(len(x)-2, 0)&^31)
}

func looseAVX2(dst []int32, x, lower, grad []float64) int {
	n := looseRunsAVX2(dst, x, lower, grad)
	return n + looseFrom(dst[n:], x, lower, grad, len(x)&^15)
}
