package trial

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// Level is the size of a channel's signal in ordinary times.
type Level struct{ Scale, Noise float64 }

// MeasureLevel returns the level of one trial's core. Its scale is 0 if that is flat or masked.
func MeasureLevel(t *Trial, scratch *robust.Sample) Level {
	sum, n := 0.0, 0
	for run := range t.unmasked() {
		for _, v := range t.Samples[run.Start:run.Stop] {
			sum += math.Abs(float64(v))
		}
		n += run.size()
	}
	if !(sum > 0 && config.FiniteSize(sum)) {
		return Level{}
	}
	return Level{Scale: math.Sqrt(math.Pi/2) * sum / float64(n), Noise: whiteNoise(t, scratch)}
}

func whiteNoise(t *Trial, steps *robust.Sample) float64 {
	steps.Reset()
	stride := robust.Stride(t.usable(), robust.Plenty)
	for run := range t.unmasked() {
		robust.AddSteps(steps, t.Samples[run.Start:run.Stop], stride)
	}
	return steps.WhiteSD()
}

// ChannelGains returns one over the robust level of each channel, from the samples of some trials.
func ChannelGains(trials [][]float32, channels int) []float64 {
	variances := make([]float64, channels)
	var sample robust.Sample
	for c := range variances {
		sample.Reset()
		for i := range trials {
			row := shape.Row(trials[i], channels, c)
			for at, stride := 0, robust.Stride(len(row)*len(trials), robust.Plenty); at < len(row); at += stride {
				if v := float64(row[at]); v != 0 && config.FiniteSize(math.Abs(v)) {
					sample.Add(v)
				}
			}
		}
		variances[c] = sample.SD() * sample.SD()
	}
	return background.Gains(variances)
}
