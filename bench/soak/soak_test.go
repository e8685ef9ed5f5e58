// Package soak replays 8 channels through the processes, a day at 250 Hz or a week at 50 Hz, and checks that nothing grows:
//
//	go test ./bench/soak -bench Day -benchtime 1x -timeout 1h -v [-hours 24] [-chunk 250]
//	go test ./bench/soak -bench Week -benchtime 1x -timeout 1h -v
package soak

import (
	"flag"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

const (
	channels  = 8
	mostFiles = 99
	steps     = 12 // in an hour
)

var (
	hours = flag.Int("hours", 24, "hours of signal")
	chunk = flag.Int("chunk", 250, "samples in a chunk of the day")
	// An hour of this signal announces about 5 MiB, so that the limit is reached as early as a day would reach --events-age.
	eventsSize = flag.String("events-size", "4MiB", "most events kept for replay")
)

func TestMain(m *testing.M) { rig.Main(m) }

// gauge is one thing that must not grow, with its peak in each hour.
type gauge struct {
	name  string
	read  func() float64
	slack float64 // by which it may wander
	peaks []float64
}

func BenchmarkDay(b *testing.B) {
	for b.Loop() {
		soak(b, replay{hours: *hours, rate: 250, chunk: *chunk, rollEvery: "250ms"})
	}
}

// The rate changes neither the number of trials nor that of events, and so hardly the files.
func BenchmarkWeek(b *testing.B) {
	for b.Loop() {
		soak(b, replay{hours: 7 * 24, rate: 50, chunk: 3000, rollEvery: "10ms"})
	}
}

type replay struct {
	hours, rate, chunk int
	rollEvery          string
}

func soak(b *testing.B, r replay) {
	p := rig.Started(b, "--failover", "10s", "--events-size", *eventsSize)
	// The replay is some thousand times faster than life, so the sink's clock is shortened with it.
	stages := p.StartStages("segmenter --stall 1h", "fitter", "fitter", "sink --roll-every "+r.rollEvery)
	layout := rig.Signal{Rate: r.rate, Channels: make([][]float64, channels)}
	ingest, input := p.Live("bed", layout, "--chunk", fmt.Sprint(r.chunk))

	gauges := []*gauge{{name: "store MB", slack: 16, read: func() float64 { _, bytes := measure(p.Store, ""); return bytes / 1e6 }}}
	for name, process := range map[string]*rig.Process{"broker": p.Broker, "ingest": ingest, "segmenter": stages[0], "fitter": stages[1], "sink": stages[3]} {
		gauges = append(gauges,
			&gauge{name: name + " MB", slack: 16, read: func() float64 { return process.Metric("process_resident_memory_bytes") / 1e6 }},
			&gauge{name: name + " goroutines", slack: 8, read: func() float64 { return process.Metric("go_goroutines") }},
			&gauge{name: name + " open files", slack: 8, read: func() float64 { return process.Metric("process_open_fds") }})
	}
	peakFiles := 0
	for hour := range r.hours {
		signal := rig.Simulate(b, r.rate, channels, 3600, uint64(hour))
		for step := range steps {
			_, err := input.Write(signal.Frames(step*signal.Len()/steps, (step+1)*signal.Len()/steps))
			rig.Check(b, err)
			// As in life, the source does not run ahead of the pipeline.
			ingest.AwaitMetric("acscflow_samples_ingested_total", float64((hour*steps+step+1)*signal.Len()/steps*channels))
			p.CatchUp()
			files, _ := measure(p.Out, ".parquet")
			peakFiles = max(peakFiles, files)
			for _, g := range gauges {
				if step == 0 {
					g.peaks = append(g.peaks, 0)
				}
				g.peaks[hour] = max(g.peaks[hour], g.read())
			}
		}
	}
	cpu, all := map[string]float64{}, 0.0
	for name, processes := range map[string][]*rig.Process{"broker": {p.Broker}, "ingest": {ingest}, "segmenter": stages[:1], "fitters": stages[1:3], "sink": stages[3:]} {
		for _, process := range processes {
			cpu[name] += process.Metric("process_cpu_seconds_total")
		}
		all += cpu[name]
		b.ReportMetric(cpu[name], name+"-cpu-s")
	}
	b.ReportMetric((all-cpu["fitters"])/cpu["fitters"], "others/fitters")
	b.ReportMetric(all/float64(r.hours), "cpu-s/hour")
	rig.Check(b, input.Close())
	ingest.Succeeds()
	end := p.Drain()
	judge(b, gauges)

	var samples int64
	for row, err := range store.TrialWeights(p.Out) {
		rig.Check(b, err)
		samples += int64(row.Samples)
	}
	if want := int64(r.hours) * 3600 * int64(r.rate) * channels; samples != want || end.DeadLetters > 0 {
		b.Errorf("%d of %d samples are stored, with %d dead letters", samples, want, end.DeadLetters)
	}
	files, bytes := measure(p.Out, ".parquet")
	b.Logf("%d events; %.0f commits left %d Parquet files of %.0f MB in all, and %d at most", end.Events, stages[3].Metric("acscflow_commits_total"), files, bytes/1e6, peakFiles)
	if max(files, peakFiles) > mostFiles {
		b.Errorf("there were more than %d files", mostFiles)
	}
}

// judge compares the last quarter of the time with the first, less its first hour.
func judge(b *testing.B, gauges []*gauge) {
	slices.SortFunc(gauges, func(a, b *gauge) int { return strings.Compare(a.name, b.name) })
	hours := len(gauges[0].peaks)
	quarter := max(hours/4, 2)
	for _, g := range gauges {
		fmt.Printf("%-22s%4.0f\n", g.name, g.peaks)
		if early, late := slices.Max(g.peaks[1:quarter]), slices.Max(g.peaks[hours-quarter:]); late > early+g.slack {
			b.Errorf("%s grew from %.0f to %.0f", g.name, early, late)
		}
	}
}

func measure(dir, suffix string) (files int, bytes float64) {
	_ = filepath.Walk(dir, func(path string, info fs.FileInfo, _ error) error { // files come and go meanwhile
		if info != nil && !info.IsDir() && strings.HasSuffix(path, suffix) {
			files, bytes = files+1, bytes+float64(info.Size())
		}
		return nil
	})
	return files, bytes
}
