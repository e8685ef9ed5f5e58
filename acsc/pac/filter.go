package pac

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"
)

// filterBank band-passes one signal in the frequency domain, with no phase shift.
type filterBank struct {
	samples        int
	binWidth       float64 // Hz
	spectrum, band []complex128
}

func newFilterBank(signal []float64, rate float64) *filterBank {
	// The padding keeps the end of the signal from ringing into its start.
	size := 1 << bits.Len(uint(len(signal)+len(signal)/8))
	b := &filterBank{len(signal), rate / float64(size), make([]complex128, size), make([]complex128, size)}
	mean := stat.Mean(signal, nil)
	for t, v := range signal {
		b.spectrum[t] = complex(v-mean, 0)
	}
	fourier.CoefficientsRadix2(b.spectrum)
	return b
}

// analytic returns a multiple of the band's analytic signal, which lasts until the next call. The gain
// is flat over the middle half of the width and falls as a cosine, to one half at its edges.
func (b *filterBank) analytic(centre, width float64) []complex128 {
	clear(b.band)
	for i := 1; i < len(b.band)/2; i++ {
		if offset := math.Abs(float64(i)*b.binWidth-centre) / width; offset < 0.75 {
			gain := 1 + math.Cos(2*math.Pi*max(offset-0.25, 0))
			b.band[i] = b.spectrum[i] * complex(gain, 0)
		}
	}
	return fourier.SequenceRadix2(b.band)[:b.samples]
}
