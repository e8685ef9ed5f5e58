package kernel

var portable = path{
	name:           "portable",
	correlate:      correlateGo[float32],
	correlate64:    correlateGo[float64],
	dot:            dotGo[float64],
	dot3:           dot3Go,
	axpy:           axpyGo,
	mul:            mulGo,
	narrow:         narrowGo,
	narrowWeighted: narrowWeightedGo,
	widen:          widenGo,
	max:            maxGo[float32],
	max64:          maxGo[float64],
	squareSums:     squareSumsGo,
	raise:          raiseGo,
	spline:         splineGo,
	peaks:          peaksGo,
	loose:          looseGo,
	fourier: fourier{
		leaf: 1, halve: halveGo, split: splitGo, join: joinGo,
		openLeaves: func(_, _, _ []float32) {}, product: productGo, tapsPerPass: 11,
	},
}

// correlateGo makes four outputs a pass, so that each sample is loaded once for four products.
func correlateGo[F float32 | float64](dst, x, taps []F) {
	t := 0
	for ; t+4 <= len(dst); t += 4 {
		var s0, s1, s2, s3 F
		x0, x1, x2 := x[t], x[t+1], x[t+2]
		ahead := x[t+3:][:len(taps)]
		for l, tap := range taps {
			x3 := ahead[l]
			s0 += tap * x0
			s1 += tap * x1
			s2 += tap * x2
			s3 += tap * x3
			x0, x1, x2 = x1, x2, x3
		}
		dst[t], dst[t+1], dst[t+2], dst[t+3] = s0, s1, s2, s3
	}
	for ; t < len(dst); t++ {
		dst[t] = dotGo(taps, x[t:])
	}
}

func dotGo[F float32 | float64](a, b []F) F {
	b = b[:len(a)]
	var s0, s1, s2, s3 F
	i := 0
	for ; i+4 <= len(a); i += 4 {
		p, q := a[i:i+4:i+4], b[i:i+4:i+4]
		s0 += p[0] * q[0]
		s1 += p[1] * q[1]
		s2 += p[2] * q[2]
		s3 += p[3] * q[3]
	}
	for ; i < len(a); i++ {
		s0 += a[i] * b[i]
	}
	return s0 + s1 + (s2 + s3)
}

func dot3Go(a, b, c []float64) float64 {
	b, c = b[:len(a)], c[:len(a)]
	var s0, s1 float64
	i := 0
	for ; i+1 < len(a); i += 2 {
		s0 += a[i] * b[i] * c[i]
		s1 += a[i+1] * b[i+1] * c[i+1]
	}
	if i < len(a) {
		s0 += a[i] * b[i] * c[i]
	}
	return s0 + s1
}

func axpyGo(dst []float64, alpha float64, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] += alpha * v
	}
}

func mulGo(dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

func narrowGo(dst []float32, gain float64, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = float32(gain * v)
	}
}

func narrowWeightedGo(dst []float32, gain float64, x, w []float64) {
	dst, w = dst[:len(x)], w[:len(x)]
	for i, v := range x {
		dst[i] = float32(gain * v * w[i])
	}
}

func widenGo(dst []float64, gain float64, x []float32, offset float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = gain*float64(v) + offset
	}
}

func maxGo[F float32 | float64](x []F, floor F) F {
	for _, v := range x {
		if v > floor {
			floor = v
		}
	}
	return floor
}

func peaksGo(dst []int32, x []float32, floor float32) int { return peaksFrom(dst, x, floor, 0) }

// peaksFrom is Peaks for the indices from start on.
func peaksFrom(dst []int32, x []float32, floor float32, start int) int {
	n := 0
	for i := start; i+2 < len(x); i++ {
		if v := x[i+1]; v > floor && v >= x[i] && v > x[i+2] {
			dst[n] = int32(i)
			n++
		}
	}
	return n
}

func looseGo(dst []int32, x, lower, grad []float64) int { return looseFrom(dst, x, lower, grad, 0) }

// looseFrom is Loose for the indices from start on.
func looseFrom(dst []int32, x, lower, grad []float64, start int) int {
	lower, grad = lower[:len(x)], grad[:len(x)]
	n := 0
	for i := start; i < len(x); i++ {
		if held := x[i] <= lower[i] && grad[i] >= 0; !held {
			dst[n] = int32(i)
			n++
		}
	}
	return n
}
