package background

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	// The aperiodic part of a spectrum is a straight line on logarithmic axes. It is drawn between the frequencies
	// that lie a factor of flank to either side: outside a rhythm's peak, and short of its second harmonic.
	flank = 1.6
	// A rhythm has leastPeak times the power of the aperiodic part.
	leastPeak = 3
	// Periods are tried in stepsPerOctave steps, each with the power within two steps of it.
	stepsPerOctave = 12
)

// Band is the frequencies that the filters have left, and those of the mains, in cycles per sample.
type Band struct {
	Low, High float64
	Mains     []float64
}

// Peak is the strongest rhythm of one trial. The zero value is none.
type Peak struct {
	Period float64 // in samples
	// Score is by how many standard deviations of chance its power exceeds the aperiodic part, and Share is that excess over all power.
	Score, Share float64
	// Aperiodic is the amplitude of a wave with the aperiodic part's power.
	Aperiodic float64
	// Skew is that of the signal: positive if its crests stand out further than its troughs.
	Skew float64
}

// Periods says where to look for a peak, in samples. Usual is 0 if no rhythm is known yet.
type Periods struct{ Shortest, Longest, Usual float64 }

// PeakFinder finds a trial's strongest rhythm. It costs one FFT, of fewer samples the longer the periods are, and a dozen
// multiplications a sample. The zero value is ready.
type PeakFinder struct {
	fft          *fourier.FFT
	coarse       []float64
	coefficients []complex128
	// below[i] is the power of the bins below i, and binsPerCycle turns a frequency in cycles per sample into a bin.
	below        []float64
	binsPerCycle float64
	sample       robust.Sample
	powers       [3][]float64
	meters       map[int]*peakMeter // by step
}

// Strongest returns the peak of x's spectrum that has most power above the aperiodic part. A longer period counts for
// more, so that a waveform's own rate goes before its harmonics, and so does one near the usual.
// whole reports whether a span of x carries signal throughout.
func (f *PeakFinder) Strongest(x []float64, band Band, within Periods, whole func(start, stop int) bool) (best Peak) {
	skew := f.transform(x, max(int(within.Shortest/6), 1))
	most, lowSeen := 0.0, false
	for step := math.Ceil(stepsPerOctave * math.Log2(within.Shortest)); ; step++ {
		period := math.Exp2(step / stepsPerOctave)
		frequency := 1 / period
		// A new rhythm must show both its flanks. One that is known is followed down to the high-pass filter.
		seen := frequency/flank >= band.Low
		if period > within.Longest || frequency < band.Low || !seen && within.Usual == 0 {
			break
		}
		if frequency*flank > band.High {
			continue
		}
		power, aperiodic := f.around(frequency, 2), between(f.around(frequency/flank, 2), f.around(frequency*flank, 2), seen)
		if power < leastPeak*aperiodic || power < max(f.around(frequency*steps(1), 2), f.around(frequency/steps(1), 2)) {
			continue
		}
		width := f.binsPerCycle * frequency * (steps(4) - steps(-4))
		share := (f.around(frequency, 4) - aperiodic) * width / f.below[len(f.below)-1]
		weight := share * period
		if within.Usual > 0 {
			octaves := math.Log2(period / within.Usual)
			weight *= math.Exp(-octaves * octaves)
		}
		if frequency = f.middle(frequency); weight > most && !band.hums(frequency, 2/f.binsPerCycle) {
			best, most, lowSeen = Peak{Period: 1 / frequency, Share: share, Skew: skew}, weight, seen
		}
	}
	if most > 0 {
		best.Score, best.Aperiodic = f.meter(best.Period).measure(x, lowSeen, whole)
	}
	return best
}

func steps(n float64) float64 { return math.Exp2(n / stepsPerOctave) }

func (b Band) hums(frequency, resolution float64) bool {
	return slices.ContainsFunc(b.Mains, func(mains float64) bool {
		return frequency > mains/2 && math.Abs(math.Remainder(frequency, mains)) < max(resolution, frequency/100)
	})
}

// transform sets the spectrum from sums of stride samples, with artifacts clipped, and returns their skew.
func (f *PeakFinder) transform(x []float64, stride int) (skew float64) {
	const clipping = 4 // robust standard deviations
	count := len(x) / stride
	f.coarse = buffer.Zeroed(f.coarse, 2<<bits.Len(uint(count/2)))
	f.sample.Reset()
	thinning := robust.Stride(count, robust.Enough)
	for i := range count {
		for _, v := range x[i*stride:][:stride] {
			f.coarse[i] += v
		}
		if f.coarse[i] != 0 && i%thinning == 0 { // gaps are zero
			f.sample.Add(f.coarse[i])
		}
	}
	limit, squares, cubes := clipping*f.sample.SD(), 1e-100, 0.0
	for i, v := range f.coarse[:count] {
		v = min(max(v, -limit), limit)
		f.coarse[i], squares, cubes = v, squares+v*v, cubes+v*v*v
	}
	if f.fft == nil || f.fft.Len() != len(f.coarse) {
		f.fft = fourier.NewFFT(len(f.coarse))
	}
	f.coefficients = f.fft.Coefficients(buffer.Resized(f.coefficients, len(f.coarse)/2+1), f.coarse)
	f.below, f.binsPerCycle = append(f.below[:0], 0), float64(len(f.coarse)*stride)
	for i, c := range f.coefficients {
		f.below = append(f.below, f.below[i]+real(c)*real(c)+imag(c)*imag(c))
	}
	return cubes / squares / math.Sqrt(squares/float64(max(count, 1)))
}

