// Package pac measures phase-amplitude coupling: how far the phase of a slow rhythm governs the amplitude
// of a fast one, by the modulation index of Tort, Komorowski, Eichenbaum and Kopell (2010).
package pac

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
)

// bins is the number of phase bins, as in Tort et al.
const bins = 18

// Settings chooses the bands, all in Hz. A width is between the points of half amplitude.
type Settings struct {
	Rate float64 // samples per second; required
	// Phase holds the centres of the slow bands. Default: 2 to 20 in steps of 1, as the rate allows.
	Phase []float64
	// PhaseWidth defaults to 2.
	PhaseWidth float64
	// Amplitude holds the centres of the fast bands. Default: 30 to 200 in steps of 5, as the rate allows.
	Amplitude []float64
	// AmplitudeWidth defaults to twice the highest phase frequency. A narrower band cuts off the
	// side bands that carry the modulation.
	AmplitudeWidth float64
}

// Comodulogram is the modulation index of every pair of bands.
type Comodulogram struct {
	Phase, Amplitude []float64 // centres, in Hz
	// Index[a][p] is the coupling of Amplitude[a] to Phase[p]: 0 if the amplitude is the same at every
	// phase, and 1 if it all falls in one of 18 phase bins.
	Index [][]float64
}

// Peak returns the pair of frequencies that is most strongly coupled, and its index.
func (c *Comodulogram) Peak() (phase, amplitude, index float64) {
	index = -1
	for a, row := range c.Index {
		for p, value := range row {
			if value > index {
				phase, amplitude, index = c.Phase[p], c.Amplitude[a], value
			}
		}
	}
	return phase, amplitude, max(index, 0)
}

// Compute returns the comodulogram of one unbroken signal, which it does not change. It needs at least
// ten cycles of the slowest band, and about 100 bytes of memory a sample.
func Compute(ctx context.Context, signal []float64, s Settings) (*Comodulogram, error) {
	s = s.withDefaults()
	if err := s.check(signal); err != nil {
		return nil, err
	}
	bank := newFilterBank(signal, s.Rate)
	phases := make([]binnedPhase, len(s.Phase))
	for p, centre := range s.Phase {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		phases[p] = binPhase(bank.analytic(centre, s.PhaseWidth))
	}
	c := &Comodulogram{Phase: slices.Clone(s.Phase), Amplitude: slices.Clone(s.Amplitude)}
	envelope := make([]float64, len(signal))
	for _, centre := range s.Amplitude {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for t, v := range bank.analytic(centre, s.AmplitudeWidth) {
			envelope[t] = cmplx.Abs(v)
		}
		row := make([]float64, len(phases))
		for p := range phases {
			row[p] = phases[p].modulationIndex(envelope)
		}
		c.Index = append(c.Index, row)
	}
	return c, nil
}

func (s Settings) withDefaults() Settings {
	if s.PhaseWidth == 0 {
		s.PhaseWidth = 2
	}
	if len(s.Phase) == 0 {
		s.Phase = steps(2, min(20, max(2, s.Rate/12)), 1)
	}
	if s.AmplitudeWidth == 0 && len(s.Phase) > 0 {
		s.AmplitudeWidth = 2 * slices.Max(s.Phase)
	}
	if len(s.Amplitude) == 0 {
		s.Amplitude = steps(30, min(200, (s.Rate-s.AmplitudeWidth)/2), 5)
	}
	return s
}

func steps(first, last, step float64) (values []float64) {
	for v := first; v <= last; v += step {
		values = append(values, v)
	}
	return values
}

func (s Settings) check(signal []float64) error {
	switch {
	case !(s.Rate > 0) || math.IsInf(s.Rate, 0):
		return fmt.Errorf("the sample rate is %v: set Rate, in Hz", s.Rate)
	case !(s.PhaseWidth > 0 && s.AmplitudeWidth > 0):
		return fmt.Errorf("band widths of %v and %v Hz: both must be positive", s.PhaseWidth, s.AmplitudeWidth)
	case len(s.Amplitude) == 0:
		return fmt.Errorf("a rate of %v Hz is too low for the default fast bands, from 30 Hz: choose lower ones", s.Rate)
	}
	if err := errors.Join(s.checkBands(s.Phase, s.PhaseWidth), s.checkBands(s.Amplitude, s.AmplitudeWidth)); err != nil {
		return err
	}
	if slowest := slices.Min(s.Phase); float64(len(signal)) < 10*s.Rate/slowest {
		return fmt.Errorf("%.3g s of signal is less than ten cycles at %v Hz: give more, or raise the slowest band",
			float64(len(signal))/s.Rate, slowest)
	}
	if t := slices.IndexFunc(signal, func(v float64) bool { return !(math.Abs(v) < 1e200) }); t >= 0 {
		return fmt.Errorf("sample %d is %v: give a stretch without missing data", t, signal[t])
	}
	return nil
}

func (s Settings) checkBands(centres []float64, width float64) error {
	for _, centre := range centres {
		if !(centre-width/2 >= 0 && centre+width/2 <= s.Rate/2) {
			return fmt.Errorf("the band %v ± %v Hz leaves the range from 0 to %v Hz: move or narrow it", centre, width/2, s.Rate/2)
		}
	}
	return nil
}

// binnedPhase holds each sample's phase bin.
type binnedPhase struct {
	bin   []uint8
	count [bins]float64
}

func binPhase(analytic []complex128) binnedPhase {
	b := binnedPhase{bin: make([]uint8, len(analytic))}
	for t, v := range analytic {
		b.bin[t] = uint8(min(bins*(cmplx.Phase(v)+math.Pi)/(2*math.Pi), bins-1))
		b.count[b.bin[t]]++
	}
	return b
}

// modulationIndex is the Kullback-Leibler distance of the mean amplitude by phase from a flat profile,
// over its largest possible value. A band with no rhythm to fill every bin has none.
func (b *binnedPhase) modulationIndex(envelope []float64) float64 {
	if slices.Contains(b.count[:], 0) {
		return 0
	}
	var mean [bins]float64
	for t, bin := range b.bin {
		mean[bin] += envelope[t]
	}
	total, distance := 0.0, 0.0
	for i := range mean {
		mean[i] /= b.count[i]
		total += mean[i]
	}
	for _, m := range mean {
		if m > 0 {
			distance += m / total * math.Log(bins*m/total)
		}
	}
	return max(distance, 0) / math.Log(bins)
}
