package dsp

import (
	"math"
	"math/bits"
	"sync"

	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	tableDensity  = 24   // points for a cycle of the highest harmonic, so that straight lines between them err by under 1%
	smallestTable = 2048 // points, which make that 0.1% up to the 20th
	eventSpread   = 4    // mean absolute residuals, some 3 sd
	gaussianEdge  = 3.5  // sds in half a Gaussian window, whose spectral peaks are parabolas in the logarithm
)

// cycleAverager measures the mains' frequency in a span of signal, and averages the span's cycles into a template.
// Events are kept out of the average, so they leave no echo in other cycles.
// It costs six FFTs and a few passes over the span, whatever the number of harmonics.
type cycleAverager struct {
	nominal         float64 // cycles a sample
	lowest, highest int     // harmonics that a template holds
	templates       sync.Pool
}

// template is one cycle of the mains, with the buffers that it was worked out in.
type template struct {
	frequency float64   // cycles a sample
	table     []float64 // from the phase of the span's first sample, which it repeats at its end

	spanFFT, tableFFT   transform
	spectrum, harmonics []complex128
	padded, power       []float64
	hann, gaussian      []float64
	calm, spread        []float64
}

func newCycleAverager(nominal float64, lowest, highest, longestSpan int) *cycleAverager {
	a := &cycleAverager{nominal: nominal, lowest: lowest, highest: highest}
	size, points := 1<<bits.Len(uint(longestSpan)), max(1<<bits.Len(uint(tableDensity*highest)), smallestTable)
	a.templates.New = func() any {
		return &template{
			spanFFT: newTransform(size), padded: make([]float64, size), power: make([]float64, size/2+1), spectrum: make([]complex128, size/2+1),
			tableFFT: newTransform(points), table: make([]float64, points+1), harmonics: make([]complex128, points/2+1),
		}
	}
	return a
}

// learn returns the template of a span. Hand it to release when done.
func (a *cycleAverager) learn(span []float64) *template {
	t := a.templates.Get().(*template)
	t.fitWindows(len(span))
	t.frequency = a.measure(t, span)
	t.average(span, 0, a.highest)
	calm := t.withoutEvents(span)
	t.frequency = a.measure(t, calm) // a large event blurs the lines
	t.average(calm, a.lowest, a.highest)
	return t
}

// measure returns the mains' frequency in a span.
func (a *cycleAverager) measure(t *template, span []float64) float64 {
	for i, v := range span {
		t.padded[i] = t.gaussian[i] * (v - span[len(span)/2])
	}
	clear(t.padded[len(span):])
	for i, c := range t.spanFFT.Coefficients(t.spectrum, t.padded) {
		t.power[i] = real(c)*real(c) + imag(c)*imag(c)
	}
	size := float64(len(t.padded))
	return trackMains(t.power, a.nominal*size, a.highest) / size
}

func (a *cycleAverager) release(t *template) { a.templates.Put(t) }

// withoutEvents returns x with the template in place of each sample that is far from it, as other cycles go at that phase.
func (t *template) withoutEvents(x []float64) []float64 {
	phases := int(1 / t.frequency)
	t.calm, t.spread = buffer.Resized(t.calm, len(x)), buffer.Resized(t.spread, phases+1)
	clear(t.spread)
	phaseOf := func(i int) int {
		cycles := t.frequency * float64(i)
		return int((cycles - math.Floor(cycles)) * float64(phases))
	}
	for i, v := range x {
		t.calm[i] = t.at(i)
		t.spread[phaseOf(i)] += math.Abs(v - t.calm[i])
	}
	limit := eventSpread * float64(phases) / float64(len(x))
	for i, v := range x {
		if math.Abs(v-t.calm[i]) <= limit*t.spread[phaseOf(i)] {
			t.calm[i] = v
		}
	}
	return t.calm
}

func (t *template) fitWindows(n int) {
	if len(t.hann) == n {
		return
	}
	t.hann, t.gaussian = hann(n), buffer.Resized(t.gaussian, n)
	for i := range t.gaussian {
		z := gaussianEdge * (2*float64(i)/float64(n) - 1)
		t.gaussian[i] = math.Exp(-z * z / 2)
	}
}

// average folds x into one cycle, and keeps a range of its harmonics in the table.
func (t *template) average(x []float64, lowest, highest int) {
	clear(t.table)
	points, offset := len(t.table)-1, x[len(x)/2]
	for i, v := range x {
		point, part := t.locate(i)
		v = t.hann[i] * (v - offset)
		t.table[point] += v - v*part
		t.table[point+1] += v * part
	}
	t.table[0] += t.table[points]
	t.tableFFT.Coefficients(t.harmonics, t.table[:points])
	clear(t.harmonics[highest+1:])
	scale := 2 / float64(len(x)) // over the window's sum
	t.harmonics[0] = complex(scale*real(t.harmonics[0])+offset, 0)
	for h := 1; h <= highest; h++ {
		// Straight lines dull a harmonic by sinc², once into the table and once out of it.
		angle := math.Pi * float64(h) / float64(points)
		sinc := math.Sin(angle) / angle
		gain := scale / (sinc * sinc * sinc * sinc)
		if binsToNyquist := (0.5 - t.frequency*float64(h)) * float64(len(x)); binsToNyquist < -0.5 {
			gain = 0
		} else if binsToNyquist < 0.5 {
			gain /= 2 // it meets its own image
		}
		t.harmonics[h] *= complex(gain, 0)
	}
	clear(t.harmonics[:lowest])
	t.tableFFT.Sequence(t.table[:points], t.harmonics)
	t.table[points] = t.table[0]
}

// locate returns the table's point before a sample of the span, and the part of the way to the next.
func (t *template) locate(sample int) (point int, part float64) {
	points := len(t.table) - 1
	position := float64(sample) * t.frequency * float64(points)
	whole := math.Floor(position)
	return int(whole) & (points - 1), position - whole
}

func (t *template) at(sample int) float64 {
	point, part := t.locate(sample)
	return t.table[point] + part*(t.table[point+1]-t.table[point])
}
