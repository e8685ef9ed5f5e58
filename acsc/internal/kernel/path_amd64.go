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
		correlate64:    tiled(Tile/2, correlateTiles64AVX2, byDots(dotAVX2)),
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
		spline: splineByVectors(func(values []float64, segments [][4]float64, first int) int {
			return splineAVX2(values, segments, first, 1)
		}),
		peaks: peaksByRuns(peakRunsAVX2),
		loose: looseByRuns(looseRunsAVX2),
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
