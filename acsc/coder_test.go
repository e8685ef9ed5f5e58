package acsc_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

// smallChannel has two waveforms and a few bursts in eight trials. It comes with its true dictionary.
func smallChannel(t testing.TB) (c channel, d acsc.Dictionary, peaks []int) {
	truth := [][]float64{sim.SpikeWave(slowLength), sim.Spindle(slowLength)}
	signal, peaks := simulate(t, sim.RecordingSettings{
		Length: 80 * slowRate, Atoms: truth, Events: 30, MinPeak: 10, MaxPeak: 15, Noise: 1,
		Artifacts: 2, ArtifactLength: 2 * slowLength, ArtifactNoise: 30,
	})
	c = cut(t, signal, slowRate, 0, slowLength)
	d, err := acsc.Calibrate(t.Context(), slowSettings, []acsc.Atom{{ID: 7, Waveform: truth[0]}, {ID: 3, Waveform: truth[1]}}, c.trials)
	must(t, err)
	return c, d, peaks
}

func codeAll(t testing.TB, s acsc.Settings, d acsc.Dictionary, trials []acsc.Trial, summary *acsc.Summary) []acsc.Code {
	t.Helper()
	coder, err := acsc.NewCoder(s)
	must(t, err)
	codes, err := coder.Code(t.Context(), d, trials, summary)
	must(t, err)
	return codes
}

// folded returns what a model of a dictionary makes of a summary.
func folded(t testing.TB, d acsc.Dictionary, summary *acsc.Summary) []byte {
	t.Helper()
	model, err := acsc.NewModel(slowSettings, d)
	must(t, err)
	must(t, model.Fold(summary))
	return marshal(t, model)
}

func TestACodeDependsOnNeitherWorkersNorBatch(t *testing.T) {
	c, d, _ := smallChannel(t)
	for _, estep := range []acsc.EStep{acsc.EStepExact, acsc.EStepMCMC} {
		s := acsc.Settings{AtomLength: slowLength, EStep: estep, Workers: 1}
		var one, many acsc.Summary
		want := codeAll(t, s, d, c.trials, &one)
		s.Workers = 5
		if !reflect.DeepEqual(codeAll(t, s, d, c.trials, &many), want) || !bytes.Equal(folded(t, d, &one), folded(t, d, &many)) {
			t.Errorf("%s: five workers differ from one", estep)
		}
		coder, err := acsc.NewCoder(s)
		must(t, err)
		for i := range slices.Backward(c.trials) {
			alone, err := coder.Code(t.Context(), d, c.trials[i:i+1], nil)
			must(t, err)
			if !reflect.DeepEqual(alone[0], want[i]) {
				t.Errorf("%s: trial %d differs when coded alone", estep, i)
			}
		}
	}
}

func TestActivationsRebuildTheFit(t *testing.T) {
	c, d, _ := smallChannel(t)
	trial := acsc.Trial{Samples: slices.Clone(c.trials[3].Samples)}
	trial.Samples[500] += 300
	code := codeAll(t, slowSettings, d, []acsc.Trial{trial}, nil)[0]
	residual, energy, left := make([]float64, len(trial.Samples)), 0.0, 0.0
	for _, a := range code.Activations {
		k := slices.IndexFunc(d.Atoms, func(atom acsc.Atom) bool { return atom.ID == a.Atom })
		for l, v := range d.Atoms[k].Waveform {
			residual[a.Onset+l] -= a.Value * v
		}
	}
	for i, v := range trial.Samples {
		energy += float64(v) * float64(v)
		left += math.Pow(residual[i]+float64(v), 2)
	}
	if len(code.Activations) == 0 || math.Abs(code.Energy/energy-1) > 1e-9 || math.Abs(code.ResidualEnergy/left-1) > 1e-9 {
		t.Errorf("energies %g and %g; the %d activations give %g and %g", code.Energy, code.ResidualEnergy, len(code.Activations), energy, left)
	}
	if code.Weights[500] > 0.01 {
		t.Errorf("an impulse has the weight %g", code.Weights[500])
	}
}

func TestAmplitudesAreNotShrunk(t *testing.T) {
	signal := whiteNoise(20*slowLength, 0.01, 1)
	plant(signal, sim.SpikeWave(slowLength), 300, 5)
	d := acsc.Dictionary{Atoms: []acsc.Atom{{Waveform: sim.SpikeWave(slowLength)}}}
	s := acsc.Settings{AtomLength: slowLength, Lambda: 4}
	code := codeAll(t, s, d, cut(t, signal, slowRate, 0, slowLength).trials, nil)[0]
	if len(code.Events) != 1 || math.Abs(code.Events[0].Amplitude+5) > 0.02 || math.Abs(code.Lambda-4) > 0.1 {
		t.Errorf("planted a trough of −5 and asked for λ = 4; got %+v at λ = %g", code.Events, code.Lambda)
	}
}

