package run_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/results/store"
)

func TestDetectFindsExactlyWhatRunFinds(t *testing.T) {
	long(t)
	channels, _ := twoPlaces(1, 6, 130)
	copy(channels[0][9000:], slices.Repeat([]float64{math.NaN()}, 4000))
	channels[1][500], channels[3][20000] = math.Inf(1), 1e300
	channels = slices.Insert(channels, 2, make([]float64, len(channels[0])))
	single, _ := spiking(1, 300)
	copy(single[30000:], slices.Repeat([]float64{math.NaN()}, 300))
	var apart [][]float64
	for c := range 7 {
		x, _ := spiking(uint64(c), 100)
		apart = append(apart, x)
	}
	clear(apart[1])
	type detection struct {
		settings acsc.DetectSettings
		channels [][]float64
	}
	cases := map[string]detection{
		"":                                  {acsc.DetectSettings{}, [][]float64{single}},
		"--atom-length 3s --highpass 0":     {acsc.DetectSettings{AtomLength: 3 * time.Second, Highpass: -1}, [][]float64{single}},
		"--threshold 6":                     {acsc.DetectSettings{Method: acsc.Settings{Threshold: 6}}, apart},
		"--group ch[3-5] --resample 177":    {acsc.DetectSettings{Groups: []string{"ch[3-5]"}, Resample: 177}, apart},
		"--group all":                       {acsc.DetectSettings{Groups: []string{"all"}}, channels},
		"--group 4 --rank 1 --resample 177": {acsc.DetectSettings{Groups: []string{"4"}, Resample: 177, Method: acsc.Settings{Rank: 1}}, channels},
	}
	spindles := plant(noise(1, 120*rate), sim.Spindle(115), 15, spaced(500, 29000, 1000)...)
	for name, x := range map[string][]float64{"eeg": single, "fetal": single, "spindles": spindles} { // between them, they set every field of a preset
		cases["--preset "+name] = detection{acsc.DetectSettings{Preset: name}, [][]float64{x[:120*rate]}}
	}
	for flags, c := range cases {
		t.Run(flags, func(t *testing.T) {
			f := run(t, saveArray(t, "x.npy", c.channels...), "--rate 250 --weight-stride 1 "+flags)
			found := must(acsc.Detect(t.Context(), c.settings, rate, c.channels...))
			var want []acsc.DetectedEvent
			for _, e := range f.events {
				want = append(want, acsc.DetectedEvent{
					Sample: int(e.Sample), Seconds: e.TimeS, Channel: indexOf(e.Channel), Group: e.Group, Atom: int(e.Atom),
					Amplitude: e.Amplitude, Score: e.Score, Weight: e.Weight,
					Measures: acsc.Measures{
						OnsetS: acsc.Measure(e.OnsetS), DurationS: acsc.Measure(e.DurationS), PeakToPeak: acsc.Measure(e.PeakToPeak), Area: acsc.Measure(e.Area),
						RiseS: acsc.Measure(e.RiseS), DecayS: acsc.Measure(e.DecayS), FrequencyHz: acsc.Measure(e.FrequencyHz), Fit: acsc.Measure(e.Fit),
					},
				})
			}
			slices.SortStableFunc(want, func(a, b acsc.DetectedEvent) int { return cmp.Or(a.Sample-b.Sample, a.Channel-b.Channel) })
			if !slices.Equal(found.Events, want) || len(want) < 20 || !want[len(want)/2].PeakToPeak.Valid {
				t.Errorf("Detect finds %d events and run %d, or they differ", len(found.Events), len(want))
			}
			for _, w := range must(store.Collect(store.TrialWeights(f.dir))) {
				if w.RateHz != found.RateHz || !slices.Equal(found.Weights[indexOf(w.Channel)][w.Start:][:w.Samples], w.Weights) {
					t.Fatalf("the weights of %s differ from sample %d on", w.Channel, w.Start)
				}
			}
		})
	}
}

func indexOf(channel string) (index int) {
	must(fmt.Sscanf(channel, "ch%d", &index))
	return index
}
