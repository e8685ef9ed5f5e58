package acsc_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

const groupChannels = 12

// twoSources returns channels on which two sources have one waveform and different places, under a strong common noise
// and bursts of 30 sd on single channels.
func twoSources(seed uint64) (channels [][]float64, peaks [2][]int) {
	const samples = 4 * slowMinute
	rng, common := rand.New(rand.NewPCG(seed, 3)), whiteNoise(samples, 10, seed+100)
	for c := range groupChannels {
		channels = append(channels, whiteNoise(samples, 1, seed*100+uint64(c)))
		floats.AddScaled(channels[c], 1+0.2*math.Sin(3*float64(c)), common)
	}
	for source, place := range []float64{3, 8} {
		for peak := slowRate; peak < samples-slowRate; peak += slowRate + rng.IntN(3*slowRate) {
			peaks[source] = append(peaks[source], peak)
			for c, channel := range channels {
				plant(channel, sim.SpikeWave(slowLength), peak, 4*math.Exp(-math.Pow(float64(c)-place, 2)/6))
			}
		}
	}
	for range 60 {
		burst := channels[rng.IntN(groupChannels)][rng.IntN(samples-slowRate):][:10+rng.IntN(slowRate-10)]
		for i := range burst {
			burst[i] += 30 * rng.NormFloat64()
		}
	}
	return channels, peaks
}

// cutGroup joins the trials of channels that are cut alike.
func cutGroup(t *testing.T, channels [][]float64) channel {
	group := cut(t, channels[0], slowRate, 0, slowLength)
	for _, signal := range channels[1:] {
		for i, trial := range cut(t, signal, slowRate, 0, slowLength).trials {
			joined := &group.trials[i]
			for _, hole := range trial.Masked {
				joined.Masked = append(joined.Masked, acsc.Span{Start: hole.Start + len(joined.Samples), Stop: hole.Stop + len(joined.Samples)})
			}
			joined.Samples = slices.Concat(joined.Samples, trial.Samples)
		}
	}
	return group
}

func bestAtomF1(truth []int, out outcome) (best float64) {
	for _, atom := range out.last().Atoms {
		best = max(best, f1(truth, peaksOf(out.events, func(e acsc.Event) bool { return e.Atom == atom.ID }), 3))
	}
	return best
}

var groupSettings = acsc.Settings{AtomLength: slowLength, Channels: groupChannels}

func TestSourcesOfOneShapeAreToldApartByTheirPlace(t *testing.T) {
	skipIfShort(t)
	troubles := map[string]func(channels [][]float64){
		"none": func([][]float64) {},
		"a slow common noise": func(channels [][]float64) {
			slow := whiteNoise(len(channels[0]), 4, 77)
			for i := 1; i < len(slow); i++ {
				slow[i] += 0.9 * slow[i-1]
			}
			for c, channel := range channels {
				floats.AddScaled(channel, 1+0.2*math.Sin(3*float64(c)), slow)
			}
		},
		"a flat channel":       func(channels [][]float64) { clear(channels[5]) },
		"a duplicated channel": func(channels [][]float64) { channels[5] = channels[4] },
		"a gap on one channel": func(channels [][]float64) { copy(channels[3][5000:], slices.Repeat([]float64{math.NaN()}, 4000)) },
		"mixed units":          func(channels [][]float64) { floats.Scale(1e-6, channels[0]); floats.Scale(1e-3, channels[7]) },
		"an average reference": func(channels [][]float64) {
			mean := make([]float64, len(channels[0]))
			for _, channel := range channels {
				floats.AddScaled(mean, 1.0/groupChannels, channel)
			}
			for _, channel := range channels {
				floats.Sub(channel, mean)
			}
		},
	}
	for name, trouble := range troubles {
		for seed := range seeds(1) {
			channels, peaks := twoSources(seed)
			trouble(channels)
			out := runFile(t, groupSettings, cutGroup(t, channels))
			first, second := bestAtomF1(peaks[0], out), bestAtomF1(peaks[1], out)
			t.Logf("%s, seed %d: %d atoms, F1 %.3f and %.3f, %d events for %d", name, seed, len(out.last().Atoms), first, second, len(out.events), len(peaks[0])+len(peaks[1]))
			if min(first, second) < 0.95 {
				t.Error("want F1 ≥ 0.95 for each source")
			}
		}
	}
}

