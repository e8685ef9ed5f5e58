// Command workload is what bench/arm64 measures. `workload prepare THETA TRIALS` learns a dictionary and writes it
// with a few trials, so that the slow emulator need not. `workload code` reads that, and codes the trials.
package main

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

const (
	rate, atomLength = 1000, 250
	core, margin     = 20 * atomLength, 2 * atomLength
	learntTrials     = 24
)

var settings = acsc.Settings{AtomLength: atomLength, Workers: 1}

type job struct {
	Model  []byte
	Trials []acsc.Trial
}

func main() {
	err := errors.New("usage: workload prepare THETA TRIALS | workload code")
	switch {
	case len(os.Args) == 4 && os.Args[1] == "prepare":
		err = prepare(os.Args[2], os.Args[3])
	case len(os.Args) == 2 && os.Args[1] == "code":
		err = code()
	}
	if err != nil {
		log.Fatal(err)
	}
}

// lfp simulates transients over 1/f noise, and a wandering theta rhythm of the given amplitude.
func lfp(samples int, theta float64) ([]float32, error) {
	recording, err := sim.NewRecording(sim.RecordingSettings{
		Length: samples, Atoms: [][]float64{sim.SpikeWave(atomLength), sim.Spindle(atomLength)},
		Events: samples / (8 * atomLength), MinPeak: 3, MaxPeak: 8, Noise: 1, Pink: true,
	})
	if err != nil {
		return nil, err
	}
	signal := make([]float32, samples)
	rng, phase, drift := rand.New(rand.NewPCG(1, 1)), 0.0, 0.0
	for i, v := range recording.Signal {
		drift += 0.05*rng.NormFloat64() - drift/500
		phase += 2 * math.Pi * (8 + drift) / rate
		signal[i] = float32(v + theta*(math.Sin(phase)+0.3*math.Sin(2*phase)))
	}
	return signal, nil
}

func prepare(thetaText, trialsText string) error {
	codedTrials, err := strconv.Atoi(trialsText)
	if err != nil || codedTrials < 1 || codedTrials >= learntTrials {
		return fmt.Errorf("cannot code %s trials: give 1 to %d", trialsText, learntTrials-1)
	}
	theta, err := strconv.ParseFloat(thetaText, 64)
	if err != nil {
		return err
	}
	signal, err := lfp(learntTrials*core+2*margin, theta)
	if err != nil {
		return err
	}
	var tracker acsc.LevelTracker
	trials := make([]acsc.Trial, learntTrials)
	for i := range trials {
		trials[i] = acsc.Trial{Samples: signal[i*core:][:core+2*margin], Core: acsc.Span{Start: margin, Stop: margin + core}, Seconds: core / rate}
		trials[i].Level = tracker.Observe(trials[i])
	}
	model, err := acsc.Learn(context.Background(), settings, trials, nil)
	if err != nil {
		return err
	}
	state, err := model.MarshalBinary()
	if err != nil {
		return err
	}
	return gob.NewEncoder(os.Stdout).Encode(job{state, trials[learntTrials-codedTrials-1:]})
}

// code prints the kernel's name, and the numbers of samples and events between the marks.
func code() error {
	runtime.LockOSThread() // only the marked thread counts
	debug.SetGCPercent(-1)
	kernel, err := acsc.Kernel()
	if err != nil {
		return err
	}
	var j job
	if err := gob.NewDecoder(os.Stdin).Decode(&j); err != nil {
		return err
	}
	model, err := acsc.UnmarshalModel(settings, j.Model)
	if err != nil {
		return err
	}
	coder, err := acsc.NewCoder(settings)
	if err != nil {
		return err
	}
	ctx, dictionary, summary := context.Background(), model.Dictionary(), new(acsc.Summary)
	codes, err := coder.CodeInto(ctx, nil, dictionary, j.Trials[:1], summary) // fills the coder's tables
	if err != nil {
		return err
	}
	mark()
	codes, err = coder.CodeInto(ctx, codes, dictionary, j.Trials[1:], summary)
	mark()
	events := 0
	for _, c := range codes {
		events += len(c.Events)
	}
	fmt.Println(kernel, len(codes)*core, events)
	return err
}

// mark shows in the emulator's trace, where it starts and stops the count.
//
//go:noinline
func mark() {}
