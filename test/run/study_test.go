package run_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

func runInto(ctx context.Context, dir, flags string, paths ...string) outcome {
	return call(ctx, nil, slices.Concat([]string{"run", "--out", dir}, strings.Fields("--no-report --rate 250 --atom-length 0.5s "+flags), paths)...)
}

func (o outcome) refuses(t *testing.T, code int, reason string) {
	t.Helper()
	if o.code != code || !strings.Contains(o.stderr, reason) {
		t.Errorf("want exit %d and %q, got %d: %s", code, reason, o.code, o.stderr)
	}
}

func spikingFile(t *testing.T, name string, seed uint64) string {
	x, _ := spiking(seed, 40)
	return saveArray(t, name, x)
}

func TestKeepGoingSkipsABadFileAndResumeTakesItUpOnceItIsMended(t *testing.T) {
	t.Parallel()
	a, flat, b := spikingFile(t, "a.npy", 1), saveArray(t, "flat.npy", make([]float64, 5000)), spikingFile(t, "b.npy", 2)
	broken, dir := save(t, "broken.npy", []byte("\x93NUMPY\x01\x00")), filepath.Join(t.TempDir(), "out")
	runInto(t.Context(), dir, "", a, broken, b).refuses(t, 1, "broken.npy")
	runInto(t.Context(), dir, "--keep-going", broken, flat).refuses(t, 1, "broken.npy")
	if _, err := os.Stat(dir); err == nil {
		t.Fatal("a run without a good file left a folder")
	}

	runInto(t.Context(), dir, "--keep-going", a, broken, flat, b).refuses(t, 1, "2 of 4 files were skipped")
	info := must(runinfo.Load(dir))
	if statuses := info.Statuses(); len(statuses) != 2 || statuses["broken"] != "skipped" || !strings.Contains(info.Skipped[1].Reason, "flat") {
		t.Errorf("run.json has %+v", info)
	}

	rig.Check(t, os.Rename(spikingFile(t, "mended.npy", 3), broken))
	rig.Check(t, os.Rename(spikingFile(t, "mended.npy", 4), flat))
	added := spikingFile(t, "a.npy", 5) // of a name that is taken
	open(t, dir, runInto(t.Context(), dir, "--resume", added, a, broken, flat, b))
	whole := filepath.Join(t.TempDir(), "whole")
	open(t, whole, runInto(t.Context(), whole, "", a, broken, flat, b))
	got, info := rig.ReadTables(t, dir), must(runinfo.Load(dir))
	if len(info.Statuses()) > 0 || len(got.Recordings) != 5 || len(info.Sources) != 5 {
		t.Errorf("the folder has %d recordings, and run.json %+v", len(got.Recordings), info)
	}
	rig.SameRows(t, "events", slices.DeleteFunc(got.Events, func(e schemas.Event) bool { return strings.HasSuffix(e.Recording, "/a.npy") }), rig.ReadTables(t, whole).Events)
}

func TestResumeCodesNoFinishedFileAgainAndRefusesWhatHasChanged(t *testing.T) {
	t.Parallel()
	a, dir := spikingFile(t, "a.npy", 1), filepath.Join(t.TempDir(), "out")
	open(t, dir, runInto(t.Context(), dir, "--resume --threshold 6", a))
	journal := filepath.Join(dir, "_journal", "commit.json")
	before := must(os.ReadFile(journal))
	open(t, dir, runInto(t.Context(), dir, "--resume --threshold 6 --keep-going", a))
	runInto(t.Context(), dir, "--threshold 6", a).refuses(t, 2, "--resume")
	runInto(t.Context(), dir, "--resume --threshold 7", a).refuses(t, 2, "--threshold was 6 and is now 7")
	runInto(t.Context(), dir, "--resume --alpha 2", a).refuses(t, 2, "--alpha 2 is new, and --threshold 6 is left out")
	runInto(t.Context(), dir, "--resume --threshold 6 --annotations "+save(t, "x.csv", []byte("1,2,W\n")), a).refuses(t, 2, "annotations")
	rig.Check(t, os.Rename(spikingFile(t, "other.npy", 2), a))
	runInto(t.Context(), dir, "--resume --threshold 6", a).refuses(t, 2, "has changed")
	if string(must(os.ReadFile(journal))) != string(before) {
		t.Error("something was committed")
	}
}

