package dsp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	passEdge    = 0.375   // of the lower rate; the stop-band starts at its Nyquist frequency
	largestTerm = 1 << 20 // of a ratio, which keeps sample × term within int64
	finestPhase = 256     // phases tabulated per sample of the lower rate; others are interpolated
)

// resampler is a polyphase anti-aliasing filter. Output m lies at source position m × down / up.
type resampler struct {
	up, down int64
	half     int64       // an output reads this many source samples on either side; 0 if the rate stays
	phases   [][]float64 // taps for evenly spaced positions, from one source sample to the next inclusive
}

func newResampler(up, down int64) *resampler {
	r := &resampler{up: up, down: down}
	if up == down {
		return r
	}
	lower := min(float64(up)/float64(down), 1)
	halfLength := kaiserWidth / ((0.5 - passEdge) * lower) / 2
	r.half = int64(math.Ceil(halfLength))
	steps := min(up, int64(math.Ceil(finestPhase*lower)))
	for phase := range steps + 1 {
		taps := make([]float64, 2*r.half+1)
		for i := range taps {
			t := float64(int64(i)-r.half) - float64(phase)/float64(steps)
			taps[i] = kaiserSinc(t, (0.5+passEdge)/2*lower, halfLength)
		}
		floats.Scale(1/floats.Sum(taps), taps) // or a large offset would come out as a tone
		r.phases = append(r.phases, taps)
	}
	return r
}

// position is the source sample at or before an output.
func (r *resampler) position(output int64) int64 { return floorDiv(output*r.down, r.up) }

// firstOutput is the output at or after a source sample.
func (r *resampler) firstOutput(source int64) int64 { return -floorDiv(-source*r.up, r.down) }

func (r *resampler) needs(start, stop int64) (from, to int64) {
	return r.position(start) - r.half, r.position(stop-1) + r.half + 1
}

// apply fills dst with the outputs from start on. src is what they need.
func (r *resampler) apply(dst []float64, start int64, src []float64) {
	steps := int64(len(r.phases) - 1)
	whole, part := r.down/r.up, r.down%r.up
	at, remainder := int64(0), start*r.down-r.position(start)*r.up
	for i := range dst {
		x := src[at : at+2*r.half+1]
		if steps == r.up {
			dst[i] = floats.Dot(r.phases[remainder], x)
		} else {
			phase, between := remainder*steps/r.up, float64(remainder*steps%r.up)/float64(r.up)
			dst[i] = (1-between)*floats.Dot(r.phases[phase], x) + between*floats.Dot(r.phases[phase+1], x)
		}
		if at, remainder = at+whole, remainder+part; remainder >= r.up {
			at, remainder = at+1, remainder-r.up
		}
	}
}

func floorDiv(a, b int64) int64 {
	if a%b < 0 {
		return a/b - 1
	}
	return a / b
}

// fraction approximates a ratio by its continued fraction.
func fraction(ratio float64) (numerator, denominator int64) {
	p, q, lastP, lastQ := 1.0, 0.0, 0.0, 1.0
	for rest := ratio; ; {
		term := math.Floor(rest)
		nextP, nextQ := term*p+lastP, term*q+lastQ
		if max(nextP, nextQ) > largestTerm {
			break
		}
		p, q, lastP, lastQ = nextP, nextQ, p, q
		if math.Abs(p/q-ratio) < 1e-13*ratio {
			break
		}
		rest = 1 / (rest - term)
	}
	return int64(p), int64(q)
}
