package run_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/acscflow/acscflow/internal/results/store"
)

func interleave(channels ...[]float64) (data []byte) {
	for n := range channels[0] {
		for _, channel := range channels {
			data = must(binary.Append(data, binary.LittleEndian, channel[n]))
		}
	}
	return data
}

func liveArgs(path, dir, flags string, channels int) []string {
	return append([]string{"run", path, "--out", dir, "--no-report", "--rate=250", "--dtype=float64", "--n-channels", strconv.Itoa(channels)}, strings.Fields(flags)...)
}

// stream runs channels that arrive on standard input.
func stream(t *testing.T, flags string, channels ...[]float64) *folder {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "out")
	return open(t, dir, call(t.Context(), bytes.NewReader(interleave(channels...)), liveArgs("-", dir, flags, len(channels))...))
}

func awaitResults(t *testing.T, dir string) {
	for deadline := time.Now().Add(2 * time.Minute); !store.HoldsResults(dir); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Error("no results came")
			return
		}
	}
}

func TestStandardInputAndAGrowingFileGiveTheFilesEvents(t *testing.T) {
	t.Parallel()
	a, peaks := spiking(1, 90)
	b, _ := spiking(2, 90)
	data, frozen := interleave(a, b), "--recording x --stall 1h --freeze --dictionary "+saveArray(t, "atoms.npy", spike)
	want := run(t, save(t, "x.bin", data), "--rate 250 --dtype float64 --n-channels 2 "+frozen)
	wantPeaks(t, want.samples(on("ch0")), peaks, 1)

	dir := filepath.Join(t.TempDir(), "out")
	midFrame := io.MultiReader(bytes.NewReader(data[:1001]), iotest.HalfReader(bytes.NewReader(data[1001:])))
	if got := open(t, dir, call(t.Context(), midFrame, liveArgs("-", dir, frozen, 2)...)); !reflect.DeepEqual(got.events, want.events) {
		t.Error("standard input gives other events")
	}

	written := len(data)*9/10 + 3
	path, followed := save(t, "x.bin", data[:written]), filepath.Join(t.TempDir(), "out")
	go func() {
		awaitResults(t, followed)
		file := must(os.OpenFile(path, os.O_APPEND|os.O_WRONLY, 0))
		defer file.Close()
		must(file.Write(data[written:]))
	}()
	if got := open(t, followed, call(t.Context(), nil, liveArgs(path, followed, frozen+" --follow --stop 90 --roll-every 10ms", 2)...)); !reflect.DeepEqual(got.events, want.events) {
		t.Error("a growing file gives other events")
	}
}

func TestASilentStreamIsFlushedAndCtrlCKeepsIt(t *testing.T) {
	t.Parallel()
	x, peaks := spiking(1, 20)
	dir := filepath.Join(t.TempDir(), "out")
	ctx, interrupt := context.WithCancel(t.Context())
	silent, writer := io.Pipe()
	defer writer.Close()
	go func() {
		awaitResults(t, dir) // with less than the warm-up, only the stall can bring any
		interrupt()
	}()
	flags := "--stall 50ms --roll-every 10ms --start-time 2026-01-31T09:00:00+01:00"
	f := open(t, dir, call(ctx, io.MultiReader(bytes.NewReader(interleave(x)), silent), liveArgs("-", dir, flags, 1)...))
	wantPeaks(t, f.samples(every), peaks, 1)
	if e := f.events[0]; !isStamped(e, time.Date(2026, 1, 31, 8, 0, 0, 0, time.UTC)) {
		t.Errorf("sample %d is stamped %v", e.Sample, e.Timestamp)
	}
}

func TestRealtimeIsNeverEarly(t *testing.T) {
	t.Parallel()
	path, began := saveArray(t, "x.npy", plant(noise(1, 375), spike, 20, 100, 250)), time.Now()
	f := run(t, path, "--rate 250 --realtime --stall 1h --freeze --lambda 20 --dictionary "+saveArray(t, "atoms.npy", spike))
	wantPeaks(t, f.samples(every), []int64{100, 250}, 1)
	if took := time.Since(began); took < 1500*time.Millisecond {
		t.Errorf("1.5 s of signal were replayed in %v", took)
	}
}

func TestCtrlCOnAFileLeavesWholeTables(t *testing.T) {
	long(t)
	x, _ := spiking(1, 600)
	dir := filepath.Join(t.TempDir(), "out")
	ctx, interrupt := context.WithCancel(t.Context())
	go func() {
		awaitResults(t, dir)
		interrupt()
	}()
	// Chunks of one sample make the run last.
	o := call(ctx, nil, "run", saveArray(t, "x.npy", x), "--rate=250", "--out", dir, "--chunk=1", "--roll-every=1ms")
	if o.code != 1 || !strings.Contains(o.stderr, "interrupted") {
		t.Fatalf("exit %d: %s", o.code, o.stderr)
	}
	tableFiles(t, dir)
	f, covered := open(t, dir, outcome{}), int64(0)
	for _, w := range must(store.Collect(store.TrialWeights(dir))) {
		covered += int64(w.Samples)
	}
	if last := f.events[len(f.events)-1]; last.Sample >= covered || covered-last.Sample > 600 || f.versions()[last.DictionaryVersion] == nil {
		t.Errorf("the tables disagree: weights cover %d samples, and the last event is %+v", covered, last)
	}
	if again := call(t.Context(), nil, "report", dir); again.code != 0 {
		t.Error(again.stderr)
	}
}
