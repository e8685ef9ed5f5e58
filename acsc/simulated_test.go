package acsc_test

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/acsc/stable"
)

const (
	simRate   = 250
	simLength = 125
	minute    = 60 * simRate
)

var simSettings = acsc.Settings{AtomLength: simLength}

func whiteNoise(n int, sd float64, seed uint64) []float64 {
	rng := rand.New(rand.NewPCG(seed, 1))
	signal := make([]float64, n)
	for i := range signal {
		signal[i] = sd * rng.NormFloat64()
	}
	return signal
}

// plant adds a waveform whose peak has the given height and position, as far as it fits.
func plant(signal, waveform []float64, peak int, height float64) {
	index := acsc.Atom{Waveform: waveform}.PeakIndex()
	for l, v := range waveform {
		if i := peak - index + l; i >= 0 && i < len(signal) {
			signal[i] += height * v / math.Abs(waveform[index])
		}
	}
}

func simulate(t testing.TB, s sim.RecordingSettings) (signal []float64, peaks []int) {
	t.Helper()
	recording, err := sim.NewRecording(s)
	must(t, err)
	for _, event := range recording.Events {
		peaks = append(peaks, event.Peak)
	}
	return recording.Signal, peaks
}

func waveforms(d acsc.Dictionary) [][]float64 {
	var rows [][]float64
	for _, atom := range d.Atoms {
		rows = append(rows, atom.Waveform)
	}
	return rows
}

// seeds returns how many seeds a test tries: ACSCFLOW_TEST_SEEDS for the figures in the docs, else few.
func seeds(few uint64) uint64 {
	if n, err := strconv.ParseUint(os.Getenv("ACSCFLOW_TEST_SEEDS"), 10, 16); err == nil {
		return n
	}
	if testing.Short() {
		return 1
	}
	return few
}

func TestPlantedEventsAreFoundOnceWhereverTheyFall(t *testing.T) {
	const core, gapStart, gapStop = 20 * simLength, 10_700, 11_300
	for seed := range seeds(2) {
		signal := whiteNoise(3*minute+77, 1, seed)
		peaks := []int{0, gapStart - 1, gapStop, len(signal) - 1}
		for seam := 1; seam*core < len(signal)-core/2; seam++ {
			peaks = append(peaks, seam*core+seam%5-2, seam*core+core/6, seam*core+2*core/3)
		}
		slices.Sort(peaks)
		for i, peak := range peaks {
			plant(signal, sim.SpikeWave(simLength), peak, 15+float64(i%10))
		}
		for i := gapStart; i < gapStop; i++ {
			signal[i] = math.NaN()
		}
		for _, highpass := range []float64{0, 1} {
			found := peaksOf(runFile(t, simSettings, cut(t, signal, simRate, highpass, simLength)).events, nil)
			if len(found) != len(peaks) || matches(peaks, found, 1) != len(peaks) {
				t.Errorf("seed %d, high-pass %g Hz:\nplanted %v\n  found %v", seed, highpass, peaks, found)
			}
		}
	}
}

// A waveform that peaks between the last sample of one core and the first of the next could go either way.
func TestOverlappingTrialsAgreeOnASeam(t *testing.T) {
	const core, seams = 20 * simLength, 150
	waveform := make([]float64, simLength)
	for l := range waveform {
		u := float64(l-simLength/2) / 8
		waveform[l] = (1 - u*u) * math.Exp(-u*u/2)
	}
	signal := whiteNoise((seams+1)*core, 1, 1)
	var peaks []int
	for seam := 1; seam <= seams; seam++ {
		plant(signal, waveform, seam*core-1, 3)
		plant(signal, waveform, seam*core, 3)
		peaks = append(peaks, seam*core)
	}
	c := cut(t, signal, simRate, 0, simLength)
	d, err := acsc.Calibrate(t.Context(), simSettings, []acsc.Atom{{Waveform: waveform}}, c.trials)
	must(t, err)
	found := peaksOf(frozen(t, simSettings, d, c).events, nil)
	if len(found) != seams || matches(peaks, found, 3) != seams {
		t.Errorf("found %d events on %d seams, %d of them in place", len(found), seams, matches(peaks, found, 3))
	}
}

