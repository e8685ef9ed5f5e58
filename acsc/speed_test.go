package acsc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/internal/cputime"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/sim"
)

// bench/speed/run reports these benchmarks, beside its comparisons with other solvers.

const benchSamples = 1_000_000

func perSample(b *testing.B, run func()) {
	before := cputime.Seconds()
	for b.Loop() {
		run()
	}
	b.ReportMetric(1e9*(cputime.Seconds()-before)/float64(b.N*benchSamples), "cpu-ns/sample")
}

// lfpLike cuts trials from 1/f noise, a wandering theta rhythm of the given amplitude, and transients, at 1 kHz.
func lfpLike(b testing.TB, samples, length int, theta float64) channel {
	signal, _ := simulate(b, sim.RecordingSettings{
		Length: samples, Atoms: [][]float64{sim.SpikeWave(length), sim.Spindle(length)}, Events: samples / (8 * length),
		MinPeak: 3, MaxPeak: 8, Noise: 1, Pink: true, Artifacts: samples / 100_000, ArtifactLength: 2 * length, ArtifactNoise: 20,
	})
	rng, phase, drift := rand.New(rand.NewPCG(1, 1)), 0.0, 0.0
	for i := range signal {
		drift += 0.05*rng.NormFloat64() - drift/500
		phase += 2 * math.Pi * (8 + drift) / 1000
		signal[i] += theta * (math.Sin(phase) + 0.3*math.Sin(2*phase))
	}
	return cut(b, signal, 1000, 1, length)
}

func TestCodeIntoReusesItsMemory(t *testing.T) {
	s, trials := acsc.Settings{AtomLength: 64, Workers: 1}, lfpLike(t, 16*20*64, 64, 2).trials
	dictionary := learn(t, s, trials[:4]).Dictionary()
	coder, err := acsc.NewCoder(s)
	must(t, err)
	want, err := coder.Code(t.Context(), dictionary, trials, nil)
	must(t, err)
	codes, err := coder.Code(t.Context(), dictionary, trials[9:], nil)
	must(t, err)
	var summary acsc.Summary
	allocations := func(trials []acsc.Trial) float64 {
		return testing.AllocsPerRun(8, func() {
			codes, err = coder.CodeInto(t.Context(), codes, dictionary, trials, &summary)
			must(t, err)
		})
	}
	if one, all := allocations(trials[:1]), allocations(trials); all > one+2 {
		t.Errorf("%d trials take %v allocations, and one takes %v", len(trials), all, one)
	}
	if len(want[0].Events) == 0 || !reflect.DeepEqual(codes, want) {
		t.Error("reused codes differ from fresh ones, or are empty")
	}
}

// eachBackground runs a benchmark on a million samples, without a rhythm (few activations) and with one (many).
func eachBackground(b *testing.B, run func(*testing.B, acsc.Settings, []acsc.Trial)) {
	const length = 250
	for _, theta := range []float64{0, 2} {
		b.Run(fmt.Sprint("theta=", theta), func(b *testing.B) {
			run(b, acsc.Settings{AtomLength: length, Workers: 1}, lfpLike(b, benchSamples, length, theta).trials)
		})
	}
}

func timeCoding(b *testing.B, s acsc.Settings, dictionary acsc.Dictionary, trials []acsc.Trial) {
	coder, err := acsc.NewCoder(s)
	must(b, err)
	var summary acsc.Summary
	var codes []acsc.Code
	run := func() {
		codes, err = coder.CodeInto(b.Context(), codes, dictionary, trials, &summary)
		must(b, err)
	}
	run()
	b.ReportAllocs()
	perSample(b, run)
	b.ReportMetric(float64(len(dictionary.Atoms)), "atoms")
}

func BenchmarkCode(b *testing.B) {
	eachBackground(b, func(b *testing.B, s acsc.Settings, trials []acsc.Trial) {
		timeCoding(b, s, learn(b, s, trials[:24]).Dictionary(), trials)
	})
}

func BenchmarkLearn(b *testing.B) {
	eachBackground(b, func(b *testing.B, s acsc.Settings, trials []acsc.Trial) {
		perSample(b, func() { learn(b, s, trials) })
	})
}

// BenchmarkGrowth codes with known atoms, and varies one of: the length of a trial T, the number of atoms K,
// and their length L. Events always cover an eighth of the signal.
func BenchmarkGrowth(b *testing.B) {
	const usualT, usualK, usualL = 10_000, 3, 250
	for _, t := range []int{2_500, usualT, 100_000, benchSamples} {
		b.Run(fmt.Sprint("T=", t), func(b *testing.B) { codeKnownAtoms(b, t, usualK, usualL) })
	}
	for _, k := range []int{1, usualK, 10, 30} {
		b.Run(fmt.Sprint("K=", k), func(b *testing.B) { codeKnownAtoms(b, usualT, k, usualL) })
	}
	for _, l := range []int{32, 128, usualL, 512} {
		b.Run(fmt.Sprint("L=", l), func(b *testing.B) { codeKnownAtoms(b, usualT, usualK, l) })
	}
}

func codeKnownAtoms(b *testing.B, trialLength, count, length int) {
	shapes := sim.Shapes(count, length)
	signal, _ := simulate(b, sim.RecordingSettings{
		Length: benchSamples, Atoms: shapes, Events: benchSamples / (8 * length), MinPeak: 3, MaxPeak: 8, Noise: 1, Pink: true,
	})
	var trials []acsc.Trial
	for part := range slices.Chunk(signal, trialLength) {
		samples := make([]float32, len(part))
		kernel.Narrow(samples, 1, part, nil)
		trials = append(trials, acsc.Trial{Samples: samples, Level: acsc.Level{Scale: 1}})
	}
	// One λ for every T and K, at which the same share of the signal is coded.
	dictionary := acsc.Dictionary{Lambda: 1.5 * math.Sqrt(float64(length))}
	for k, shape := range shapes {
		dictionary.Atoms = append(dictionary.Atoms, acsc.Atom{ID: k, Waveform: shape})
	}
	timeCoding(b, acsc.Settings{Atoms: count, AtomLength: length, Workers: 1}, dictionary, trials)
}
