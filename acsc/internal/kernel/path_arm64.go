//go:build !purego

package kernel

// supported lists the paths that this processor can run, fastest first. Go itself needs NEON on arm64.
func supported() []path {
	neon := path{
		name:           "neon",
		correlate:      tiled(Tile, correlateTilesNEON, correlateGo[float32]),
		correlate64:    tiled(Tile/2, correlateTiles64NEON, byDots(dotNEON)),
		dot:            dotNEON,
		dot3:           dot3NEON,
		axpy:           axpyNEON,
		mul:            mulNEON,
		narrow:         narrowNEON,
		narrowWeighted: narrowWeightedNEON,
		widen:          widenNEON,
		max:            maxNEON,
		max64:          max64NEON,
		squareSums:     squareSumsNEON,
		raise:          raiseNEON,
		spline:         splineByVectors(splineNEON),
		peaks:          peaksByRuns(peakRunsNEON),
		loose:          looseByRuns(looseRunsNEON),
		fourier: fourier{
			leaf: 16, halve: halveNEON, split: splitNEON, join: joinNEON,
			openLeaves: openLeavesNEON, product: productNEON,
			// From counts of vector operations, since BenchmarkBank needs an ARM processor.
			tapsPerPass: 20,
		},
	}
	return []path{neon, portable}
}