func TestRareWaveformsInPinkNoise(t *testing.T) {
	skipIfShort(t)
	for name, waveform := range map[string][]float64{"spikes": sim.SpikeWave(simLength), "spindles": sim.Spindle(simLength)} {
		for seed := range seeds(1) {
			signal, peaks := simulate(t, sim.RecordingSettings{
				Length: 15 * minute, Atoms: [][]float64{waveform},
				Events: 30, MinPeak: 6, MaxPeak: 10, Noise: 1, Pink: true, Seed: seed,
			})
			out := runFile(t, simSettings, cut(t, signal, simRate, 1, simLength))
			kept := peaksOf(out.events, nil)
			score := f1(peaks, kept, 5)
			_, similarity := closest(out.last(), waveform)
			t.Logf("%s, seed %d: %d events, %d with a score of 5, F1 %.3f, similarity %.3f", name, seed, len(out.events), len(kept), score, similarity)
			if score < 0.95 {
				t.Error("want F1 ≥ 0.95")
			}
		}
	}
}

func TestNothingRecursInWhiteNoise(t *testing.T) {
	skipIfShort(t)
	for seed := range seeds(1) {
		c := cut(t, whiteNoise(15*minute, 1, seed), simRate, 1, simLength)
		for name, out := range map[string]outcome{"file": runFile(t, simSettings, c), "live": runLive(t, simSettings, c, 0)} {
			if len(out.events) > 0 || len(out.last().Atoms) > 0 {
				t.Errorf("seed %d, %s: %d atoms and %d events", seed, name, len(out.last().Atoms), len(out.events))
			}
		}
		given := []acsc.Atom{
			{ID: 0, Waveform: sim.SpikeWave(simLength)},
			{ID: 1, Waveform: sim.Spindle(simLength)},
			{ID: 2, Waveform: sim.Shapes(2, simLength)[1]},
		}
		d, err := acsc.Calibrate(t.Context(), simSettings, given, c.trials)
		must(t, err)
		events := frozen(t, simSettings, d, c).events
		t.Logf("seed %d: %d events with three given atoms", seed, len(events))
		if len(events) >= 15 {
			t.Error("want fewer than 15")
		}
	}
}

func twoWaveforms(seed uint64, pink bool) sim.RecordingSettings {
	return sim.RecordingSettings{
		Length: 10 * minute, Atoms: [][]float64{sim.SpikeWave(simLength), sim.Spindle(simLength)},
		Events: 300, MinPeak: 5, MaxPeak: 10, Noise: 1, Pink: pink,
		Artifacts: 20, ArtifactLength: 2 * simRate, ArtifactNoise: 15, Seed: seed,
	}
}

func TestTwoWaveformsAmongArtifacts(t *testing.T) {
	skipIfShort(t)
	for seed := range seeds(1) {
		for _, pink := range []bool{false, true} {
			settings := twoWaveforms(seed, pink)
			signal, peaks := simulate(t, settings)
			out := runFile(t, simSettings, cut(t, signal, simRate, 0.5, simLength))
			recovery := sim.Recovery(settings.Atoms, waveforms(out.last()))
			// A spindle has two crests of nearly one height, half a cycle apart.
			all, kept := f1(peaks, peaksOf(out.events, nil), 12), f1(peaks, peaksOf(out.events, nil), 12)
			t.Logf("seed %d, pink %v: %d atoms, recovery %.4f, F1 %.3f, or %.3f", seed, pink, len(out.last().Atoms), recovery, all, kept)
			if recovery < 0.98 || kept < 0.98 {
				t.Error("want recovery and F1 ≥ 0.98")
			}
		}
	}
}