func TestExcludedSpansAreGapsThatShapeNoAtom(t *testing.T) {
	t.Parallel()
	x, peaks := spiking(1, 150)
	awake := func(sample int64) bool { return sample < 30*rate || sample >= 60*rate && sample < 90*rate }
	for i := range x {
		if awake(int64(i)) && i%100 < 20 {
			x[i] += 40 * math.Sin(float64(i%100)/3) // a waveform of its own, if it were coded
		}
	}
	copy(x[100*rate:], slices.Repeat([]float64{math.NaN()}, 50))
	hypnogram, moves := save(t, "stages.txt", []byte("W\nN2\nW\nN2\nN2\n")), save(t, "moves.csv", []byte("onset,duration,label\n130.001,0.1,=arousal\n"))
	f := run(t, saveArray(t, "x.npy", x), "--rate 250 --atom-length 0.5s --resample 125 --exclude W,=* --annotations "+hypnogram+" --annotations "+moves)
	gaps := must(store.Collect(store.Gaps(f.dir)))
	rig.SameRows(t, "gaps", gaps, []store.Gap{
		{Recording: "x", Channel: "ch0", Start: 0, Stop: 30 * rate, Reason: "excluded"},
		{Recording: "x", Channel: "ch0", Start: 60 * rate, Stop: 90 * rate, Reason: "excluded"},
		{Recording: "x", Channel: "ch0", Start: 130*rate + 1, Stop: 130*rate + 26, Reason: "excluded"},
		{Recording: "x", Channel: "ch0", Start: 100 * rate, Stop: 100*rate + 50, Reason: "missing"},
	})
	nearGap := func(sample int64) bool {
		return slices.ContainsFunc(gaps, func(g store.Gap) bool { return sample > g.Start-100 && sample < g.Stop+100 })
	}
	wantPeaks(t, slices.DeleteFunc(f.samples(every), nearGap), slices.DeleteFunc(peaks, nearGap), 2)
	if slices.ContainsFunc(f.samples(every), awake) || len(f.versions()[1]) != 1 {
		t.Errorf("there are events in what is excluded, or %d atoms", len(f.versions()[1]))
	}
	if rows := must(store.Collect(store.Annotations(f.dir))); len(rows) != 5 || rows[3] != (store.Annotation{Recording: "x", OnsetS: 90, DurationS: 60, Label: "N2"}) {
		t.Errorf("the annotations are %v", rows)
	}
}

func TestAWindowIsLeftOutOfEverySweep(t *testing.T) {
	t.Parallel()
	var sweeps [][]float64
	for i := range 12 {
		sweeps = append(sweeps, plant(plant(noise(uint64(i), 2000), spike, 60, 150), spike, 15, 700, 1400))
	}
	path := saveArray(t, "cell.npy", sweeps...)
	f := run(t, path, "--rate 250 --epochs --atom-length 0.5s --exclude-window 200ms-1.2s")
	if len(f.events) != 24 || slices.ContainsFunc(f.events, func(e schemas.Event) bool { return math.Abs(e.Amplitude) > 20 }) {
		t.Errorf("there are %d events, or the test pulse is among them", len(f.events))
	}
	for flags, reason := range map[string]string{
		"--exclude-window 100-300": "after the end of every sweep", "--exclude-window 100-300ms": "is no window", "--exclude-window 0-9": "is excluded",
		"--exclude W": "finds no annotations", "--exclude W --annotations " + save(t, "a.csv", []byte("1,0,W\n")): "no duration",
		"--exclude w --annotations " + save(t, "a.csv", []byte("1,2,W\n")): "matches no annotation",
	} {
		runInto(t.Context(), t.TempDir(), "--epochs "+flags, path).refuses(t, 2, reason)
	}
}
