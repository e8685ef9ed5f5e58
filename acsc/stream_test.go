package acsc_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
)

// The long streams are slow and their atoms short, to keep hours of signal cheap.
const (
	slowRate   = 100
	slowLength = 50
	slowMinute = 60 * slowRate
	slowHour   = 60 * slowMinute
	slowBatch  = batchTrials * 20 * slowLength
)

var slowSettings = acsc.Settings{AtomLength: slowLength}

// plantEvery plants waveform(peak) about every period samples from start on, and returns the peaks.
func plantEvery(signal []float64, start, period int, seed uint64, waveform func(int) []float64) []int {
	rng := rand.New(rand.NewPCG(seed, uint64(start)))
	var peaks []int
	for slot := start; slot+period <= len(signal); slot += period {
		peak := slot + rng.IntN(slowLength)
		plant(signal, waveform(peak), peak, 8+4*rng.Float64())
		peaks = append(peaks, peak)
	}
	return peaks
}

func always(waveform []float64) func(int) []float64 { return func(int) []float64 { return waveform } }

// closest returns the atom most like a waveform, and how like.
func closest(d acsc.Dictionary, waveform []float64) (id int, similarity float64) {
	for _, atom := range d.Atoms {
		if s := sim.Similarity(waveform, atom.Waveform); s > similarity {
			id, similarity = atom.ID, s
		}
	}
	return id, similarity
}

func after(peaks []int, start int) []int {
	first, _ := slices.BinarySearch(peaks, start)
	return peaks[first:]
}

func TestAMorphingAtomIsTracked(t *testing.T) {
	skipIfShort(t)
	const duration = 2 * slowHour
	from, to := sim.SpikeWave(slowLength), sim.Spindle(slowLength)
	morph := func(at int) []float64 {
		sin, cos := math.Sincos(math.Pi / 2 * float64(at) / duration)
		waveform := make([]float64, slowLength)
		for l := range waveform {
			waveform[l] = cos*from[l] + sin*to[l]
		}
		return waveform
	}
	for seed := range seeds(1) {
		signal := whiteNoise(duration, 1, seed)
		plantEvery(signal, 0, 3*slowRate, seed, morph)
		c := cut(t, signal, slowRate, 0, slowLength)
		for _, stale := range []int{0, 3, 32} {
			worst, ids := 1.0, map[int]bool{}
			for i, d := range runLive(t, slowSettings, c, stale).dictionaries {
				id, similarity := closest(d, morph(i*slowBatch))
				worst, ids[id] = min(worst, similarity), true
			}
			t.Logf("seed %d, %d versions stale: similarity %.4f at worst", seed, stale, worst)
			if worst < 0.99 || len(ids) != 1 {
				t.Errorf("want 0.99 under one id; the ids were %v", ids)
			}
		}
	}
}

func TestEventTimesDoNotJumpBetweenEqualCrests(t *testing.T) {
	skipIfShort(t)
	waveform := make([]float64, slowLength)
	for l := range waveform {
		u := (float64(l) - 24.5) / 4
		waveform[l] = u * math.Exp(-u*u/2)
	}
	signal := whiteNoise(slowHour, 1, 1)
	peaks := plantEvery(signal, slowRate, 3*slowRate, 1, always(waveform))
	found := peaksOf(runLive(t, slowSettings, cut(t, signal, slowRate, 0, slowLength), 0).events, nil)
	// The first event tells which crest was chosen.
	for i := range slices.Backward(found) {
		found[i] -= found[0] - peaks[0]
	}
	if score := f1(peaks, found, 3); score < 0.999 {
		t.Errorf("F1 %.3f", score)
	}
}

