package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
)

const (
	fitRate    = 250
	atomLength = 100
	coreLength = 2000
	stride     = 10
	length     = 120 * fitRate
	planted    = 60 // events a channel
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// scene is a simulated recording with the tables that a perfect fit would give.
type scene struct {
	name            string
	channels        int
	epochs          int // that the one channel is cut into
	atoms           [][]float64
	pink, noiseOnly bool
	add             func(seconds float64) float64 // to the source alone
	flags           string                        // more members of the settings' JSON, each after a comma
	edit            func(*store.Rows)
}

// write returns a results folder. Its recordings lie in it, as <index>.npy.
func write(t testing.TB, scenes ...scene) string {
	t.Helper()
	dir := t.TempDir()
	w, err := store.Open(dir, store.Options{})
	must(t, err)
	defer w.Close()
	run := runinfo.Run{Command: []string{"acscflow", "run", "it's.npy", "--atoms=2"}, Version: "1.2.3"}
	for i, s := range scenes {
		s.name, s.channels = cmp.Or(s.name, "night"), max(s.channels, 1)
		if s.atoms == nil {
			s.atoms = [][]float64{sim.SpikeWave(atomLength), sim.Spindle(atomLength)}
		}
		path := filepath.Join(dir, fmt.Sprint(i, ".npy"))
		truths := s.simulate(t, path)
		rec, err := source.Open(t.Context(), path, source.Options{Name: s.name, Format: recording.Options{Rate: fitRate, Epochs: s.epochs > 0}}, nil)
		must(t, err)
		must(t, run.Add(rec))
		rows := &store.Rows{Atoms: s.versions()}
		for c, truth := range truths {
			s.addChannel(rows, rec.Lanes[0].Channels[c].Name, truth)
		}
		must(t, rec.Close())
		if s.edit != nil {
			s.edit(rows)
		}
		must(t, w.Commit(rows, nil))
	}
	must(t, run.Save(dir))
	return dir
}

func (s scene) simulate(t testing.TB, path string) (truths []*sim.Recording) {
	var samples []float64
	for c := range s.channels {
		settings := sim.RecordingSettings{Length: length, Atoms: s.atoms, Events: planted, MinPeak: 70, MaxPeak: 90,
			Noise: 5, Pink: s.pink, Artifacts: 4, ArtifactLength: 300, ArtifactNoise: 100, Seed: uint64(c)}
		if s.noiseOnly {
			settings.Events, settings.Artifacts = 0, 0
		}
		truth, err := sim.NewRecording(settings)
		must(t, err)
		for i := 0; i < length && s.add != nil; i++ {
			truth.Signal[i] += s.add(float64(i) / fitRate)
		}
		truths, samples = append(truths, truth), append(samples, truth.Signal...)
	}
	shape := []int{s.channels, length}
	if s.epochs > 0 {
		shape = []int{s.epochs, length / s.epochs}
	}
	must(t, store.ReplaceFile(path, func(w io.Writer) error { return npy.Write(w, shape, samples) }))
	return truths
}

func peakOf(atom []float64) int {
	return slices.IndexFunc(atom, func(v float64) bool { return math.Abs(v) == floats.Norm(atom, math.Inf(1)) })
}

// versions gives each atom 40: the 39th is the true one, and the 40th is the same but a sample later and with another peak.
func (s scene) versions() (rows []store.Atom) {
	for version := int64(1); version <= 40; version++ {
		for k, atom := range s.atoms {
			waveform := slices.Clone(atom)
			floats.AddScaled(waveform, float64(max(39-version, 0))/100, sim.Shapes(1, atomLength)[0])
			if version == 40 {
				waveform = slices.Concat(atom[:1], atom[:atomLength-1])
			}
			rows = append(rows, store.Atom{Model: s.name, DictionaryVersion: version, Atom: int32(k), RateHz: fitRate,
				PeakIndex: int32(peakOf(waveform) + int(version/40)), Waveform: waveform, Kind: "transient"})
		}
	}
	return rows
}

func (s scene) addChannel(rows *store.Rows, name string, truth *sim.Recording) {
	rows.Recordings = append(rows.Recordings, store.Recording{Recording: s.name, Channel: name, Model: s.name, RateHz: fitRate, FitRateHz: fitRate,
		Unit: "uV", Settings: `{"highpass": "0.2", "lowpass": "0", "atom-length": "0.4s", "threshold": "5"` + s.flags + "}"})
	for i, e := range truth.Events {
		rows.Activations = append(rows.Activations, store.Activation{Recording: s.name, Channel: name, Model: s.name, Atom: int32(e.Atom),
			Onset: int64(e.Onset), Value: e.Value, DictionaryVersion: 39})
		rows.Events = append(rows.Events, event{ID: fmt.Sprint(name, i), Recording: s.name, Channel: name, Model: s.name, Atom: int32(e.Atom),
			Sample: int64(e.Peak), TimeS: float64(e.Peak) / fitRate, Amplitude: e.Value * s.atoms[e.Atom][e.Peak-e.Onset],
			Score: float64(8 + i%10), Weight: 0.9, DictionaryVersion: 39})
	}
	weights := slices.Repeat([]float32{0.95}, length/stride)
	for _, span := range truth.Artifacts {
		for i := span.Start / stride; i < span.End/stride; i++ {
			weights[i] = 0.05
		}
	}
	for start := 0; start < length; start += coreLength {
		rows.Weights = append(rows.Weights, store.Weights{Recording: s.name, Channel: name, Start: int64(start), Samples: coreLength, Stride: stride,
			RateHz: fitRate, Weights: weights[start/stride:][:coreLength/stride], Lambda: 25, Energy: 10, ResidualEnergy: 4})
	}
}
