package background

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/kernel"
)

const (
	// FineWindow, in atom lengths, tells a rhythm of one cycle to an atom from the slower background.
	FineWindow = 4
	// The aperiodic part of a spectrum is a straight line on logarithmic axes. It is drawn between the frequencies
	// that lie a factor of flank to either side: outside a rhythm's peak, and short of its second harmonic.
	flank = 1.6
	// A rhythm has leastPeak times the power of the aperiodic part.
	leastPeak = 3
)

// Band is the frequencies that the filters have left, and those of the mains, in cycles per sample.
type Band struct {
	Low, High float64
	Mains     []float64
}

// Rhythm returns the period, in samples, of the peak that holds most power above the aperiodic part, and that
// power as a share of all. The period is 0 if there is none of which an atom holds a cycle.
func (e *Estimate) Rhythm(length int, band Band) (period, share float64) {
	logs, power := e.FineSpectrum.Values(), exponentials(e.FineSpectrum.Values())
	size := 2 * float64(len(logs)-1)
	resolution := 2 / float64(FineWindow*length) // half the main lobe of a Hann window
	at := func(frequency float64) float64 {
		bin := min(int(frequency*size), len(logs)-2)
		return logs[bin] + (frequency*size-float64(bin))*(logs[bin+1]-logs[bin])
	}
	for bin := 1; bin < len(logs)-1; bin++ {
		frequency := float64(bin) / size
		low, high := frequency/flank, frequency*flank
		hum := slices.ContainsFunc(band.Mains, func(mains float64) bool {
			return frequency > mains/2 && math.Abs(math.Remainder(frequency, mains)) < resolution
		})
		tooSlow := (float64(bin)+0.5)*float64(length) < size // for an atom to hold a cycle of any frequency in the bin
		if hum || tooSlow || low < band.Low || high > band.High || logs[bin] < max(logs[bin-1], logs[bin+1]) {
			continue
		}
		aperiodic := between(math.Exp(at(low)), math.Exp(at(high)))
		if power[bin] < leastPeak*aperiodic {
			continue
		}
		excess := 0.0
		for _, p := range power[int(math.Ceil(low*size)):int(high*size)] {
			excess += max(p-aperiodic, 0) / floats.Sum(power)
		}
		if excess > share {
			period, share = 1/frequency, excess
		}
	}
	return period, share
}

// between returns the aperiodic power midway between two flanks. The shoulder of a filter has one flank as high as
// itself, and must not pass for a peak.
func between(low, high float64) float64 {
	return max(math.Sqrt(low*high), max(low, high)/math.Sqrt(leastPeak))
}

// PeakMeter measures a rhythm's peak in single trials, by demodulating them at its frequency and on both flanks.
// It costs a dozen multiplications a sample. Goroutines may share it.
type PeakMeter struct{ cosines, sines [3][]float64 }

// NewPeakMeter returns a meter for a period in samples.
func NewPeakMeter(period float64) *PeakMeter {
	m := new(PeakMeter)
	// The window's main lobe ends at the nearer flank.
	taper := Hann(int(2*period/(1-1/flank)) + 1)
	for i, frequency := range []float64{1 / period, 1 / period / flank, min(flank/period, 0.5)} {
		for l, weight := range taper {
			sin, cos := math.Sincos(2 * math.Pi * frequency * float64(l))
			m.cosines[i] = append(m.cosines[i], weight*cos)
			m.sines[i] = append(m.sines[i], weight*sin)
		}
	}
	return m
}

// Measure returns by how many standard deviations of chance x's power at the rhythm's frequency exceeds the aperiodic
// part, and the amplitude of a wave with that part's power. Only windows that whole accepts count.
func (m *PeakMeter) Measure(x []float64, whole func(start, stop int) bool) (score, amplitude float64) {
	window := len(m.cosines[0])
	var powers [3][]float64
	for start := 0; start+window <= len(x); start += (window + 1) / 2 {
		for i := 0; i < len(powers) && whole(start, start+window); i++ {
			re, im := kernel.Dot(m.cosines[i], x[start:]), kernel.Dot(m.sines[i], x[start:])
			powers[i] = append(powers[i], re*re+im*im)
		}
	}
	aperiodic := between(quietMean(powers[1]), quietMean(powers[2]))
	if !(aperiodic > 0) {
		return 0, 0
	}
	// The logarithm of a ratio of mean powers is near normal, with a variance of about one over the number of windows.
	score = math.Log(quietMean(powers[0])/aperiodic) * math.Sqrt(float64(len(powers[0])))
	return score, 4 * math.Sqrt(aperiodic) / float64(window)
}
