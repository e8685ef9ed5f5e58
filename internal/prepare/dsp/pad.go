package dsp

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/buffer"
)

const (
	trendCycles = 0.6 // of the high-pass's cut-off: how much signal a trend is fitted to
	trendBlocks = 12
	humCycles   = 20 // of the mains: how much signal the hum is fitted to
)

// padder continues a run past its ends with its own trend and hum, which the filters remove without a transient.
// A mirror image would instead double an event at the edge.
type padder struct {
	trend   int       // samples that the trend is fitted to; 0 holds the edge's level
	level   int       // samples whose mean is the edge's level
	settle  int       // samples over which the pad moves from that level to the trend
	hum     []float64 // the notch's frequencies, in cycles a sample
	humSpan int
	buzz    *cycleAverager // for the harmonics above those; nil if there are none
}

func newPadder(s Settings, sourceRate, rate float64) padder {
	band := min(rate, sourceRate)
	if s.Lowpass > 0 && !s.Causal {
		band = min(band, 2*s.Lowpass)
	}
	p := padder{level: int(math.Ceil(sourceRate / band))}
	if s.Causal {
		return p
	}
	if s.Highpass > 0 {
		p.trend = max(int(trendCycles*sourceRate/s.Highpass), p.level)
	}
	if band < sourceRate {
		p.settle = 4 * p.level // a step would make the low-pass ring
	}
	if s.Notch > 0 {
		p.hum, p.humSpan = harmonics(s.Notch, sourceRate), int(math.Round(humCycles*sourceRate/s.Notch))
		if highest := countHarmonics(s.Notch, min(rate, sourceRate)/2); highest > fixedNotches {
			p.buzz = newCycleAverager(s.Notch/sourceRate, fixedNotches+1, highest, p.humSpan)
		}
	}
	return p
}

// window returns run[from:to], where either end may lie outside the run. It uses buffer if so.
func (p padder) window(memory *[]float64, run []float64, from, to int) []float64 {
	if from >= 0 && to <= len(run) {
		return run[from:to]
	}
	x := buffer.Resized(*memory, to-from)
	*memory = x
	before, after := x[:max(-from, 0)], x[min(len(run)-from, len(x)):]
	copy(x[len(before):], run[max(from, 0):])
	span := min(max(p.trend, p.level, p.humSpan), len(run))
	if len(before) > 0 {
		p.extend(before, slices.Clone(run[:span]))
		slices.Reverse(before)
	}
	if len(after) > 0 {
		inward := slices.Clone(run[len(run)-span:])
		slices.Reverse(inward)
		p.extend(after, inward)
	}
	return x
}

// extend sets pad[i] to the signal i+1 samples beyond inward[0]. It spoils inward.
func (p padder) extend(pad, inward []float64) {
	clear(pad)
	if len(p.hum) > 0 && len(inward) >= p.humSpan {
		p.moveHum(pad, inward)
	}
	near := inward[:min(p.level, len(inward))]
	level := floats.Sum(near) / float64(len(near))
	intercept, slope := level, 0.0
	if p.trend > 0 {
		intercept, slope = robustLine(inward[:min(p.trend, len(inward))])
	}
	step := level - (intercept + slope*float64(len(near)-1)/2)
	for i := range pad {
		pad[i] += intercept - slope*float64(i+1)
		if i < p.settle {
			pad[i] += step * (0.5 + 0.5*math.Cos(math.Pi*float64(i)/float64(p.settle)))
		}
	}
}

// moveHum takes each harmonic out of inward and continues it in pad.
func (p padder) moveHum(pad, inward []float64) {
	if p.buzz != nil {
		t := p.buzz.learn(inward[:p.humSpan])
		for i := range inward {
			inward[i] -= t.at(i)
		}
		for i := range pad {
			pad[i] += t.at(-1 - i)
		}
		p.buzz.release(t)
	}
	intercept, slope := robustLine(inward[:p.humSpan])
	window := hann(p.humSpan)
	for _, frequency := range p.hum {
		turn, phase, amplitude := cmplx.Rect(1, 2*math.Pi*frequency), 1+0i, 0i
		for i, gain := range window {
			amplitude += complex(gain*(inward[i]-intercept-slope*float64(i)), 0) * cmplx.Conj(phase)
			phase *= turn
		}
		amplitude *= complex(sidebands(frequency)/floats.Sum(window), 0)
		phase = amplitude
		for i := range inward {
			inward[i] -= real(phase)
			phase *= turn
		}
		for i := range pad {
			amplitude *= cmplx.Conj(turn)
			pad[i] += real(amplitude)
		}
	}
}

// robustLine is the Theil-Sen line through block means, which an event in a few blocks does not tilt.
func robustLine(x []float64) (intercept, slope float64) {
	blocks := min(trendBlocks, len(x))
	var centres, means, slopes []float64
	for b := range blocks {
		from, to := b*len(x)/blocks, (b+1)*len(x)/blocks
		centre, mean := float64(from+to-1)/2, floats.Sum(x[from:to])/float64(to-from)
		for a := range means {
			slopes = append(slopes, (mean-means[a])/(centre-centres[a]))
		}
		centres, means = append(centres, centre), append(means, mean)
	}
	slope = median(slopes)
	floats.AddScaled(means, -slope, centres)
	return median(means), slope
}

// median sorts x. It is 0 for none.
func median(x []float64) float64 {
	if len(x) == 0 {
		return 0
	}
	slices.Sort(x)
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}
