// Package robust estimates scales and medians that outliers cannot move.
package robust

import "math"

// madToSD turns the median magnitude of a centred normal variable into its standard deviation.
const madToSD = 1.482602218505602

// Enough values give a robust standard deviation to within 5%. Plenty halve that error, for a level that others rest on.
const (
	Enough = 512
	Plenty = 4 * Enough
)

// Sample collects magnitudes, to single precision. The zero value is empty.
type Sample struct {
	// The bits of non-negative floats order as the floats do, and compare without a branch.
	bits []uint32
}

// Reset empties the sample.
func (s *Sample) Reset() { s.bits = s.bits[:0] }

// Add adds |v|.
func (s *Sample) Add(v float64) { s.bits = append(s.bits, math.Float32bits(float32(v))&^(1<<31)) }

// Quantile returns the value that the share q of the others lie below, or 0 if there is none.
func (s *Sample) Quantile(q float64) float64 {
	if len(s.bits) == 0 {
		return 0
	}
	rank := min(int(q*float64(len(s.bits))), len(s.bits)-1)
	return float64(math.Float32frombits(nth(s.bits, rank)))
}

// SD returns the standard deviation of the centred normal law that has the sample's median magnitude.
func (s *Sample) SD() float64 { return madToSD * s.Quantile(0.5) }

// AddSteps adds half of every stride-th step between neighbours of x. Half a step stays within a float32.
func AddSteps[T float32 | float64](s *Sample, x []T, stride int) {
	for i := 1; i < len(x); i += stride {
		s.Add((float64(x[i]) - float64(x[i-1])) / 2)
	}
}

// WhiteSD returns the standard deviation of the white noise whose half steps the sample holds.
func (s *Sample) WhiteSD() float64 { return s.SD() * math.Sqrt2 }

// Stride returns the step that thins n values to at most about limit. It is odd, so that it seldom
// keeps step with a periodic signal.
func Stride(n, limit int) int { return (n/limit + 1) | 1 }

// nth returns the value of the given rank, and reorders v.
func nth(v []uint32, rank int) uint32 {
	for len(v) > 1 {
		a, b, c := v[0], v[len(v)/2], v[len(v)-1]
		pivot := max(min(a, b), min(max(a, b), c))
		below := partition(v, pivot)
		if rank < below {
			v = v[:below]
			continue
		}
		if below == 0 {
			// The pivot is the least value: take off all its copies.
			below = partition(v, pivot+1)
			if rank < below {
				return pivot
			}
		}
		v, rank = v[below:], rank-below
	}
	return v[0]
}

// partition moves the values below pivot to the front, and counts them.
func partition(v []uint32, pivot uint32) int {
	below := 0
	for i, x := range v {
		v[i] = v[below]
		v[below] = x
		below += int((uint64(x) - uint64(pivot)) >> 63)
	}
	return below
}
