package acsc_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

// Learn from the first minute of a stream, then code it ten seconds at a time while learning goes on.
func Example() {
	const rate, length, core = 100, 50, 1000
	ctx, settings := context.Background(), acsc.Settings{AtomLength: length}

	// Two minutes of noise, with a spike and wave every 4 s.
	rng := rand.New(rand.NewPCG(1, 1))
	signal := make([]float32, 120*rate)
	for i := range signal {
		signal[i] = float32(rng.NormFloat64())
	}
	for onset := 100; onset < len(signal)-length; onset += 4 * rate {
		for l, v := range sim.SpikeWave(length) {
			signal[onset+l] += float32(30 * v)
		}
	}

	var tracker acsc.LevelTracker
	var trials []acsc.Trial
	for start := 0; start < len(signal); start += core {
		first, stop := max(start-2*length, 0), min(start+core+2*length, len(signal))
		trial := acsc.Trial{
			Samples: signal[first:stop],
			Core:    acsc.Span{Start: start - first, Stop: start - first + core},
			Seconds: core / rate,
		}
		trial.Level = tracker.Observe(trial)
		trials = append(trials, trial)
	}

	model, err := acsc.Learn(ctx, settings, trials[:6], nil)
	if err != nil {
		log.Fatal(err)
	}
	coder, err := acsc.NewCoder(settings)
	if err != nil {
		log.Fatal(err)
	}
	var summary acsc.Summary
	var peaks []int
	for i, trial := range trials {
		codes, err := coder.Code(ctx, model.Dictionary(), []acsc.Trial{trial}, &summary)
		if err != nil {
			log.Fatal(err)
		}
		for _, event := range codes[0].Events {
			peaks = append(peaks, i*core+event.Peak-trial.Core.Start)
		}
		if model.Due(&summary) {
			if err := model.Fold(&summary); err != nil {
				log.Fatal(err)
			}
			summary.Reset()
		}
	}
	atoms := model.Dictionary().Atoms
	fmt.Printf("%d atom, %.2f like the truth\n", len(atoms), sim.Similarity(atoms[0].Waveform, sim.SpikeWave(length)))
	fmt.Printf("%d events, the first two %d samples apart\n", len(peaks), peaks[1]-peaks[0])
	// Output:
	// 1 atom, 1.00 like the truth
	// 30 events, the first two 400 samples apart
}
