// Package ward measures a pipeline at the size of a hospital ward, with its stages behind a relay that delays them:
//
//	go test ./bench/ward -bench . -benchtime 1x -timeout 30m -v [-beds 200] [-channels 8] [-time 5m]
package ward

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

var (
	bedCount = flag.Int("beds", 200, "`number` of beds; half as many start at once")
	channels = flag.Int("channels", 8, "`number` of channels of each")
	duration = flag.Duration("time", 5*time.Minute, "how long the ward is live")
	fitters  = flag.Int("fitters", 4, "`number` of fitters, each with one worker")
)

func TestMain(m *testing.M) { rig.Main(m) }

func (w *ward) startFitters() []*rig.Process {
	return w.StartStages(slices.Repeat([]string{"fitter --workers 1"}, *fitters)...)
}

func cpuSeconds(processes []*rig.Process) (total float64) {
	for _, process := range processes {
		total += process.Metric("process_cpu_seconds_total")
	}
	return total
}

// Each bed has a dictionary of its own, which goes on learning.
func BenchmarkWard(b *testing.B) {
	w := newWard(b, *channels)
	stages := map[string][]*rig.Process{
		"broker": {w.Broker}, "segmenter": w.StartStages("segmenter --stall 1h"), "fitters": w.startFitters(), "sink": w.StartStages("sink --roll-every 1m"),
	}
	beds := w.admit(*bedCount)
	w.settle(beds)
	before := map[string]float64{}
	for name, processes := range stages {
		before[name] = cpuSeconds(processes)
	}
	ctx, cancel := context.WithTimeout(b.Context(), *duration)
	defer cancel()
	w.goLive(ctx, beds)
	<-ctx.Done()
	end := time.Now()
	for name, processes := range stages {
		b.ReportMetric((cpuSeconds(processes)-before[name])/duration.Seconds(), name+"-cores")
		b.ReportMetric(processes[0].Metric("process_resident_memory_bytes")/1e6, name+"-MB")
	}
	s := w.Snapshot()
	b.Logf("%d events were announced, of which %d are kept, over %.0f s", s.Events, s.Retained, s.RetainedS)
	if p99, _ := w.delays(w.finish(), beds, end); p99 >= time.Second {
		b.Errorf("the processing delay is %v at p99", p99)
	}
}

// Beds start at once beside a settled one. When all have dictionaries, a second segmenter joins, and then the sink is killed.
func BenchmarkAdmissionsAndFailures(b *testing.B) {
	w := newWard(b, *channels)
	first := w.StartStages("segmenter --stall 1h")[0]
	w.startFitters()
	sink := w.Stage("sink", "--roll-every", "10s").Start().AwaitLog("joined the pipeline")
	settled := w.admit(1)
	w.settle(settled)
	// Under another path it has to wait for the lease, as it would on another machine.
	link := filepath.Join(b.TempDir(), "mounted")
	rig.Check(b, os.Symlink(w.Out, link))
	standby := w.Stage("sink", "--standby", "--out", link, "--roll-every", "10s").Start().AwaitLog("standing by")

	ctx, cancel := context.WithCancel(b.Context())
	defer cancel()
	began := time.Now()
	w.goLive(ctx, settled)
	w.goLive(ctx, w.admit(*bedCount/2))
	rig.Await(b, "every bed's events", func() bool {
		time.Sleep(time.Second)
		w.mu.Lock()
		defer w.mu.Unlock()
		heard := map[string]bool{}
		for _, a := range w.arrivals {
			heard[a.event.Recording] = true
		}
		return len(heard) == len(w.beds)
	})
	w.Until("the backlog to clear", func(s *monitor.Snapshot) bool { return s.Stages[1].InHand+s.Stages[1].Waiting < 10 })
	admitted := time.Now()
	b.ReportMetric(admitted.Sub(began).Seconds(), "s-until-all-settled")

	second := w.StartStages("segmenter --stall 1h")[0]
	rig.Await(b, "fair shares", func() bool {
		one, other := first.Metric("acscflow_recordings"), second.Metric("acscflow_recordings")
		return int(one+other) == len(w.beds) && max(one-other, other-one) <= 1
	})
	shared := time.Since(admitted)
	b.ReportMetric(shared.Seconds(), "s-until-shared")

	sink.Kill()
	killed := time.Now()
	rig.Await(b, "the standby to take results", func() bool {
		return strings.Contains(standby.Log(), "taking over") && standby.Metric("acscflow_trials_stored_total") > 0
	})
	takeover := time.Since(killed)
	b.ReportMetric(takeover.Seconds(), "s-until-taken-over")

	cancel()
	if _, most := w.delays(w.finish(), settled, admitted); most >= time.Second || shared > time.Minute || takeover > 2*failover {
		b.Errorf("the settled bed waited up to %v, sharing took %v, and the takeover %v", most, shared, takeover)
	}
}
