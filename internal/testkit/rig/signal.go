package rig

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/acscflow/acscflow/acsc/sim"
)

// Signal is simulated channels, in which two waveforms of 0.4 s occur about once in two seconds.
type Signal struct {
	Rate     int
	Channels [][]float64
}

// Simulate returns a signal that depends on its arguments alone.
func Simulate(t testing.TB, rate, channels, seconds int, seed uint64) Signal {
	t.Helper()
	s := Signal{Rate: rate}
	for channel := range channels {
		r, err := sim.NewRecording(sim.RecordingSettings{
			Length: seconds * rate, Atoms: [][]float64{sim.SpikeWave(rate * 2 / 5), sim.Spindle(rate * 2 / 5)},
			Events: seconds / 2, MinPeak: 60, MaxPeak: 100, Noise: 8,
			Artifacts: seconds / 100, ArtifactLength: 2 * rate, ArtifactNoise: 150, Seed: seed<<16 + uint64(channel),
		})
		Check(t, err)
		s.Channels = append(s.Channels, r.Signal)
	}
	return s
}

// Spread returns the first channel as several electrodes see it, each with a gain and a noise of its own.
func (s Signal) Spread(channels int, seed uint64) Signal {
	spread, rng := Signal{Rate: s.Rate}, rand.New(rand.NewPCG(seed, 1))
	for c := range channels {
		row := make([]float64, s.Len())
		for i, v := range s.Channels[0] {
			row[i] = v*math.Cos(float64(c)) + 8*rng.NormFloat64()
		}
		spread.Channels = append(spread.Channels, row)
	}
	return spread
}

// Len returns the number of samples in a channel.
func (s Signal) Len() int { return len(s.Channels[0]) }

// Flags tell ingest or run how to read the frames.
func (s Signal) Flags() []string {
	return []string{"--rate", strconv.Itoa(s.Rate), "--dtype", "float32", "--n-channels", strconv.Itoa(len(s.Channels))}
}

// Frames returns some samples of all channels, interleaved.
func (s Signal) Frames(from, to int) []byte {
	data := make([]byte, 0, 4*len(s.Channels)*(to-from))
	for i := from; i < to; i++ {
		for _, channel := range s.Channels {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(channel[i])))
		}
	}
	return data
}

// File writes the signal to a file whose recording has a name, and returns its path.
func (s Signal) File(t testing.TB, recording string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), recording+".bin")
	Check(t, os.WriteFile(path, s.Frames(0, s.Len()), 0o600))
	return path
}

// Run has `acscflow run` process files of this layout, and returns its folder.
func (s Signal) Run(t testing.TB, args ...string) string {
	t.Helper()
	out := filepath.Join(t.TempDir(), "out")
	Acscflow(t, slices.Concat([]string{"run", "--out", out, "--no-report"}, s.Flags(), args)...).Start().Succeeds()
	return out
}

// Frozen learns a dictionary for the simulated waveforms, and returns the flags that freeze it.
func Frozen(t testing.TB) []string {
	t.Helper()
	s := Simulate(t, 250, 1, 90, 1000)
	return []string{"--freeze", "--dictionary", s.Run(t, s.File(t, "training"))}
}
