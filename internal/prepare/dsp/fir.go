package dsp

import (
	"math"
	"math/bits"
	"sync"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/floats"
)

const (
	kaiserBeta        = 6.2 // with kaiserWidth, a little over 60 dB
	kaiserWidth       = 4.0 // taps × transition band, in cycles
	lowpassTransition = 0.4 // of the cut-off
	notchCycles       = 30  // of the mains, on either side
	fixedNotches      = 5   // harmonics; higher ones wander out of a fixed notch
	longestDirect     = 512 // taps; beyond it the FFT is faster
)

// linearPhaseFilters leaves out what the resampler has removed already.
func linearPhaseFilters(s Settings, rate float64) []filter {
	var filters []filter
	if cutoff := s.Highpass / rate; cutoff > fastestDetrend {
		filters = append(filters, newFIR(complement(lowpassTaps(cutoff, cutoff))))
	} else if cutoff > 0 {
		filters = append(filters, newDetrender(cutoff))
	}
	if cutoff := s.Lowpass / rate; cutoff > 0 && cutoff < 0.5 {
		filters = append(filters, newFIR(lowpassTaps(cutoff, lowpassTransition*cutoff)))
	}
	if hum := harmonics(s.Notch, rate); len(hum) > 0 {
		var notch filter = newFIR(notchTaps(hum))
		if highest := highestInBand(s, rate); highest > fixedNotches {
			notch = newBuzz(s.Notch/rate, highest, notch)
		}
		filters = append(filters, notch)
	}
	return filters
}

// highestInBand is the last harmonic of the mains that the other filters let through, or 0 without a notch.
func highestInBand(s Settings, rate float64) int {
	switch {
	case s.Notch == 0:
		return 0
	case s.Lowpass > 0 && !s.Causal:
		return countHarmonics(s.Notch, min(rate/2, (1+lowpassTransition/2)*s.Lowpass))
	}
	return countHarmonics(s.Notch, rate/2)
}

// kaiserSinc is a low-pass's impulse response at t, for a cut-off in cycles a sample, up to a constant.
func kaiserSinc(t, cutoff, halfLength float64) float64 {
	edge := t / halfLength
	if math.Abs(edge) > 1 {
		return 0
	}
	gain := besselI0(kaiserBeta * math.Sqrt(1-edge*edge))
	if t == 0 {
		return gain
	}
	return gain * math.Sin(2*math.Pi*cutoff*t) / (2 * math.Pi * cutoff * t)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-17*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// lowpassTaps has gain ½ at the cut-off, in the middle of a transition band that narrows to fit below Nyquist.
func lowpassTaps(cutoff, transition float64) []float64 {
	transition = min(transition, max(1-2*cutoff, 0.01))
	half := int(math.Ceil(kaiserWidth / transition / 2))
	taps := make([]float64, 2*half+1)
	for i := range taps {
		taps[i] = kaiserSinc(float64(i-half), cutoff, float64(half))
	}
	floats.Scale(1/floats.Sum(taps), taps)
	return taps
}

// complement turns taps into those that pass what they stopped.
func complement(taps []float64) []float64 {
	floats.Scale(-1, taps)
	taps[len(taps)/2]++
	return taps
}

// harmonics lists the multiples of the mains that get a fixed notch, in cycles a sample.
// One that nearly meets its own image at Nyquist cannot be told from it, and is treated as lying there.
func harmonics(mains, rate float64) []float64 {
	var frequencies []float64
	for h := 1.0; mains > 0 && h <= fixedNotches && h*mains <= rate/2; h++ {
		frequency := h * mains / rate
		if 0.5-frequency < mains/rate/notchCycles/2 {
			frequency = 0.5
		}
		frequencies = append(frequencies, frequency)
	}
	return frequencies
}

// sidebands counts the complex exponentials that make up a real sinusoid.
func sidebands(frequency float64) float64 {
	if frequency == 0.5 {
		return 1
	}
	return 2
}

// notchTaps subtracts each harmonic's local average.
func notchTaps(hum []float64) []float64 {
	half := int(math.Round(notchCycles / hum[0]))
	taps := window.NewValues(window.Blackman, 2*half+1)
	total := floats.Sum(taps)
	for i := range taps {
		comb := 0.0
		for _, frequency := range hum {
			comb += sidebands(frequency) * math.Cos(2*math.Pi*frequency*float64(i-half))
		}
		taps[i] *= comb / total
	}
	return complement(taps)
}

// fir applies symmetric taps, centred so that there is no delay.
type fir struct {
	taps     []float64
	response []float64 // of long taps, for overlap-save; real, since they are symmetric
	blocks   sync.Pool
}

type fftBlock struct {
	fft      transform
	samples  []float64
	spectrum []complex128
}

func newFIR(taps []float64) *fir {
	f := &fir{taps: taps}
	if len(taps) <= longestDirect {
		return f
	}
	size := 1 << bits.Len(uint(2*len(taps)))
	f.blocks.New = func() any {
		return &fftBlock{newTransform(size), make([]float64, size), make([]complex128, size/2+1)}
	}
	block := f.blocks.New().(*fftBlock)
	for i, tap := range taps {
		block.samples[(i-len(taps)/2+size)%size] = tap / float64(size)
	}
	for _, c := range block.fft.Coefficients(block.spectrum, block.samples) {
		f.response = append(f.response, real(c))
	}
	return f
}

func (f *fir) reach() (past, future int) { return len(f.taps) / 2, len(f.taps) / 2 }

func (f *fir) apply(dst, src []float64, _ place) {
	dst = dst[:len(src)-len(f.taps)+1]
	if f.response == nil {
		for i := range dst {
			dst[i] = floats.Dot(f.taps, src[i:i+len(f.taps)])
		}
		return
	}
	block := f.blocks.Get().(*fftBlock)
	defer f.blocks.Put(block)
	half := len(f.taps) / 2
	for done := 0; done < len(dst); {
		clear(block.samples[copy(block.samples, src[done:]):])
		for i, c := range block.fft.Coefficients(block.spectrum, block.samples) {
			block.spectrum[i] = complex(real(c)*f.response[i], imag(c)*f.response[i])
		}
		block.fft.Sequence(block.samples, block.spectrum)
		done += copy(dst[done:], block.samples[half:len(block.samples)-half])
	}
}
