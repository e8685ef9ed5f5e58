// Package chaos kills a pipeline's processes 200 times over, and checks that nothing is lost or doubled:
//
//	go test ./bench/chaos -bench . -benchtime 1x -timeout 30m -v [-kills 200] [-seed 1] [-released PROGRAM]
package chaos

import (
	"flag"
	"path/filepath"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
)

var (
	kills    = flag.Int("kills", 200, "number of SIGKILLs")
	seed     = flag.Uint64("seed", 1, "seeds the signal, the pauses and the victims")
	released = flag.String("released", "", "`path` of an earlier release's acscflow, for BenchmarkUpgrade")
)

func TestMain(m *testing.M) { rig.Main(m) }

func BenchmarkFrozen(b *testing.B) {
	for b.Loop() {
		rig.Chaos(b, *kills, true, *seed)
	}
}

func BenchmarkLearning(b *testing.B) {
	for b.Loop() {
		rig.Chaos(b, *kills, false, *seed)
	}
}

// An earlier release is killed in mid-stream, with hundreds of files in its folder, and this one goes on from there.
func BenchmarkUpgrade(b *testing.B) {
	if *released == "" {
		b.Skip("needs -released")
	}
	for b.Loop() {
		p, signal := rig.New(b), rig.Simulate(b, 250, 4, 6*3600, *seed)
		path := signal.File(b, "night")
		old := []*rig.Process{rig.Command(b, *released, p.Broker.Args...).Start()}
		for _, stage := range []*rig.Process{p.Stage("segmenter"), p.Stage("fitter"), p.Stage("sink", "--roll-size", "64KiB"), p.Ingest(path, signal)} {
			old = append(old, rig.Command(b, *released, append([]string{filepath.Base(stage.Path), "--queue-size", "8MiB"}, stage.Args...)...).Start())
		}
		files := func() int {
			found, _ := filepath.Glob(filepath.Join(p.Out, "[a-z]*", "*", "*.parquet")) // the pattern is sound
			return len(found)
		}
		rig.Await(b, "300 files", func() bool { return files() >= 300 })
		if !old[4].Running() {
			b.Fatal("the file was through before the kill")
		}
		for _, process := range old {
			process.Kill()
		}
		before, kept := files(), rig.ReadTables(b, p.Out).Events

		p.Broker.Start()
		p.Stage("sink", "--out", b.TempDir()).Start().Fails(2, "lacks results")
		sink := p.StartStages("segmenter", "fitter", "sink")[2]
		p.Ingest(path, signal).Start().Succeeds()
		tables := p.Finish()
		sink.Stop()
		tables.Covers("night", signal)
		tables.Consistent()
		rig.SameRows(b, "the earlier release's events", tables.Events[:len(kept)], kept)
		b.Logf("%d events in %d files became %d in %d", len(kept), before, len(tables.Events), files())
	}
}

// A hundred fitters share one dictionary. The metrics say how often they got in each other's way.
func BenchmarkHundredFitters(b *testing.B) {
	for b.Loop() {
		p, signal := rig.Started(b, "--failover", "30s"), rig.Simulate(b, 250, 8, 7200, *seed)
		fitters := p.StartStages(slices.Repeat([]string{"fitter --workers 1"}, 100)...)
		p.StartStages("segmenter", "sink")
		p.Ingest(signal.File(b, "night"), signal).Start().Succeeds()
		tables := p.Finish()
		tables.Covers("night", signal)
		tables.Consistent()
		var busy, updates, conflicts float64
		for _, fitter := range fitters {
			busy += min(fitter.Metric("acscflow_trials_coded_total"), 1)
			updates += fitter.Metric("acscflow_dictionary_updates_total")
			conflicts += fitter.Metric("acscflow_dictionary_conflicts_total")
		}
		b.ReportMetric(busy, "fitters-used")
		b.ReportMetric(updates, "updates")
		b.ReportMetric(conflicts, "conflicts")
	}
}
