// Package chaos kills a pipeline's processes 200 times over, and checks that nothing is lost or doubled:
//
//	go test ./bench/chaos -bench . -benchtime 1x -timeout 30m -v [-kills 200] [-seed 1]
package chaos

import (
	"flag"
	"slices"
	"testing"

	"github.com/acscflow/acscflow/internal/testkit/rig"
)

var (
	kills = flag.Int("kills", 200, "number of SIGKILLs")
	seed  = flag.Uint64("seed", 1, "seeds the signal, the pauses and the victims")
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
