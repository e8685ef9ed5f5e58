package run_test

import (
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/results/match"
	"github.com/acscflow/acscflow/internal/results/store"
)

func TestDemoRecoversItsWaveforms(t *testing.T) {
	long(t)
	dir := filepath.Join(t.TempDir(), "demo")
	f := open(t, dir, call(t.Context(), nil, "demo", "--out", dir))
	if strings.Count(f.stdout, "recovered at 0.99")+strings.Count(f.stdout, "recovered at 1.0") != 2 || strings.Count(f.stdout, "found 200 of 200") != 2 ||
		strings.Contains(f.stdout, "other atoms") {
		t.Error(f.stdout)
	}
	if page := must(os.ReadFile(filepath.Join(dir, "report.html"))); !strings.Contains(string(page), "demo") {
		t.Error("the report does not name the recording")
	}
}

func TestEventsAreFoundOnceWhereverTheyFall(t *testing.T) {
	t.Parallel()
	const core, length, gapStart, gapStop = 2500, 60000, 41000, 41900
	peaks := []int64{40, length - 70, gapStart - 70, gapStop + 40}
	for i, offset := range []int64{0, -1, 1, -2, 2, -15, 15, -60, 60, -125, 125, -250, 250} {
		peaks = append(peaks, int64(i+1)*core+offset, int64(i+1)*core+800, int64(i+1)*core+1600)
	}
	x := plant(noise(1, length), spike, 25, peaks...)
	for n := gapStart; n < gapStop; n++ {
		x[n] = math.NaN()
	}
	f := run(t, saveArray(t, "seams.npy", x), "--rate 250")
	wantPeaks(t, f.samples(every), peaks, 1)
	for i, w := range must(store.Collect(store.TrialWeights(f.dir))) {
		if w.Start != int64(i)*core {
			t.Fatalf("trial %d starts at %d, so the events were not on the seams", i, w.Start)
		}
		for block, weight := range w.Weights {
			if at := w.Start + int64(block)*int64(w.Stride); at >= gapStart && at+int64(w.Stride) <= gapStop && weight != 0 {
				t.Fatalf("sample %d is missing and has weight %g", at, weight)
			}
		}
	}
	want := []store.Gap{{Recording: "seams", Channel: "ch0", Start: gapStart, Stop: gapStop, Reason: "missing"}}
	if gaps := must(store.Collect(store.Gaps(f.dir))); !reflect.DeepEqual(gaps, want) {
		t.Errorf("gaps: %v", gaps)
	}
}

func TestRareSpikesInPinkNoise(t *testing.T) {
	long(t)
	for seed := range uint64(3) {
		truth := must(sim.NewRecording(sim.RecordingSettings{
			Length: 900 * rate, Atoms: [][]float64{spike}, Events: 30, MinPeak: 6, MaxPeak: 10, Noise: 1, Pink: true, Seed: seed,
		}))
		var peaks []int64
		for _, e := range truth.Events {
			peaks = append(peaks, int64(e.Peak))
		}
		score := match.Events(peaks, run(t, saveArray(t, "pink.npy", truth.Signal), "--rate 250").samples(every), rate/10)
		if t.Logf("seed %d: %+v, F1 %.3f", seed, score, score.F1()); score.F1() < 0.95 {
			t.Fail()
		}
	}
}

func TestNothingRecursInWhiteNoise(t *testing.T) {
	long(t)
	f := run(t, saveArray(t, "white.npy", noise(2, 900*rate)), "--rate 250")
	want := "nothing recurs"
	if len(f.events) > 0 {
		want = "too few to be sure"
	}
	if len(f.events) > 3 || !strings.Contains(f.stdout, want) {
		t.Error(f.stdout)
	}
}

func TestUnitAndOffsetChangeNoEvent(t *testing.T) {
	t.Parallel()
	x, peaks := spiking(3, 100)
	want := run(t, saveArray(t, "x.npy", x), "--rate 250")
	wantPeaks(t, want.samples(every), peaks, 1)
	for _, c := range []struct{ gain, offset float64 }{{1e-6, 0}, {1e6, 0}, {1, 15000}} {
		y := slices.Clone(x)
		floats.AddConst(c.offset, y)
		floats.Scale(c.gain, y)
		got := run(t, saveArray(t, "x.npy", y), "--rate 250")
		if len(got.events) != len(want.events) {
			t.Fatalf("%+v: %d events, want %d", c, len(got.events), len(want.events))
		}
		for i, e := range got.events {
			if w := want.events[i]; e.ID != w.ID || math.Abs(e.Amplitude/c.gain/w.Amplitude-1) > 1e-3 {
				t.Fatalf("%+v: got %+v, want %+v", c, e, w)
			}
		}
	}
}

func tableFiles(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".parquet") {
			files[path] = string(must(os.ReadFile(filepath.Join(dir, path))))
		}
		return err
	})
	if err != nil || len(files) < len(store.Tables()) {
		t.Fatalf("%d files in %s: %v", len(files), dir, err)
	}
	return files
}

func TestSameSeedGivesTheSameBytesWhateverTheChunks(t *testing.T) {
	t.Parallel()
	a, _ := spiking(4, 150)
	b, _ := spiking(5, 150)
	path := saveArray(t, "x.npy", a, b)
	first := run(t, path, "--rate 250 --seed 7")
	if len(first.versions()) < 2 {
		t.Fatal("the dictionary never changed, so learning is not covered")
	}
	for _, flags := range []string{"", "--chunk 37", "--chunk 5000"} {
		if !reflect.DeepEqual(tableFiles(t, run(t, path, "--rate 250 --seed 7 "+flags).dir), tableFiles(t, first.dir)) {
			t.Errorf("%q gives other tables", flags)
		}
	}
}

func TestThePapersVariantsFindTheSameEvents(t *testing.T) {
	long(t)
	x, peaks := spiking(1, 20)
	path := saveArray(t, "x.npy", x)
	for _, flags := range []string{
		"--alpha 2", "--estep mcmc --inverse-variance", "--solver lbfgsb --atom-solver dual", "--solver fista --atom-solver dual-joint", "--seeding noise",
	} {
		t.Run(flags, func(t *testing.T) {
			wantPeaks(t, run(t, path, "--rate 250 --atoms 1 "+flags).samples(every), peaks, 1)
		})
	}
}