func TestABadElectrodeCostsOnlyItself(t *testing.T) {
	channels, _ := twoSources(1)
	c := cutGroup(t, channels)
	model := learn(t, groupSettings, c.trials)
	trial := c.trials[3]
	trial.Samples = slices.Clone(trial.Samples)
	samples, core := len(trial.Samples)/groupChannels, trial.Core.Stop-trial.Core.Start
	before := codeAll(t, groupSettings, model.Dictionary(), []acsc.Trial{trial}, nil)[0]
	for i, v := range whiteNoise(100, 50, 1) {
		trial.Samples[6*samples+trial.Core.Start+400+i] += float32(v)
	}
	code := codeAll(t, groupSettings, model.Dictionary(), []acsc.Trial{trial}, nil)[0]
	for channel := range groupChannels {
		at := channel*core + 450
		if weight := code.Weights[at]; channel == 6 && weight > 0.1 || channel != 6 && weight < 0.9*before.Weights[at] {
			t.Errorf("channel %d has the weight %g during a burst on channel 6", channel, weight)
		}
	}

	data := marshal(t, model)
	restored, err := acsc.UnmarshalModel(groupSettings, data)
	must(t, err)
	if again := codeAll(t, groupSettings, restored.Dictionary(), []acsc.Trial{trial}, nil)[0]; len(code.Events) == 0 || !slices.Equal(peaksOf(again.Events, nil), peaksOf(code.Events, nil)) {
		t.Errorf("the saved model finds %+v, and the model itself %+v", again.Events, code.Events)
	}
	if len(data) > acsc.MaxModelBytes(groupSettings) {
		t.Errorf("%d bytes, above the stated %d", len(data), acsc.MaxModelBytes(groupSettings))
	}
	coder, err := acsc.NewCoder(slowSettings)
	must(t, err)
	_, err = coder.Code(t.Context(), model.Dictionary(), nil, nil)
	wantError(t, err, "made for them")
}

func TestFitRecoversAtomsThatSpanChannels(t *testing.T) {
	const channels, length, samples = 4, 32, 256
	rng, shapes := rand.New(rand.NewPCG(1, 1)), sim.Shapes(2, length)
	patterns := [][]float64{{0.8, 0.6, 0, 0}, {0, -0.5, 0.5, math.Sqrt(0.5)}}
	trials := make([][]float64, 50)
	for n := range trials {
		trials[n] = whiteNoise(channels*samples, 0.01+0.1*float64(n%5/4), uint64(n))
		for k, pattern := range patterns {
			onset, size := rng.IntN(samples-length), 0.5+rng.Float64()/2
			for c, weight := range pattern {
				floats.AddScaled(trials[n][c*samples+onset:][:length], size*weight, shapes[k])
			}
		}
	}
	fit, err := acsc.Fit(t.Context(), acsc.FitSettings{Settings: acsc.Settings{Atoms: 2, AtomLength: length + 8, Channels: channels, Rank: 1}}, trials)
	must(t, err)
	for k, pattern := range patterns {
		best := 0.0
		for _, atom := range fit.Atoms {
			course := make([]float64, length+8)
			for c, weight := range pattern {
				floats.AddScaled(course, weight, atom[c*len(course):][:len(course)])
			}
			best = max(best, floats.Norm(course, 2)*sim.Similarity(course, shapes[k]))
		}
		if best < 0.99 {
			t.Errorf("atom %d is recovered at %.3f", k, best)
		}
	}
}
