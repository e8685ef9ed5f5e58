//go:build unix

package processes

import (
	"encoding/json"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/schemas"
)

func awaitHealth(t *testing.T, status int, processes ...*rig.Process) {
	t.Helper()
	for _, process := range processes {
		rig.Await(t, "the health of "+process.String(), func() bool {
			got, _ := process.Get("/healthz")
			return got == status
		})
	}
}

func TestHealthFollowsTheBroker(t *testing.T) {
	long(t)
	p := rig.New(t)
	p.Command("status").Start().Fails(1, "no broker answers")
	rig.Acscflow(t, "health", p.Broker.Metrics).Start().Fails(1, "no process answers")
	_, port, err := net.SplitHostPort(rig.FreeAddress(t))
	rig.Check(t, err)
	fitter := p.Stage("fitter", "--metrics", port).Start().AwaitLog(`"metrics":"127.0.0.1:` + port)
	fitter.Metrics = "127.0.0.1:" + port
	stages := []*rig.Process{fitter, p.Stage("segmenter").Start(), p.Stage("sink").Start()}
	awaitHealth(t, 503, stages...)
	rig.Acscflow(t, "health", port).Start().Fails(1, "not joined yet")

	for range 2 {
		awaitHealth(t, 200, append(stages, p.Broker.Start())...)
		rig.Acscflow(t, "health", port).Start().Succeeds()
		p.Broker.Stop()
		awaitHealth(t, 503, stages...)
	}
	for _, stage := range stages {
		stage.Stop() // even without a broker
	}
}

func TestStatusMetricsAndTailTellWhatTheTablesHold(t *testing.T) {
	long(t)
	const name = "bed\x1b[2J\u009b4"
	p, signal := rig.Started(t, "--atoms", "2"), rig.Simulate(t, 250, 2, 150, 19)
	p.Ingest(signal.File(t, "night"), signal, "--recording", name, "--start-time", "2026-01-31T09:00:00Z").Start().Succeeds()
	if s := p.Snapshot().Stages[segmenters]; s.Waiting == 0 || s.LagS <= 0 || s.Workers != 0 {
		t.Errorf("without a segmenter, status says %+v", s)
	}
	if status := p.Command("status").Start().Succeeds(); !strings.Contains(status, "No fitter is running") || !strings.Contains(status, "--atoms=2") {
		t.Errorf("status says:\n%s", status)
	}
	stages := p.StartStages("segmenter", "fitter", "sink")
	tables := p.Finish()

	var s monitor.Snapshot
	rig.Check(t, json.Unmarshal([]byte(p.Command("status", "--json").Start().Succeeds()), &s))
	if len(s.Models) != 1 || s.Models[0].Version < tables.Atoms[len(tables.Atoms)-1].DictionaryVersion || len(s.Models[0].Atoms) != 2 ||
		s.Events < uint64(len(tables.Events)) || s.Stages[segmenters].LagS != 0 {
		t.Errorf("status says %+v", s)
	}
	p.Until("a worker of each stage", func(s *monitor.Snapshot) bool {
		return !slices.ContainsFunc(s.Stages, func(stage monitor.Stage) bool { return stage.Workers != 1 })
	})
	trials := float64(len(tables.Weights))
	if stages[0].Metric("acscflow_trials_cut_total") < trials || stages[1].Metric("acscflow_trials_coded_total") < trials ||
		stages[2].Metric("acscflow_trials_stored_total") != trials || stages[2].Metric("acscflow_events_total") != float64(len(tables.Events)) {
		t.Errorf("the metrics do not count the %g trials and %d events", trials, len(tables.Events))
	}

	for flags, keeps := range map[string]func(schemas.Event) bool{
		"--recording=" + name:    func(schemas.Event) bool { return true },
		"--recording=other":      func(schemas.Event) bool { return false },
		"--channel=ch0 --atom=1": func(e schemas.Event) bool { return e.Channel == "ch0" && e.Atom == 1 },
		"--min-score=20":         func(e schemas.Event) bool { return e.Score >= 20 },
	} {
		tail := p.Command(append([]string{"tail", "--replay", "--no-wait", "--json"}, strings.Split(flags, " ")...)...).Start()
		if strings.ContainsAny(tail.Succeeds(), "\x1b\u009b") {
			t.Error("the JSON holds a control character")
		}
		rig.SameRows(t, flags, rig.Printed(tail, 0), slices.DeleteFunc(slices.Clone(tables.Events), func(e schemas.Event) bool { return !keeps(e) }))
	}
	lines := p.Command("tail", "--replay", "--no-wait").Start().Succeeds()
	if strings.Count(lines, "\n") != len(tables.Events) || !strings.HasPrefix(lines, "2026-01-31T09:00:") {
		t.Errorf("tail prints %.200q", lines)
	}
	if all := lines + p.Command("status").Start().Succeeds(); strings.ContainsAny(all, "\x1b\u009b") {
		t.Error("a name's control characters reach the terminal")
	}
}

func TestAStageThatIsStoppedLeavesNothingWaitingForAFailover(t *testing.T) {
	long(t)
	p, signal := rig.Started(t, "--failover", "1h"), rig.Simulate(t, 250, 2, 200, 20)
	stages := p.StartStages("segmenter --stall 1h", "fitter", "sink --roll-every 1h")
	ingest, input := p.Live("bed", signal)
	restart := func() {
		for _, stage := range stages {
			stage.Stop()
		}
		if s := p.Snapshot(); s.Stages[segmenters].Workers+s.Stages[fitters].Workers+s.Stages[sinks].Workers > 0 {
			t.Errorf("stopped stages still count: %+v", s.Stages)
		}
		for _, stage := range stages {
			stage.Start()
		}
	}
	send(t, input, signal, 0, 30)
	p.Until("a parked batch", func(s *monitor.Snapshot) bool { return s.Stages[fitters].InHand > 0 && s.Stages[fitters].Waiting == 0 })
	restart()
	send(t, input, signal, 30, 100)
	p.CatchUp()
	restart()
	if len(rig.ReadTables(t, p.Out).Events) == 0 {
		t.Error("the sink did not store what it had taken")
	}
	send(t, input, signal, 100, 200)
	ingest.AwaitMetric("acscflow_samples_ingested_total", float64(2*signal.Len()))
	ingest.Stop() // and not the end of its input
	p.Finish().Covers("bed", signal)
}