func TestALateWaveformGetsAnIdleAtom(t *testing.T) {
	early, late := sim.SpikeWave(slowLength), sim.Spindle(slowLength)
	for seed := range seeds(1) {
		for _, alone := range []bool{false, true} {
			signal := whiteNoise(slowHour+20*slowMinute, 1, seed)
			if !alone {
				plantEvery(signal, 0, 4*slowRate, seed, always(early))
			}
			peaks := plantEvery(signal, slowHour+2*slowRate, 12*slowRate, seed, always(late))
			out := runLive(t, slowSettings, cut(t, signal, slowRate, 0, slowLength), 1)
			id, similarity := closest(out.last(), late)
			found := peaksOf(out.events, func(e acsc.Event) bool { return e.Atom == id })
			if len(found) == 0 {
				t.Fatalf("seed %d: no events", seed)
			}
			const settled = slowHour + 5*slowMinute
			score := f1(after(peaks, settled), after(found, settled), 6)
			t.Logf("seed %d, alone %v: first found after %d s; similarity %.4f, F1 %.3f", seed, alone, (found[0]-slowHour)/slowRate, similarity, score)
			if similarity < 0.99 || score < 0.99 || found[0] < slowHour {
				t.Error("want similarity and F1 ≥ 0.99, from a new atom")
			}
			if _, kept := closest(out.last(), early); !alone && kept < 0.99 {
				t.Errorf("seed %d: the early atom fell to %.4f", seed, kept)
			}
		}
	}
}

// In 1/f noise every atom is busy with the background, so none is idle.
func TestALateWaveformWinsAnAtomFromTheBackground(t *testing.T) {
	skipIfShort(t)
	for seed := range seeds(1) {
		for _, late := range [][]float64{sim.SpikeWave(slowLength), sim.Spindle(slowLength)} {
			signal, _ := simulate(t, sim.RecordingSettings{Length: slowHour, Noise: 1, Pink: true, Seed: seed})
			peaks := plantEvery(signal, 30*slowMinute, 30*slowRate, seed, always(late))
			out := runLive(t, slowSettings, cut(t, signal, slowRate, 1, slowLength), 0)
			const settled = 40 * slowMinute
			_, similarity := closest(out.dictionaries[settled/slowBatch], late)
			score := f1(after(peaks, settled), after(peaksOf(out.events, nil), settled), 6)
			t.Logf("seed %d: similarity %.4f after ten minutes, and F1 %.3f from then on", seed, similarity, score)
			if similarity < 0.95 || score < 0.95 {
				t.Error("want both ≥ 0.95")
			}
		}
	}
}

func TestABadFirstMinuteDoesNotSpoilTheHour(t *testing.T) {
	skipIfShort(t)
	truth := [][]float64{sim.SpikeWave(slowLength), sim.Spindle(slowLength)}
	artifacts := map[string]func(i int, noise float64) float64{
		"hiss":         func(_ int, noise float64) float64 { return 100 * noise },
		"disconnected": func(_ int, noise float64) float64 { return noise / 1000 },
		"flat":         func(int, float64) float64 { return 0 },
		"hum":          func(i int, noise float64) float64 { return noise + 200*math.Sin(1.1*float64(i)) },
		"swings": func(i int, noise float64) float64 {
			return noise + 300*math.Sin(0.07*float64(i)+4*math.Sin(0.013*float64(i)))
		},
		"pops": func(i int, noise float64) float64 {
			return noise + 500*math.Cos(float64(i/70))*math.Exp(-float64(i%70)/8)
		},
	}
	for name, artifact := range artifacts {
		for seed := range seeds(1) {
			signal := whiteNoise(slowHour, 1, seed)
			peaks := plantEvery(signal, slowMinute, 4*slowRate, seed, always(truth[0]))
			peaks = append(peaks, plantEvery(signal, slowMinute+2*slowRate, 8*slowRate, seed, always(truth[1]))...)
			slices.Sort(peaks)
			for i := range slowMinute {
				signal[i] = artifact(i, signal[i])
			}
			out := runLive(t, slowSettings, cut(t, signal, slowRate, 0, slowLength), 0)
			const settled = 10 * slowMinute
			recovery := sim.Recovery(truth, waveforms(out.dictionaries[settled/slowBatch]))
			score := f1(after(peaks, settled), after(peaksOf(out.events, nil), settled), 6)
			t.Logf("%s, seed %d: recovery %.4f after ten minutes, and F1 %.3f from then on", name, seed, recovery, score)
			if recovery < 0.98 || score < 0.99 {
				t.Error("want recovery ≥ 0.98 and F1 ≥ 0.99")
			}
		}
	}
}
