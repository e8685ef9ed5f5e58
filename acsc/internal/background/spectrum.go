package background

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// spectrumWindows of a trial leave an error of a fifth in each bin, and many trials are averaged.
	spectrumWindows = 24
	// reweightings take the estimate most of the way from the mean power to that of the quiet windows.
	reweightings = 4
	// stopBand, as a share of the largest power, is added before the inverse root is taken. Without it,
	// W would amplify what the filters have removed.
	stopBand = 0.003
)

// Bins returns the size of a spectrum from windows of the given length.
func Bins(window int) int { return 1<<bits.Len(uint(window-1))/2 + 1 }

// Periodogram estimates a background's spectrum by Welch's method, with each frequency's windows reweighted
// as under heavy-tailed noise, so that events and artifacts hardly count. It costs at most spectrumWindows FFTs.
// Choose it over a plain mean where the signal still holds its events. The zero value is ready.
type Periodogram struct {
	fft           *fourier.FFT
	taper, padded []float64
	powers        []float64
	coefficients  []complex128
	starts        []int
}

// LogPower returns the logarithm of the spectrum of x's rows, in dst's memory. It is empty if no window of the
// given length, at a flat index that whole accepts, holds signal.
func (p *Periodogram) LogPower(dst, x []float64, channels, window int, whole func(start, stop int) bool) []float64 {
	bins, samples := Bins(window), len(x)/channels
	if len(p.taper) != window {
		p.fft = fourier.NewFFT(2*bins - 2)
		p.taper = Hann(window)
		p.padded = make([]float64, 2*bins-2)
		p.coefficients = make([]complex128, bins)
	}
	p.starts = p.starts[:0]
	for start := 0; start+window <= samples; start += (window + 1) / 2 {
		for row := 0; row < len(x); row += samples {
			if whole(row+start, row+start+window) {
				p.starts = append(p.starts, row+start)
			}
		}
	}
	count := min(len(p.starts), spectrumWindows)
	p.powers = buffer.Resized(p.powers, bins*count)
	for i := range count {
		kernel.Mul(p.padded[:window], x[p.starts[i*len(p.starts)/count]:], p.taper)
		for bin, c := range p.fft.Coefficients(p.coefficients, p.padded) {
			p.powers[bin*count+i] = real(c)*real(c) + imag(c)*imag(c)
		}
	}
	dst = buffer.Resized(dst, bins)
	for bin := range dst {
		dst[bin] = quietMean(p.powers[bin*count:][:count])
	}
	largest := floats.Max(dst)
	if !(largest > 0) {
		return dst[:0]
	}
	for bin, power := range dst {
		dst[bin] = math.Log(power/largest + 1e-12)
	}
	return dst
}

// quietMean weighs each power by 1/(½ + u), where u is its ratio to the estimate so far.
func quietMean(powers []float64) float64 {
	mean := floats.Sum(powers) / float64(max(len(powers), 1))
	for step := 0; step < reweightings && mean > 0; step++ {
		var sum, weights float64
		for _, power := range powers {
			weight := 1 / (mean/2 + power)
			sum += weight * power
			weights += weight
		}
		mean = sum / weights
	}
	return mean
}

// Hann returns a Hann window without its zeros at the ends.
func Hann(length int) []float64 {
	window := make([]float64, length)
	for i := range window {
		window[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i+1)/float64(length+1))
	}
	return window
}

// inverseRoot returns a symmetric filter of unit norm, about length long, that flattens a spectrum.
func inverseRoot(power []float64, length int) []float64 {
	floor, response := stopBand*floats.Max(power), make([]complex128, len(power))
	for bin, p := range power {
		response[bin] = complex(1/math.Sqrt(p+floor), 0)
	}
	impulse, reach := fourier.NewFFT(2*len(power)-2).Sequence(nil, response), (length-1)/2
	filter := Hann(2*reach + 1)
	for i := range filter {
		filter[i] *= impulse[max(i-reach, reach-i)]
	}
	shape.Normalise(filter)
	return filter
}

// powerResponse returns a filter's squared gain in each of the given bins.
func powerResponse(filter []float64, bins int) []float64 {
	wrapped, response := make([]float64, 2*bins-2), make([]float64, 0, bins)
	for i, tap := range filter {
		wrapped[i%len(wrapped)] += tap
	}
	for _, c := range fourier.NewFFT(len(wrapped)).Coefficients(nil, wrapped) {
		response = append(response, real(c)*real(c)+imag(c)*imag(c))
	}
	return response
}

// correlationTime is the sum of the squared autocorrelation that goes with a spectrum: the number of samples
// that are worth one independent one.
func correlationTime(power []float64) float64 {
	sum := floats.Sum(power)
	if !(sum > 0) {
		return 1
	}
	return max(float64(len(power))*kernel.Dot(power, power)/(sum*sum), 1)
}

// CorrelationTime returns that of white noise's correlation with a waveform.
func CorrelationTime(waveform []float64) float64 {
	return correlationTime(powerResponse(waveform, Bins(len(waveform)+1)))
}

// Period returns the number of samples in a cycle of the frequency at which a waveform is strongest.
func Period(waveform []float64) float64 {
	const padding = 8 // places a single cycle's frequency to within a sixteenth
	power := powerResponse(waveform, Bins(padding*len(waveform)))
	return 2 * float64(len(power)-1) / float64(1+slices.Index(power[1:], floats.Max(power[1:])))
}
