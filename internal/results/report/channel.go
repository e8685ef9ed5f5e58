package report

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
	"github.com/acscflow/acscflow/internal/settings"
)

// channel is what the tables hold on one channel of one recording.
type channel struct {
	*traces.Channel
	name          string
	first, stop   float64  // seconds
	clean, spoilt variance // of the trials without and with an artifact
	longestCore   int64
	events        int64
	firstTimes    []float64 // of its transient events
	cohort        *cohort
	ongoing       artifact // its latest, which the next trial may continue

	coded, artifact, gap, loud [timeBins]float64 // seconds in each bin; loud ones have a λ above the cohort's hiddenFrom
}

// variance averages the share that is explained in each trial, so that one loud trial does not speak for all.
type variance struct{ explained, samples float64 }

func (v *variance) add(w *store.Weights) {
	if w.Energy > 0 {
		v.explained += float64(w.Samples) * max(1-w.ResidualEnergy/w.Energy, 0)
		v.samples += float64(w.Samples)
	}
}

func newChannel(row store.Recording) *channel {
	return &channel{Channel: traces.NewChannel(row), name: row.Channel, first: math.Inf(1), stop: math.Inf(-1)}
}

func (c *channel) codedSeconds() float64  { return floats.Sum(c.coded[:]) }
func (c *channel) artifactShare() float64 { return ratio(floats.Sum(c.artifact[:]), c.codedSeconds()) }

// explained is the share of the variance that the fit removes, in the trials without artifacts if there are any.
func (c *channel) explained() float64 {
	v := cmp.Or(c.clean, c.spoilt)
	return ratio(v.explained, v.samples)
}

// gapShare is the part of a channel's time that is missing, flat or clipped.
func (c *channel) gapShare() float64 {
	if c.codedSeconds() == 0 {
		return 1
	}
	gap := floats.Sum(c.gap[:])
	return ratio(gap, gap+c.codedSeconds())
}

// atomSeconds is the length that was asked of the atoms, or 0 if the settings do not say.
func (c *channel) atomSeconds() float64 {
	var length settings.Length
	if length.Set(c.Flags["atom-length"]) != nil {
		return 0
	}
	return ratio(float64(length.At(c.FitRateHz)), c.FitRateHz)
}

// fitSample is the sample at the atoms' rate that lies nearest to one of the source's.
func (c *channel) fitSample(sample int64) int64 {
	return int64(math.Round(float64(sample) * ratio(c.FitRateHz, c.RateHz)))
}
