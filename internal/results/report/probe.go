package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/results/traces"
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
func (s *findings) probe(signals *traces.Sources) []probe {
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
		start, seconds := s.withinOneEpoch(c, signals, min(probeSeconds, ratio(probeSamples, c.RateHz), c.stop-c.first))
		p := probe{channel: c, start: start}
		raw := s.blankArtifacts(c, signals.Raw(c.Channel, int64(math.Round(p.start*c.RateHz)), int(seconds*c.RateHz)), p.start, c.RateHz)
		segment := 1 << int(math.Log2(max(min(4*c.RateHz, float64(len(raw))/8), 2)))
		p.power, p.stepHz = dsp.Welch(raw, c.RateHz, segment), c.RateHz/float64(segment)
		if p.power != nil {
			fitted := signals.Fitted(c.Channel, int64(math.Round(p.start*c.FitRateHz)), int(seconds*c.FitRateHz))
			p.hum = dsp.MeasureHum(s.blankArtifacts(c, fitted, p.start, c.FitRateHz), c.FitRateHz, dsp.Settings{Highpass: c.Number("highpass")})
			probes = append(probes, p)
		}
	}
	return probes
}

// withinOneEpoch returns the cleanest stretch of some seconds, cut down to the epoch that has the most of it.
// Epochs that are laid end to end repeat at one over their length, which would show as lines in a spectrum, and as hum.
func (s *findings) withinOneEpoch(c *channel, signals *traces.Sources, seconds float64) (start, length float64) {
	from := s.cleanest(c, seconds)
	to, spans := from+seconds, signals.Spans(c.Channel)
	cuts := []float64{from}
	for i := 1; i < len(spans); i++ {
		if seam := float64(spans[i].Start) / c.RateHz; spans[i].Start == spans[i-1].Stop && from < seam && seam < to {
			cuts = append(cuts, seam)
		}
	}
	if len(cuts) == 1 {
		return from, seconds
	}
	cuts = append(cuts, to)
	for i, cut := range cuts[1:] {
		if cut-cuts[i] > length {
			start, length = cuts[i], cut-cuts[i]
		}
	}
	return start, length
}

// cleanest returns the start of a stretch of a channel that has the least artifact and gap.
func (s *findings) cleanest(c *channel, seconds float64) float64 {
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
func (s *findings) blankArtifacts(c *channel, x []float64, start, rate float64) []float64 {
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