// upTo returns the power below a frequency.
func (f *PeakFinder) upTo(frequency float64) float64 {
	bin := min(frequency*f.binsPerCycle+0.5, float64(len(f.below)-1))
	whole := min(int(bin), len(f.below)-2)
	return f.below[whole] + (bin-float64(whole))*(f.below[whole+1]-f.below[whole])
}

// around returns the mean power of a bin within some steps of a frequency.
func (f *PeakFinder) around(frequency, reach float64) float64 {
	factor := steps(reach)
	low, high := frequency/factor, frequency*factor
	return (f.upTo(high) - f.upTo(low)) / ((high - low) * f.binsPerCycle)
}

// middle returns the frequency that halves the power of a peak.
func (f *PeakFinder) middle(frequency float64) float64 {
	half := (f.upTo(frequency*steps(-3)) + f.upTo(frequency*steps(3))) / 2
	bin, _ := slices.BinarySearch(f.below, half)
	bin = min(max(bin, 1), len(f.below)-1)
	part := (half - f.below[bin-1]) / max(f.below[bin]-f.below[bin-1], 1e-300)
	return max(float64(bin)-1.5+part, 0.5) / f.binsPerCycle
}

// between returns the aperiodic power midway between two flanks. The shoulder of a filter has one flank as high as
// itself, and must not pass for a peak. Where the lower flank is not seen, the background is taken to fall as 1/f².
func between(low, high float64, lowSeen bool) float64 {
	if !lowSeen {
		return high * flank * flank
	}
	return max(math.Sqrt(low*high), max(low, high)/math.Sqrt(leastPeak))
}

// peakMeter demodulates a signal at a rhythm's frequency and on both flanks.
type peakMeter struct {
	cosines, sines [3][]float64
	// powers is memory that all the meters of a finder share.
	powers *[3][]float64
}

// meter rounds the period, which bounds the meters that a finder keeps.
func (f *PeakFinder) meter(period float64) *peakMeter {
	step := int(math.Round(stepsPerOctave * math.Log2(period)))
	if m := f.meters[step]; m != nil {
		return m
	}
	if f.meters == nil {
		f.meters = map[int]*peakMeter{}
	}
	m := &peakMeter{powers: &f.powers}
	period, f.meters[step] = steps(float64(step)), m
	// The window's main lobe ends at the nearer flank.
	taper := Hann(int(2*period/(1-1/flank)) + 1)
	waves := make([]float64, 6*len(taper))
	for i, frequency := range []float64{1 / period, 1 / period / flank, min(flank/period, 0.5)} {
		m.cosines[i], m.sines[i] = shape.Row(waves, 6, 2*i), shape.Row(waves, 6, 2*i+1)
		for l, weight := range taper {
			sin, cos := math.Sincos(2 * math.Pi * frequency * float64(l))
			m.cosines[i][l], m.sines[i][l] = weight*cos, weight*sin
		}
	}
	return m
}

// measure returns a Peak's Score and Aperiodic. It is robust to artifacts, which one FFT of a whole trial is not.
func (m *peakMeter) measure(x []float64, lowSeen bool, whole func(start, stop int) bool) (score, amplitude float64) {
	window := len(m.cosines[0])
	for i := range m.powers {
		m.powers[i] = m.powers[i][:0]
	}
	for start := 0; start+window <= len(x); start += (window + 1) / 2 {
		for i := 0; i < len(m.powers) && whole(start, start+window); i++ {
			re, im := kernel.Dot(m.cosines[i], x[start:]), kernel.Dot(m.sines[i], x[start:])
			m.powers[i] = append(m.powers[i], re*re+im*im)
		}
	}
	aperiodic := between(quietMean(m.powers[1]), quietMean(m.powers[2]), lowSeen)
	if !(aperiodic > 0) {
		return 0, 0
	}
	// The logarithm of a ratio of mean powers is near normal, with a variance of about one over the number of windows.
	score = math.Log(quietMean(m.powers[0])/aperiodic) * math.Sqrt(float64(len(m.powers[0])))
	return score, 4 * math.Sqrt(aperiodic) / float64(window)
}
