package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

const (
	channelsProbed = 6
	probeSeconds   = 60
	probeSamples   = 1 << 17 // at most, at the source's rate
)

// probe is a look at a clean stretch of one channel's source.
type probe struct {
	channel *channel
	start   float64   // seconds
	power   []float64 // of the unfiltered signal, at multiples of stepHz
	stepHz  float64
	hum     dsp.Hum // in the signal as it was fitted
}

// probe examines the channel where the leading atom fires most, and a few more spread over the rest.
func (s *survey) probe(signals *sources) []probe {
	var chosen []*channel
	if len(s.atoms) > 0 && s.atoms[0].home != nil {
		chosen = append(chosen, s.atoms[0].home.channel)
	}
	for i := 0; i < channelsProbed && len(s.channels) > 0; i++ {
		if c := s.channels[i*len(s.channels)/channelsProbed]; !slices.Contains(chosen, c) {
			chosen = append(chosen, c)
		}
	}
	var probes []probe
	for _, c := range chosen {
		if c.codedSeconds() == 0 {
			continue
		}
		seconds := min(probeSeconds, ratio(probeSamples, c.RateHz), c.stop-c.first)
		p := probe{channel: c, start: s.cleanest(c, seconds)}
		raw := s.blankArtifacts(c, signals.raw(c, int64(p.start*c.RateHz), int(seconds*c.RateHz)), p.start, c.RateHz)
		segment := 1 << int(math.Log2(max(min(4*c.RateHz, float64(len(raw))/8), 2)))
		p.power, p.stepHz = dsp.Welch(raw, c.RateHz, segment), c.RateHz/float64(segment)
		if p.power != nil {
			fitted := signals.fitted(c, int64(p.start*c.FitRateHz), int(seconds*c.FitRateHz))
			p.hum = dsp.MeasureHum(s.blankArtifacts(c, fitted, p.start, c.FitRateHz), c.FitRateHz, dsp.Settings{Highpass: c.number("highpass")})
			probes = append(probes, p)
		}
	}
	return probes
}

// cleanest returns the start of a stretch of a channel that has the least artifact and gap.
func (s *survey) cleanest(c *channel, seconds float64) float64 {
	bins := int(min(max(math.Ceil(seconds/s.time.width()), 1), timeBins))
	best, most := 0, math.Inf(-1)
	for i := 0; i+bins <= timeBins; i++ {
		if clean := floats.Sum(c.coded[i:i+bins]) - floats.Sum(c.artifact[i:i+bins]); clean > most+1e-6*seconds {
			best, most = i, clean
		}
	}
	return max(min(s.time.start+float64(best)*s.time.width(), c.stop-seconds), c.first)
}

// blankArtifacts returns signal that begins at start seconds with NaN in the bins that hold an artifact,
// unless that would leave no quarter of it unbroken.
func (s *survey) blankArtifacts(c *channel, x []float64, start, rate float64) []float64 {
	blanked := slices.Clone(x)
	for i := range blanked {
		if c.artifact[s.time.bin(start+float64(i)/rate)] > 0 {
			blanked[i] = math.NaN()
		}
	}
	if from, to := longestUnbroken(blanked); to-from < len(x)/4 {
		return x
	}
	return blanked
}