func TestEveryVariantLearnsAndFindsTheEvents(t *testing.T) {
	c, _, peaks := smallChannel(t)
	truth := [][]float64{sim.SpikeWave(slowLength), sim.Spindle(slowLength)}
	variants := map[string]acsc.Settings{
		"defaults":         {},
		"mcmc":             {EStep: acsc.EStepMCMC, MCMCIterations: 30, MCMCBurnIn: 10},
		"fixed scale":      {NoiseScale: 6},
		"inverse variance": {InverseVariance: true},
		"dual":             {AtomSolver: acsc.AtomSolverDual},
		"dual-joint":       {AtomSolver: acsc.AtomSolverDualJoint},
		"noise":            {Init: acsc.InitNoise, Restarts: 3},
		"lbfgsb":           {Solver: acsc.SolverLBFGSB},
		"ista":             {Solver: acsc.SolverISTA},
		"fista":            {Solver: acsc.SolverFISTA},
	}
	for name, s := range variants {
		if testing.Short() && s.Solver != "" {
			continue
		}
		s.AtomLength, s.Restarts = slowLength, max(s.Restarts, 1)
		learning := s
		// The dense solvers are too slow for the many passes of a cold start in a quick test.
		learning.Solver = ""
		out := follow(t, s, learn(t, learning, c.trials), c, 0)
		recovery, score := sim.Recovery(truth, waveforms(out.last())), f1(peaks, peaksOf(out.events, nil), 5)
		if recovery < 0.97 || score < 0.95 {
			t.Errorf("%s: recovery %.3f, F1 %.3f", name, recovery, score)
		}
		if slices.Min(out.weights) < 0 || slices.Max(out.weights) > 1 {
			t.Errorf("%s: weights run from %g to %g", name, slices.Min(out.weights), slices.Max(out.weights))
		}
	}
}

func TestAlphaTwoTrustsAllButTheMask(t *testing.T) {
	c, d, _ := smallChannel(t)
	trial := c.trials[2]
	trial.Masked = []acsc.Span{{Start: trial.Core.Start + 10, Stop: trial.Core.Start + 30}}
	trial.Samples[trial.Core.Start+20] = float32(math.NaN())
	for i, weight := range codeAll(t, acsc.Settings{AtomLength: slowLength, Alpha: 2}, d, []acsc.Trial{trial}, nil)[0].Weights {
		if masked := i >= 10 && i < 30; masked && weight != 0 || !masked && weight != 1 {
			t.Fatalf("weight %d is %g", i, weight)
		}
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v; want an error with %q", err, words)
	}
}

func TestImpossibleSettingsAreNamed(t *testing.T) {
	must(t, acsc.Settings{}.Validate())
	for words, s := range map[string]acsc.Settings{
		"-1 atoms": {Atoms: -1}, "atom length": {AtomLength: 1}, "alpha is 2.5": {Alpha: 2.5}, "alpha is NaN": {Alpha: math.NaN()},
		"reg": {Reg: -1}, "lambda": {Lambda: math.Inf(1)}, "half-life": {HalfLife: -1}, "noise scale": {NoiseScale: -1},
		"workers": {Workers: -1}, "burn-in": {MCMCIterations: 3, MCMCBurnIn: 3}, "starts": {Restarts: -1},
		"E-step": {EStep: "x"}, "no solver": {Solver: "x"}, "atom solver": {AtomSolver: "x"}, "no start": {Init: "x"},
	} {
		_, err := acsc.NewCoder(s)
		wantError(t, err, words)
	}
}

func TestBadTrialsAndDictionariesAreNamed(t *testing.T) {
	c, d, _ := smallChannel(t)
	coder, err := acsc.NewCoder(slowSettings)
	must(t, err)
	var summary acsc.Summary
	samples := make([]float32, 200)
	for words, trial := range map[string]acsc.Trial{
		"trial 1: sample 1 is not finite": {Samples: []float32{1, float32(math.Inf(-1)), 2}},
		"core":                            {Samples: samples, Core: acsc.Span{Start: 100, Stop: 300}},
		"masked span":                     {Samples: samples, Masked: []acsc.Span{{Start: -1, Stop: 3}}},
		"out of order":                    {Samples: samples, Masked: []acsc.Span{{Start: 9, Stop: 10}, {Start: 1, Stop: 2}}},
		"level":                           {Samples: samples, Level: acsc.Level{Scale: math.NaN()}},
	} {
		_, err := coder.Code(t.Context(), d, []acsc.Trial{c.trials[0], trial}, &summary)
		wantError(t, err, words)
		_, err = acsc.Learn(t.Context(), slowSettings, []acsc.Trial{c.trials[0], trial}, nil)
		wantError(t, err, words)
	}
	for words, bad := range map[string]acsc.Dictionary{
		"3 samples":  {Atoms: []acsc.Atom{{Waveform: []float64{1, 2, 3}}}},
		"not finite": {Atoms: []acsc.Atom{{Waveform: slices.Repeat([]float64{math.NaN()}, slowLength)}}},
		"two atoms":  {Atoms: []acsc.Atom{d.Atoms[0], d.Atoms[0]}},
		"lambda":     {Lambda: -1},
	} {
		_, err := coder.Code(t.Context(), bad, c.trials, &summary)
		wantError(t, err, words)
		_, err = acsc.NewModel(slowSettings, bad)
		wantError(t, err, words)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := coder.Code(ctx, d, c.trials, &summary); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled, and got %v", err)
	}
	if summary.Seconds() != 0 {
		t.Error("a call that failed added to the summary")
	}
}
