package kernel

import "math"

// SquareSums sets squares[i] = gain·x[i]², and sums[i+1] = sums[i] + min(squares[i], limit).
func SquareSums(squares, sums, x []float64, gain, limit float64) {
	squares, sums, whole := squares[:len(x)], sums[:len(x)+1], len(x)&^3
	active.squareSums(squares, sums, x[:whole], gain, limit)
	squareSumsGo(squares[whole:], sums[whole:], x[whole:], gain, limit)
}

func squareSumsGo(squares, sums, x []float64, gain, limit float64) {
	total := sums[0]
	squares, sums = squares[:len(x)], sums[1:][:len(x)]
	for i, v := range x {
		v = v * v * gain
		if squares[i] = v; v > limit {
			v = limit
		}
		total += v
		sums[i] = total
	}
}

// Raise sets dst[i] = max(dst[i], gain·(high[i] − low[i])).
func Raise(dst []float64, gain float64, high, low []float64) {
	high, low, whole := high[:len(dst)], low[:len(dst)], len(dst)&^3
	active.raise(dst[:whole], gain, high, low)
	raiseGo(dst[whole:], gain, high[whole:], low[whole:])
}

func raiseGo(dst []float64, gain float64, high, low []float64) {
	high, low = high[:len(dst)], low[:len(dst)]
	for i, v := range dst {
		dst[i] = max(v, gain*(high[i]-low[i]))
	}
}

// SegmentShift is the number of a float64's bits that lie below the number of its segment. So every octave
// has 16 segments, and a look-up needs no logarithm.
const SegmentShift = 48

// Spline is a function of u ≥ 0 that is constant, then piecewise cubic, and then falls as Tail/u.
type Spline struct {
	// Segments holds the coefficients of each cubic, in the share of the way through its segment.
	// There is at least one.
	Segments [][4]float64
	// First is the number of Segments[0].
	First int
	Tail  float64
}

// At returns the value at u.
func (s *Spline) At(u float64) float64 {
	bits := math.Float64bits(u)
	i := int(bits>>SegmentShift) - s.First
	if uint(i) < uint(len(s.Segments)) {
		c, f := &s.Segments[i], float64(int64(bits&(1<<SegmentShift-1)))*(1.0/(1<<SegmentShift))
		return c[0] + f*(c[1]+f*(c[2]+f*c[3]))
	}
	if i < 0 {
		return s.Segments[0][0]
	}
	return s.Tail / u
}

// Apply replaces each u with the value there.
func (s *Spline) Apply(values []float64) { active.spline(s, values) }

func splineGo(s *Spline, values []float64) {
	for i, u := range values {
		values[i] = s.At(u)
	}
}
