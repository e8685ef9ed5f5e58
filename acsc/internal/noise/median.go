package noise

import "math"

func nearest(values []float64, i int) []float64 {
	first := max(min(i-noiseBlocks/2, len(values)-noiseBlocks), 0)
	return values[first:min(first+noiseBlocks, len(values))]
}

// medianAround returns the median of the noiseBlocks values nearest to index i. They are not negative.
func medianAround(values []float64, i int) float64 {
	values = nearest(values, i)
	if len(values) == 0 {
		return 0
	}
	// The bits of such floats order as they do, and compare without a branch.
	var v [noiseBlocks]uint64
	for j := range v {
		if j < len(values) {
			v[j] = math.Float64bits(values[j])
		} else if j%2 == 0 {
			v[j] = math.MaxUint64
		}
	}
	var low, middle, high [3]uint64
	for j := range 3 {
		a, b, c := v[3*j], v[3*j+1], v[3*j+2]
		low[j], middle[j], high[j] = min(a, b, c), median3(a, b, c), max(a, b, c)
	}
	return math.Float64frombits(median3(max(low[0], low[1], low[2]), median3(middle[0], middle[1], middle[2]), min(high[0], high[1], high[2])))
}

func median3(a, b, c uint64) uint64 { return max(min(a, b), min(max(a, b), c)) }

// clippedMeanAround returns the mean of the noiseBlocks values nearest to index i, none counting for more than clipping
// times their median. It is as robust as that median, and in steady noise as precise as the mean.
func clippedMeanAround(values []float64, i int) float64 {
	limit, sum, near := clipping*medianAround(values, i), 0.0, nearest(values, i)
	for _, v := range near {
		sum += min(v, limit)
	}
	return sum / float64(len(near))
}
