package acsc_test

import (
	"encoding/csv"
	"math"
	"math/cmplx"
	"os"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/formats"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
)

const (
	ecgRate       = 360
	beatTolerance = ecgRate * 150 / 1000
)

var ecgSettings = acsc.Settings{AtomLength: ecgRate / 2}

func firstChannel(t testing.TB, name string, options recording.Options) []float64 {
	t.Helper()
	source, err := formats.Open(testenv.Shared(t, "data/signals/"+name), options)
	must(t, err)
	defer source.Close()
	signal := make([]float64, source.Info().Groups[0].Samples())
	must(t, source.Read(0, []int{0}, 0, [][]float64{signal}))
	return signal
}

// ecg returns lead MLII of a record, and the beats that cardiologists marked.
func ecg(t testing.TB, record string) (channel, []int) {
	t.Helper()
	file, err := os.Open(testenv.Shared(t, "data/signals/"+record+"_beats.csv"))
	must(t, err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	must(t, err)
	var beats []int
	for _, row := range rows[1:] {
		beat, err := strconv.Atoi(row[0])
		must(t, err)
		beats = append(beats, beat)
	}
	return cut(t, firstChannel(t, record+".hea", recording.Options{}), ecgRate, 1, ecgSettings.AtomLength), beats
}

// beatAtomPeaks returns the peaks of the atom that matches most beats.
func beatAtomPeaks(events []acsc.Event, beats []int) []int {
	var best []int
	seen := map[int]bool{}
	for _, event := range events {
		if seen[event.Atom] {
			continue
		}
		seen[event.Atom] = true
		peaks := peaksOf(events, func(e acsc.Event) bool { return e.Atom == event.Atom })
		if matches(beats, peaks, beatTolerance) > matches(beats, best, beatTolerance) {
			best = peaks
		}
	}
	return best
}

func fileAndLive(t *testing.T, s acsc.Settings, c channel, check func(*testing.T, outcome)) {
	t.Run("file", func(t *testing.T) { check(t, runFile(t, s, c)) })
	t.Run("live", func(t *testing.T) { check(t, runLive(t, s, c, 0)) })
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("long and numerical")
	}
}

func TestCleanECG(t *testing.T) {
	skipIfShort(t)
	c, beats := ecg(t, "ecg_mitdb/100")
	fileAndLive(t, ecgSettings, c, func(t *testing.T, out outcome) {
		score := f1(beats, peaksOf(out.events, nil), beatTolerance)
		share := float64(matches(beats, beatAtomPeaks(out.events, beats), beatTolerance)) / float64(len(beats))
		t.Logf("F1 %.4f over %d events; one atom has %.4f of %d beats", score, len(out.events), share, len(beats))
		if score < 0.998 || share < 0.95 {
			t.Error("want F1 ≥ 0.998, and a share ≥ 0.95")
		}
	})
}

func TestECGWithElectrodeNoise(t *testing.T) {
	skipIfShort(t)
	c, beats := ecg(t, "ecg_nstdb/118e06")
	fileAndLive(t, ecgSettings, c, func(t *testing.T, out outcome) {
		// After five clean minutes, two noisy ones alternate with two clean ones.
		var sums, counts [2]float64
		for i, weight := range out.weights {
			noisy := 0
			if minute := i / ecgRate / 60; minute >= 5 && (minute-5)%4 < 2 {
				noisy = 1
			}
			sums[noisy] += float64(weight)
			counts[noisy]++
		}
		clean, noisy := sums[0]/counts[0], sums[1]/counts[1]
		score := f1(beats, beatAtomPeaks(out.events, beats), beatTolerance)
		t.Logf("the beat atom's F1 is %.4f; mean weight %.2f when clean, %.2f when noisy", score, clean, noisy)
		if score < 0.92 || noisy > clean-0.15 {
			t.Error("want F1 ≥ 0.92, and weights lower by 0.15 in the noise")
		}
	})
}

func TestRipplesRideOnTheThetaTrough(t *testing.T) {
	skipIfShort(t)
	const rate, length, ripple = 1000, 250, 7 // samples in a cycle of 140 Hz
	signal := firstChannel(t, "lfp_hippocampus_tort/lfpHFO_1000Hz.npy", recording.Options{Rate: rate})
	atoms := runFile(t, acsc.Settings{AtomLength: length}, cut(t, signal, rate, 1, length)).last().Atoms
	if len(atoms) == 0 {
		t.Fatal("no atoms")
	}
	for _, atom := range atoms {
		// A mean over one ripple keeps theta, and leaves the ripple as the remainder.
		var power, count [2]float64
		for l := ripple / 2; l < length-ripple/2; l++ {
			theta, half := floats.Sum(atom.Waveform[l-ripple/2:][:ripple])/ripple, 0
			if theta < 0 {
				half = 1
			}
			fast := atom.Waveform[l] - theta
			power[half] += fast * fast
			count[half]++
		}
		bestHz, best := 0.0, 0.0
		for hz := 1.0; hz < 40; hz += 0.25 {
			var sum complex128
			for l, v := range atom.Waveform {
				sum += cmplx.Rect(v, 2*math.Pi*hz*float64(l)/rate)
			}
			if cmplx.Abs(sum) > best {
				bestHz, best = hz, cmplx.Abs(sum)
			}
		}
		ratio := power[1] / count[1] / (power[0] / count[0])
		t.Logf("atom %d: %.2f Hz, with %.1f times the ripple power in the trough", atom.ID, bestHz, ratio)
		if bestHz < 6 || bestHz > 10 || ratio < 2 {
			t.Error("want 6 to 10 Hz, and twice the power")
		}
	}
}