// Unlike hiss, a slow movement can be explained by enough activations, so the weights miss it.
func TestMovementArtifactsScoreLow(t *testing.T) {
	skipIfShort(t)
	for seed := range seeds(1) {
		settings := twoWaveforms(seed, false)
		settings.ArtifactNoise = 0
		recording, err := sim.NewRecording(settings)
		must(t, err)
		_, peaks := simulate(t, settings)
		steps := whiteNoise(settings.Length, 6, seed+1)
		for _, artifact := range recording.Artifacts {
			for i, offset := artifact.Start, 0.0; i < artifact.End; i++ {
				offset = 0.95*offset + steps[i]
				recording.Signal[i] += offset
			}
		}
		out := runFile(t, simSettings, cut(t, recording.Signal, simRate, 1, simLength))
		recovery, score := sim.Recovery(settings.Atoms, waveforms(out.last())), f1(peaks, peaksOf(out.events, nil), 12)
		t.Logf("seed %d: recovery %.4f, F1 %.3f", seed, recovery, score)
		if recovery < 0.95 || score < 0.92 {
			t.Error("want recovery ≥ 0.95 and F1 ≥ 0.92")
		}
	}
}

// Three atoms could each learn one occurrence by heart, and then none would seem to recur.
func TestTwoOccurrencesAreEnough(t *testing.T) {
	signal, peaks := whiteNoise(8*simRate, 1, 1), []int{400, 1500}
	plant(signal, sim.Spindle(simLength), peaks[0], 10)
	plant(signal, append(sim.Spindle(simLength-10), make([]float64, 10)...), peaks[1], 12)
	out := runFile(t, simSettings, cut(t, signal, simRate, 0, simLength))
	if found := peaksOf(out.events, nil); len(out.last().Atoms) != 1 || f1(peaks, found, 12) != 1 {
		t.Errorf("%d atoms found %v", len(out.last().Atoms), found)
	}
}

func TestTheUnitChangesNoEvent(t *testing.T) {
	skipIfShort(t)
	for seed := range seeds(1) {
		signal, _ := simulate(t, twoWaveforms(seed, true))
		microvolts := runFile(t, simSettings, cut(t, signal, simRate, 1, simLength)).events
		for i := range signal {
			signal[i] *= 1e-6
		}
		volts := runFile(t, simSettings, cut(t, signal, simRate, 1, simLength)).events
		if len(volts) != len(microvolts) || len(volts) == 0 {
			t.Fatalf("seed %d: %d events in volts, %d in microvolts", seed, len(volts), len(microvolts))
		}
		for i, v := range volts {
			if u := microvolts[i]; v.Atom != u.Atom || v.Peak != u.Peak || math.Abs(v.Amplitude*1e6/u.Amplitude-1) > 1e-3 {
				t.Fatalf("seed %d: %+v in volts, %+v in microvolts", seed, v, u)
			}
		}
	}
}

// Some events lie beside an impulse that dwarfs them, and are not trusted.
func TestTwoWaveformsInImpulsiveNoise(t *testing.T) {
	skipIfShort(t)
	for seed := range seeds(1) {
		settings := twoWaveforms(seed, false)
		settings.Noise, settings.Artifacts = 0, 0
		signal, peaks := simulate(t, settings)
		rng := rand.New(rand.NewPCG(seed, 2))
		for i := range signal {
			signal[i] += 0.5 * stable.Noise(rng, 1.2)
		}
		out := runFile(t, simSettings, cut(t, signal, simRate, 1, simLength))
		recovery, score := sim.Recovery(settings.Atoms, waveforms(out.last())), f1(peaks, peaksOf(out.events, nil), 12)
		t.Logf("seed %d: %d atoms, recovery %.4f, F1 %.3f", seed, len(out.last().Atoms), recovery, score)
		if recovery < 0.98 || score < 0.92 {
			t.Error("want recovery ≥ 0.98 and F1 ≥ 0.92")
		}
	}
}

// Rare events leave λ at the noise floor, where the least misfit of a huge one stands out.
func TestHugeEventsAreFoundOnce(t *testing.T) {
	skipIfShort(t)
	for _, height := range []float64{100, 1e4} {
		signal, peaks := simulate(t, sim.RecordingSettings{
			Length: 5 * minute, Atoms: [][]float64{sim.SpikeWave(simLength), sim.Spindle(simLength)},
			Events: 12, MinPeak: height, MaxPeak: 2 * height, Noise: 1,
		})
		found := peaksOf(runFile(t, simSettings, cut(t, signal, simRate, 1, simLength)).events, nil)
		if f1(peaks, found, 1) != 1 {
			t.Errorf("height %g:\nplanted %v\n  found %v", height, peaks, found)
		}
	}
}
