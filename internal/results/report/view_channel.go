package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/pac"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/results/traces"
)

type channelView struct {
	Label, Unit, Group                 string
	RateHz, FitRateHz                  float64
	Events                             int64
	Explained, ArtifactShare, GapShare float64
}

func (s *findings) channelViews() []channelView {
	var views []channelView
	for _, c := range s.channels[:min(len(s.channels), channelsListed)] {
		views = append(views, channelView{c.name, c.Unit, c.Group, c.RateHz, c.FitRateHz, c.events,
			c.explained(), c.artifactShare(), c.gapShare()})
	}
	return views
}

// timelineRow is the share of a channel's time that is artifact, as levels up to 1.
type timelineRow struct {
	Label   string
	Share   float64
	Levels  []byte
	Drowned []drownedSpan
}

func (s *findings) artifactRows() []timelineRow {
	var rows []timelineRow
	for _, c := range leading(s.channels, (*channel).artifactShare) {
		shares := make([]float64, timeBins)
		for i := range shares {
			shares[i] = ratio(c.artifact[i], c.coded[i])
			if c.coded[i] <= c.gap[i] {
				shares[i] = math.NaN()
			}
		}
		rows = append(rows, timelineRow{c.name, c.artifactShare(), levels(shares, 1), c.cohort.drowned})
	}
	return rows
}

// leading returns the channelsShown channels or cohorts that measure highest, in their own order.
func leading[T comparable](channels []T, measure func(T) float64) []T {
	ranked := slices.Clone(channels)
	slices.SortStableFunc(ranked, func(a, b T) int { return cmp.Compare(measure(b), measure(a)) })
	ranked = ranked[:min(len(ranked), channelsShown)]
	return slices.DeleteFunc(slices.Clone(channels), func(c T) bool { return !slices.Contains(ranked, c) })
}

// levels packs values into 0 to 254, rounding up so that a little differs from none. NaN is 255.
func levels(values []float64, highest float64) []byte {
	packed := make([]byte, len(values))
	for i, v := range values {
		packed[i] = 255
		if !math.IsNaN(v) {
			packed[i] = byte(min(math.Ceil(254*ratio(v, highest)), 254))
		}
	}
	return packed
}

// spectrumView is a power density at frequencies that are spaced for a log axis.
type spectrumView struct {
	Channel, Unit string
	Start         float64
	Hz, Power     series
}

func (p probe) view() *spectrumView {
	v := &spectrumView{Channel: p.channel.name, Unit: p.channel.Unit, Start: p.start}
	for from := 1; from < len(p.power); {
		to := min(from+1+from/100, len(p.power))
		v.Hz = append(v.Hz, p.stepHz*float64(from+to-1)/2)
		v.Power = append(v.Power, floats.Sum(p.power[from:to])/float64(to-from))
		from = to
	}
	return v
}

const (
	couplingRate     = 600 // Hz; resampling to it keeps 200 Hz and its side bands
	couplingLowest   = 150 // Hz; slower ones leave too few fast bands
	couplingSeconds  = 60
	couplingFewest   = 10  // seconds
	couplingByChance = 0.1 // over the seconds of signal, an index that noise stays below
)

type couplingView struct {
	Channel                           string
	Start, Seconds                    float64
	Phase, Amplitude                  series
	Levels                            [][]byte // by amplitude band, up to Scale
	PeakPhase, PeakAmplitude, Highest float64
	Scale                             float64 // Highest, unless noise could give as much
}

// coupling returns the comodulogram of a clean stretch of unfiltered signal, or nil if the rate or length rules it out.
func (s *findings) coupling(ctx context.Context, c *channel, signals *traces.Sources) *couplingView {
	rate := min(c.RateHz, couplingRate)
	plan, err := dsp.NewPlan(dsp.Settings{Resample: rate}, c.RateHz)
	if err != nil || rate < couplingLowest {
		return nil
	}
	start, seconds := s.withinOneEpoch(c, signals, min(couplingSeconds, c.stop-c.first))
	first := int64(start * rate)
	x := s.blankArtifacts(c, signals.Prepared([]*traces.Channel{c.Channel}, plan, first, int(seconds*rate))[0], float64(first)/rate, rate)
	from, to := longestUnbroken(x)
	if float64(to-from) < couplingFewest*rate {
		return nil
	}
	found, err := pac.Compute(ctx, x[from:to], pac.Settings{Rate: rate})
	if err != nil {
		return nil
	}
	v := &couplingView{Channel: c.name, Start: float64(first+int64(from)) / rate, Seconds: float64(to-from) / rate,
		Phase: found.Phase, Amplitude: found.Amplitude}
	v.PeakPhase, v.PeakAmplitude, v.Highest = found.Peak()
	v.Scale = max(v.Highest, couplingByChance/v.Seconds)
	for _, row := range found.Index {
		v.Levels = append(v.Levels, levels(row, v.Scale))
	}
	return v
}

func longestUnbroken(x []float64) (from, to int) {
	start := 0
	for i, v := range x {
		if math.IsNaN(v) {
			start = i + 1
		} else if i+1-start > to-from {
			from, to = start, i+1
		}
	}
	return from, to
}
