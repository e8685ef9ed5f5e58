package dsp

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	humSeconds  = 16
	humSamples  = 1 << 18 // at most
	humChannels = 8
	lowestHum   = 1    // Hz; drift below it would dwarf any hum
	lowestBuzz  = 300  // Hz; a buzz can rule the spikes' band and still be small beside the field potentials
	dominantHum = 0.3  // of the power
	lineWander  = 0.02 // Hz that the mains moves while it is probed
)

// Hum is the mains in a signal. The zero value is none.
type Hum struct {
	Hz      float64 // 50 or 60
	Share   float64 // of the power above AboveHz, that its harmonics add to the background around them
	AboveHz float64
}

// Dominates reports whether the hum is so strong that atoms would learn it before anything else.
func (h Hum) Dominates() bool { return h.Share > dominantHum }

// HumProbe looks for the mains in a stretch of several channels.
type HumProbe struct {
	Rate        float64
	Channels    int
	Start, Stop int64 // samples
	Read        func(channel int, first int64, dst []float64) error
	Band        Settings // hum counts only where these let it through
}

// Loudest returns the strongest hum in the middle of the stretch, among a few channels spread over all, and its channel.
func (p HumProbe) Loudest() (loudest Hum, channel int, err error) {
	x := make([]float64, min(int64(humSeconds*p.Rate), p.Stop-p.Start, humSamples))
	for c := 0; c < p.Channels && len(x) > 0; c += 1 + (p.Channels-1)/humChannels {
		if err := p.Read(c, (p.Start+p.Stop-int64(len(x)))/2, x); err != nil {
			return Hum{}, 0, err
		}
		if hum := MeasureHum(x, p.Rate, p.Band); hum.Share > loudest.Share {
			loudest, channel = hum, c
		}
	}
	return loudest, channel, nil
}

// MeasureHum finds the mains in the band that some settings let through. It needs half a second of signal.
func MeasureHum(x []float64, rate float64, band Settings) (hum Hum) {
	if !(rate >= 100) || float64(len(x)) < rate/2 {
		return Hum{}
	}
	segment := 1 << (bits.Len(uint(min(4*rate, float64(len(x))))) - 1)
	s := spectrum{Welch(x, rate, segment), rate / float64(segment)}
	if s.power == nil {
		return Hum{}
	}
	top := rate / 2
	if band.Lowpass > 0 {
		top = min(top, (1+lowpassTransition/2)*band.Lowpass)
	}
	if band.Resample > 0 {
		top = min(top, band.Resample/2)
	} else if band.Decimate > 1 {
		top = min(top, rate/float64(2*band.Decimate))
	}
	floors := []float64{max(band.Highpass, lowestHum)}
	if floors[0] < lowestBuzz && top > 10*lowestBuzz {
		floors = append(floors, lowestBuzz)
	}
	for _, mains := range []float64{50, 60} {
		highest := countHarmonics(mains, top)
		actual := s.binHz * trackMains(s.power, mains/s.binHz, highest)
		for _, floor := range floors {
			total := floats.Sum(s.bins(int(math.Ceil(floor/s.binHz)), int(top/s.binHz)+1))
			if share := s.comb(actual, int(floor/mains)+1, highest) / total; share > hum.Share {
				hum = Hum{mains, min(share, 1), floor}
			}
		}
	}
	return hum
}

// spectrum is power at multiples of binHz.
type spectrum struct {
	power []float64
	binHz float64
}

func (s spectrum) bins(from, to int) []float64 {
	from = min(max(from, 0), len(s.power))
	return s.power[from:min(max(to, from), len(s.power))]
}

// comb is the power that a range of harmonics add. It is 0 if lines between them are nearly as strong,
// since they then belong to a slower train, such as a stimulator's at 20, 25 or 30 Hz.
func (s spectrum) comb(mains float64, lowest, highest int) float64 {
	var on, between float64
	for h := float64(lowest); h <= float64(highest); h++ {
		width := 2 + int(lineWander*h/s.binHz)
		on += s.lineExcess(h*mains, width)
		for _, part := range []float64{1.0 / 3, 2.0 / 5, 1.0 / 2, 3.0 / 5, 2.0 / 3} {
			between += s.lineExcess((h+part)*mains, width)
		}
	}
	if between > on/2 {
		return 0
	}
	return on
}

// lineExcess is the power within width bins of a line that lies above its flanks' level, or 0 if the line is not clear.
func (s spectrum) lineExcess(hz float64, width int) float64 {
	bin := int(math.Round(hz / s.binHz))
	line := s.bins(bin-width, bin+width+1)
	background := median(slices.Concat(s.bins(bin-3*width, bin-width), s.bins(bin+width+1, bin+3*width+1)))
	if excess := floats.Sum(line) - background*float64(len(line)); excess > 2*background*float64(len(line)) {
		return excess
	}
	return 0
}
