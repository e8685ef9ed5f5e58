package robust

import "math"

const (
	binsPerOctave = 6
	lowestOctave  = -16
	// Bins is the size of a Histogram.
	Bins = 48 * binsPerOctave
)

// Histogram holds weighted positive values on a logarithmic scale, from 2⁻¹⁶ to 2³². Unlike a list of
// values, histograms add up and fade. The zero value is empty.
type Histogram [Bins]float64

// Add shares weight between the two bins beside v, so that the median is continuous in v.
// It ignores a v that is not positive.
func (h *Histogram) Add(v, weight float64) {
	if !(v > 0) {
		return
	}
	at := min(max((math.Log2(v)-lowestOctave)*binsPerOctave, 0), Bins-1)
	bin := min(int(at), Bins-2)
	above := at - float64(bin)
	h[bin] += weight * (1 - above)
	h[bin+1] += weight * above
}

// Merge adds the values of other.
func (h *Histogram) Merge(other *Histogram) {
	for i, weight := range other {
		h[i] += weight
	}
}

// Scale multiplies every weight by factor.
func (h *Histogram) Scale(factor float64) {
	for i := range h {
		h[i] *= factor
	}
}

// Median returns the weighted median to within about 1%, or 0 if the histogram is empty.
func (h *Histogram) Median() float64 {
	rest := 0.0
	for _, weight := range h {
		rest += weight
	}
	// Just short of a half, so that rounding does not choose between two clusters of equal weight.
	rest *= 0.4999
	for i, weight := range h {
		if weight > 0 && weight >= rest {
			return math.Exp2((float64(i)-0.5+rest/weight)/binsPerOctave + lowestOctave)
		}
		rest -= weight
	}
	return 0
}
