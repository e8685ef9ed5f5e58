package report

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/input/annotations"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/webtest"
)

// extend adds hours of 64 channels with an event every 2 s and three activations to each, as a busy night has.
func extend(t testing.TB, dir string, hours int) {
	w, err := store.Open(dir, store.Options{})
	must(t, err)
	defer w.Close()
	random, clean := rand.New(rand.NewPCG(1, 1)), slices.Repeat([]float32{0.95}, coreLength/stride)
	var rows store.Rows
	for start := int64(length); start < int64(hours)*3600*fitRate; start += coreLength {
		for c := range 64 {
			name, weights := fmt.Sprint("ch", c), clean
			if random.IntN(400) <= c/8 {
				weights = slices.Concat(clean[:50], slices.Repeat([]float32{0.2}, 100), clean[150:])
			}
			rows.Weights = append(rows.Weights, store.Weights{Recording: "night", Channel: name, Start: start, Samples: coreLength, Stride: stride,
				RateHz: fitRate, Weights: weights, Energy: 10, ResidualEnergy: 4})
			for range coreLength / (2 * fitRate) {
				at, atom := start+random.Int64N(coreLength), random.Int32N(2)
				rows.Events = append(rows.Events, event{ID: fmt.Sprintf("%016x", random.Uint64()), Recording: "night", Channel: name, Model: "night", Atom: atom,
					Sample: at, TimeS: float64(at) / fitRate, Amplitude: 40 + 9*random.NormFloat64(), Score: 2 + random.ExpFloat64(), Weight: 0.9})
				for i := range int64(3) {
					rows.Activations = append(rows.Activations, store.Activation{Recording: "night", Channel: name, Model: "night", Atom: atom,
						Onset: at + i, Value: random.Float64(), DictionaryVersion: 39})
				}
			}
		}
		if len(rows.Events) > 30000 {
			must(t, w.Commit(&rows, nil))
			rows = store.Rows{}
		}
	}
	must(t, w.Commit(&rows, nil))
}

// peakHeap returns the most heap in use while work runs, in MB.
func peakHeap(work func()) float64 {
	runtime.GC()
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	var stats runtime.MemStats
	for peak := uint64(0); ; peak = max(peak, stats.HeapInuse) {
		select {
		case <-done:
			return float64(peak) / 1e6
		case <-time.After(20 * time.Millisecond):
			runtime.ReadMemStats(&stats)
		}
	}
}

func BenchmarkReportOf64Channels(b *testing.B) {
	for _, hours := range []int{2, 24} {
		b.Run(fmt.Sprint(hours, "h"), func(b *testing.B) {
			dir := write(b, scene{channels: 64})
			extend(b, dir, hours)
			var heap float64
			var err error
			for b.Loop() {
				heap = peakHeap(func() { _, err = Write(b.Context(), dir, annotations.Options{}) })
				must(b, err)
			}
			path := filepath.Join(dir, FileName)
			file, err := os.Stat(path)
			must(b, err)
			browser := webtest.Start(b)
			start := time.Now()
			browser.Open(fileURL(path), 1280)
			b.ReportMetric(time.Since(start).Seconds(), "s-to-open")
			b.ReportMetric(heap, "MB-heap")
			b.ReportMetric(float64(file.Size())/1e6, "MB-page")
		})
	}
}

// The page has the most of everything, and more channels and atoms than it shows.
func TestThePageStaysUnder10MB(t *testing.T) {
	dir := write(t, scene{edit: func(rows *store.Rows) {
		events := rows.Events
		rows.Atoms, rows.Events = nil, nil
		for id := range int32(2 * atomsShown) {
			for version := range int64(2 * versionsShown) {
				rows.Atoms = append(rows.Atoms, store.Atom{Model: "night", Atom: id, DictionaryVersion: version, RateHz: fitRate, Waveform: sim.Spindle(2 * pointsShown)})
			}
			for _, e := range events {
				e.Atom = id
				rows.Events = append(rows.Events, e)
			}
		}
		for c := range 2 * channelsListed {
			rows.Recordings = append(rows.Recordings, store.Recording{Recording: "night", Channel: fmt.Sprintf("%0100d", c), Model: "night"})
		}
	}})
	file, err := os.Stat(report(t, dir))
	must(t, err)
	if t.Log(file.Size(), "bytes"); file.Size() > 5e6 {
		t.Error("that leaves no room for numbers of twice the length, as volts have")
	}
}
