//go:build unix

package processes

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
)

func TestASecondBrokerOrSinkIsRefused(t *testing.T) {
	long(t)
	p := rig.Started(t, "--failover", "3s")
	rig.Acscflow(t, "broker", "--listen", rig.FreeAddress(t), "--store", p.Store).Start().Fails(1, "another broker is using")
	rig.Acscflow(t, "broker", "--listen", strings.TrimPrefix(p.URL, "nats://"), "--store", t.TempDir()).Start().Fails(1, "check --listen")

	p.StartStages("sink")
	p.Until("the sink", func(s *monitor.Snapshot) bool { return s.Stages[sinks].Workers == 1 })
	p.Stage("sink").Start().Fails(1, "another process is writing to")
	p.Stage("sink", "--out", t.TempDir()).Start().Fails(1, "another sink is storing")
	p.Drain()
}

func TestSettingsThatDisagreeAreRefused(t *testing.T) {
	long(t)
	p, signal := rig.Started(t), rig.Simulate(t, 250, 1, 10, 10)
	p.StartStages("segmenter --highpass 2", "fitter --atoms 2")
	p.Stage("segmenter").Start().Fails(2, `has --highpass=\"1\", but the pipeline on this broker has --highpass=\"2\"`)
	p.Stage("fitter", "--atoms", "4").Start().Fails(2, "--atoms")
	p.Stage("sink", "--alpha", "2").Start().Fails(2, "--alpha")
	p.Ingest(signal.File(t, "night"), signal, "--atoms", "4").Start().Fails(2, "--atoms")
	p.Ingest(signal.File(t, "slow"), signal, "--rate", "3").Start().Fails(2, "Hz")

	p.Ingest(signal.File(t, "night"), signal).Start().Succeeds()
	p.Ingest(rig.Simulate(t, 250, 1, 10, 11).File(t, "night"), signal).Start().Fails(2, "from other data")
	p.StartStages("fitter --atoms 2", "sink")
	p.Finish().Covers("night", signal)
}

func TestADictionaryThatSuitsNoRecordingStopsTheFitterAndLosesNothing(t *testing.T) {
	long(t)
	p, signal := rig.Started(t), rig.Simulate(t, 100, 1, 20, 25)
	p.StartStages("segmenter")
	p.Ingest(signal.File(t, "night"), signal).Start().Succeeds()
	p.Stage("fitter", rig.Frozen(t)...).Start().Fails(2, "holds atoms at 250 Hz")
	if s := p.Snapshot(); s.DeadLetters > 0 || s.Stages[fitters].Waiting == 0 {
		t.Errorf("the batch has left its queue: %+v", s)
	}
}

func TestResetStartsAnew(t *testing.T) {
	long(t)
	p, signal := rig.Started(t), rig.Simulate(t, 250, 1, 70, 12)
	path, tail := signal.File(t, "night"), p.Command("tail", "--json").Start().AwaitLog("holds no pipeline")
	p.Command("status").Start().Fails(1, "holds no pipeline")
	p.Ingest(path, signal).Start().Succeeds()
	p.Command("reset").Start().Fails(1, "not stored yet")

	old := []*rig.Process{p.Stage("segmenter").Start(), p.Stage("fitter").Start(), p.Stage("sink").Start()}
	first := p.Finish()
	rig.Printed(tail, len(first.Events))
	p.Command("reset").Start().Fails(1, "stages are still running (fitter, segmenter, sink)")
	p.Command("reset", "--force").Start().Succeeds()
	for _, stage := range old {
		stage.Fails(1, "no longer holds this pipeline")
	}

	p.Flags = append(p.Flags, "--atoms", "2")
	p.Stage("sink").Start().Fails(2, "holds the results of another pipeline")
	p.Out = filepath.Join(t.TempDir(), "out")
	p.StartStages("segmenter", "fitter", "sink")
	p.Ingest(path, signal).Start().Succeeds()
	second := p.Finish()
	second.Covers("night", signal)
	both := append(first.Events, second.Events...)
	rig.SameRows(t, "the subscriber's events", rig.Printed(tail, len(both)), both)
}

func TestStagesStopWhenTheBrokerComesBackWithoutItsStore(t *testing.T) {
	long(t)
	p := rig.Started(t)
	stages := p.StartStages("segmenter", "fitter", "sink")
	p.Broker.Kill()
	rig.Check(t, os.RemoveAll(p.Store))
	p.Broker.Start()
	for _, stage := range stages {
		stage.Fails(1, "restarted without its store")
	}
}
