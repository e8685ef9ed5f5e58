// Package run_test uses `acscflow run` as its users do, and judges the folders that it writes.
package run_test

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/cli"
	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

const rate = 250

var spike = sim.SpikeWave(100)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type outcome struct {
	code           int
	stdout, stderr string
}

// cobra keeps flag completions and its sorting switch in package variables.
var building sync.Mutex

func call(ctx context.Context, stdin io.Reader, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	building.Lock()
	root := cli.Root()
	building.Unlock()
	root.SetIn(stdin)
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	code := app.Execute(ctx, root, args)
	return outcome{code, stdout.String(), stderr.String()}
}

// folder is the results of a run that succeeded.
type folder struct {
	outcome
	dir    string
	events []schemas.Event // by recording, channel and sample
}

func run(t *testing.T, path, flags string) *folder {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "out")
	return open(t, dir, call(t.Context(), nil, append([]string{"run", path, "--out", dir, "--no-report"}, strings.Fields(flags)...)...))
}

func open(t *testing.T, dir string, o outcome) *folder {
	t.Helper()
	if o.code != 0 {
		t.Fatalf("exit %d: %s", o.code, o.stderr)
	}
	f := &folder{o, dir, must(store.Collect(store.Events(dir)))}
	slices.SortStableFunc(f.events, func(a, b schemas.Event) int {
		return cmp.Or(cmp.Compare(a.Recording, b.Recording), cmp.Compare(a.Channel, b.Channel), cmp.Compare(a.Sample, b.Sample))
	})
	return f
}

func (f *folder) samples(keep func(schemas.Event) bool) (samples []int64) {
	for _, e := range f.events {
		if keep(e) {
			samples = append(samples, e.Sample)
		}
	}
	return samples
}

func every(schemas.Event) bool { return true }

func on(channel string) func(schemas.Event) bool {
	return func(e schemas.Event) bool { return e.Channel == channel }
}

func (f *folder) channels() (names []string) {
	for _, row := range must(store.Collect(store.Recordings(f.dir))) {
		names = append(names, row.Channel)
	}
	slices.Sort(names)
	return names
}

// versions returns the waveforms of each dictionary version of a folder's only model.
func (f *folder) versions() map[int64][][]float64 {
	versions := map[int64][][]float64{}
	for _, row := range must(store.Collect(store.Atoms(f.dir))) {
		versions[row.DictionaryVersion] = append(versions[row.DictionaryVersion], row.Waveform)
	}
	return versions
}

func noise(seed uint64, n int) []float64 {
	rng, x := rand.New(rand.NewPCG(seed, 9)), make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// plant adds a waveform with its peak at each sample, as far as the signal reaches.
func plant(x, waveform []float64, height float64, peaks ...int64) []float64 {
	peak := acsc.Atom{Waveform: waveform}.PeakIndex()
	for _, at := range peaks {
		for i, v := range waveform {
			if n := int(at) - peak + i; n >= 0 && n < len(x) {
				x[n] += v * height / math.Abs(waveform[peak])
			}
		}
	}
	return x
}

// spaced returns irregular samples from start to stop, about a step apart.
func spaced(start, stop, step int64) (samples []int64) {
	for at := start; at < stop; at += step + at*at%(step/4) {
		samples = append(samples, at)
	}
	return samples
}

// spiking returns unit noise with large spikes, and their peaks.
func spiking(seed uint64, seconds int) ([]float64, []int64) {
	peaks := spaced(150+int64(seed), int64(seconds*rate-150), 400)
	return plant(noise(seed, seconds*rate), spike, 15, peaks...), peaks
}

func saveArray(t *testing.T, name string, channels ...[]float64) string {
	t.Helper()
	return saveShaped(t, name, []int{len(channels), len(channels[0])}, slices.Concat(channels...))
}

func saveShaped(t *testing.T, name string, shape []int, values []float64) string {
	t.Helper()
	var data bytes.Buffer
	if err := npy.Write(&data, shape, values); err != nil {
		t.Fatal(err)
	}
	return save(t, name, data.Bytes())
}

func save(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// wantPeaks fails unless each peak was found once, within a tolerance, and nothing else.
func wantPeaks(t *testing.T, found, peaks []int64, tolerance int64) {
	t.Helper()
	peaks = slices.Sorted(slices.Values(peaks))
	for i := range min(len(found), len(peaks)) {
		if max(found[i]-peaks[i], peaks[i]-found[i]) > tolerance {
			t.Fatalf("event %d is at %d, want %d", i, found[i], peaks[i])
		}
	}
	if len(found) != len(peaks) || len(peaks) == 0 {
		t.Fatalf("%d events for %d peaks", len(found), len(peaks))
	}
}

// isStamped reports that an event's sample is the nearest to its time, and that its timestamp is that long after a start.
func isStamped(e schemas.Event, start time.Time) bool {
	return math.Abs(e.TimeS*rate-float64(e.Sample)) <= 0.5 && math.Abs(e.Timestamp.Sub(start).Seconds()-e.TimeS) <= 1e-6
}

// long skips a test of hours of signal under -short, which the race detector would make slow.
func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("long")
	}
	t.Parallel()
}
