package trial

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/robust"
)

// An impulse stands impulseSigmas standard deviations of the white noise off the line between its neighbours, and
// impulseSteps times as far as they step. Nothing that passed an anti-alias filter does.
const (
	impulseSigmas = 6
	impulseSteps  = 4
	// So wide a margin needs only a rough noise level, from impulseSamples steps.
	impulseSamples = 128
)

// impulse is a single outlying sample, by its index in the signal.
type impulse struct {
	at int
	// excess is its distance from that line, and sigmas the same in standard deviations of the white noise.
	excess, sigmas float64
}

// bridgeImpulses takes the impulses out of the signal, so that only the E-step sees them. They are what α-stable noise
// is made of, but all look alike, so they would win an atom; and whitening would smear them.
func (t *loadedTrial) bridgeImpulses() {
	x := t.signal
	t.sample.Reset()
	for i, stride := 1, robust.Stride(len(x), impulseSamples); i < len(x); i += stride {
		if x[i] != 0 {
			t.sample.Add((x[i] - x[i-1]) / 2)
		}
	}
	// The ninth decile, since most steps of a coarsely quantised signal are zero. In normal noise it is 1.16 deviations.
	noise := t.sample.Quantile(0.9) / 1.16
	for i := nextKink(x, 2, impulseSigmas*noise); i < len(x)-2; i = nextKink(x, i+1, impulseSigmas*noise) {
		excess := x[i] - (x[i-1]+x[i+1])/2
		// One of the outer steps may lead to another impulse.
		step := max(math.Abs(x[i+1]-x[i-1]), min(math.Abs(x[i-1]-x[i-2]), math.Abs(x[i+2]-x[i+1])))
		if math.Abs(excess) > impulseSteps*step {
			x[i] -= excess
			t.impulses = append(t.impulses, impulse{i, excess, math.Abs(excess) / max(noise, 1e-100)})
		}
	}
}

// nextKink returns the first index from start on at which x is more than least off the line between its
// neighbours, or else len(x).
func nextKink(x []float64, start int, least float64) int {
	if start < len(x) {
		before, here, limit := x[start-1], x[start], 4*least*least
		for i, after := range x[start+1:] {
			if bend := 2*here - (before + after); bend*bend > limit {
				return start + i
			}
			before, here = here, after
		}
	}
	return len(x)
}
