package dsp

import "math"

const (
	forgetAfter = 16   // time constants, after which a recursive filter's start has decayed to 1e-7
	notchWidth  = 0.04 // between a causal notch's −3 dB points, as a share of the mains frequency
)

// biquad is a second-order section: (b0 + b1 z⁻¹ + b2 z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²).
type biquad struct{ b0, b1, b2, a1, a2 float64 }

// cascade is a recursive filter that needs no state from earlier windows: it starts early enough to forget its start.
type cascade []biquad

func causalFilters(s Settings, rate float64) []filter {
	var sections cascade
	if s.Highpass > 0 {
		k := math.Tan(math.Pi * s.Highpass / rate)
		sections = append(sections, bilinear(1, 0, k, math.Sqrt2))
	}
	if s.Lowpass > 0 && s.Lowpass < rate/2 {
		k := math.Tan(math.Pi * s.Lowpass / rate)
		sections = append(sections, bilinear(0, 1, k, 2*math.Cos(math.Pi/8)), bilinear(0, 1, k, 2*math.Sin(math.Pi/8)))
	}
	for _, frequency := range harmonics(s.Notch, rate) {
		gain, cos := 1/(1+math.Tan(math.Pi*notchWidth*s.Notch/rate)), math.Cos(2*math.Pi*frequency)
		if frequency == 0.5 {
			sections = append(sections, biquad{b0: gain, b1: gain, a1: 2*gain - 1})
		} else {
			sections = append(sections, biquad{gain, -2 * gain * cos, gain, -2 * gain * cos, 2*gain - 1})
		}
	}
	if len(sections) == 0 {
		return nil
	}
	if highest := highestInBand(s, rate); highest > fixedNotches {
		return []filter{sections, newCausalBuzz(s.Notch/rate, highest)}
	}
	return []filter{sections}
}

// bilinear is the digital form of (high s² + low) / (s² + damping s + 1), where k is the tangent of half the cut-off angle.
func bilinear(high, low, k, damping float64) biquad {
	a0 := 1 + damping*k + k*k
	outer := (high + low*k*k) / a0
	return biquad{outer, 2 * (low*k*k - high) / a0, outer, 2 * (k*k - 1) / a0, (1 - damping*k + k*k) / a0}
}

func (c cascade) reach() (past, future int) {
	for _, q := range c {
		radius := math.Sqrt(q.a2)
		if q.a2 == 0 {
			radius = math.Abs(q.a1)
		}
		past = max(past, int(min(-forgetAfter/math.Log(radius), maxReach))+2*len(c))
	}
	return past, 0
}

func (c cascade) apply(dst, src []float64, _ place) {
	copy(dst, src)
	for _, q := range c {
		// Filtering the departure from the first value starts the filter at rest, whatever the offset.
		offset, s1, s2 := dst[0], 0.0, 0.0
		rest := offset * (q.b0 + q.b1 + q.b2) / (1 + q.a1 + q.a2)
		for i, v := range dst {
			x := v - offset
			y := q.b0*x + s1
			s1, s2 = q.b1*x+s2-q.a1*y, q.b2*x-q.a2*y
			dst[i] = y + rest
		}
	}
	past, _ := c.reach()
	copy(dst, dst[past:])
}
