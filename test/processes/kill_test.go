//go:build unix

package processes

import (
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const chaosKills = 25

func TestKillsChangeNoRowWithAFrozenDictionary(t *testing.T) {
	long(t)
	rig.Chaos(t, chaosKills, true, 1)
}

func TestKillsLoseAndDoubleNothingWhileLearning(t *testing.T) {
	long(t)
	rig.Chaos(t, chaosKills, false, 2)
}

func TestABatchThatComesAgainAfterTheDuplicateWindowIsStoredOnce(t *testing.T) {
	long(t)
	const window = 100 * time.Millisecond
	p, signal := rig.Started(t), rig.Simulate(t, 250, 2, 300, 3)
	sink := p.StartStages("segmenter", "sink")[1]
	for _, name := range []bus.Stream{bus.Trials, bus.Results, bus.Events} {
		info, err := p.Bus().Info(t.Context(), name)
		rig.Check(t, err)
		info.Config.Duplicates = window
		_, err = p.Bus().JS.UpdateStream(t.Context(), info.Config)
		rig.Check(t, err)
	}
	p.Ingest(signal.File(t, "night"), signal).Start().Succeeds()
	var first *jetstream.RawStreamMsg
	rig.Await(t, "a batch", func() bool {
		first, _ = p.Bus().Peek(t.Context(), bus.Trials, schemas.TrialsSubject("night"), 0)
		return first != nil
	})
	p.StartStages("fitter")
	before, announced := p.Finish(), p.Snapshot()
	if announced.Models[0].Version < 2 {
		t.Fatal("the dictionary has not moved on, so the second result would equal the first")
	}

	time.Sleep(2 * window)
	p.Broker.Kill()
	sink.Kill()
	p.Broker.Start()
	sink.Start()
	rig.Check(t, p.Bus().Publish(t.Context(), first.Subject, first.Data))
	sink.AwaitMetric("acscflow_trials_repeated_total", 1)
	p.Finish().Equal(before)
	if now := p.Snapshot().Events; now != announced.Events {
		t.Errorf("the second result's events were announced: %d, then %d", announced.Events, now)
	}
}

func TestAnotherFitterTakesOverAColdStart(t *testing.T) {
	long(t)
	p, signal := rig.Started(t), rig.Simulate(t, 250, 4, 150, 4)
	p.StartStages("segmenter --stall 1h", "sink")
	ingest, input := p.Live("bed", signal)

	waiting := p.Stage("fitter").Start()
	send(t, input, signal, 0, 30)
	p.Until("a fitter to wait for the first minute", func(s *monitor.Snapshot) bool { return s.Stages[fitters].InHand > 0 })
	waiting.Kill()

	learning := p.Stage("fitter", "--workers", "1").Start()
	send(t, input, signal, 30, 150)
	learning.AwaitLog("learning the first dictionary").Kill()
	t.Logf("%d dictionaries were stored before the second kill", len(p.Snapshot().Models))

	p.StartStages("fitter", "fitter")
	rig.Check(t, input.Close())
	ingest.Succeeds()
	tables := p.Finish()
	tables.Covers("bed", signal)
	tables.Consistent()
}

// A process that was only suspended wakes up believing that the work is still its own.
func TestProcessesThatWakeUpAfterTheirWorkWasTakenChangeNoRow(t *testing.T) {
	long(t)
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 2, 240, 5)
	p := rig.Started(t, frozen...)
	sleepers := p.StartStages("segmenter --stall 1h", "fitter", "sink")
	ingest, input := p.Live("bed", signal, "--chunk", "250")
	send(t, input, signal, 0, 80)
	p.Until("events", hasEvents)
	for _, sleeper := range sleepers {
		sleeper.Signal(syscall.SIGSTOP)
	}
	send(t, input, signal, 80, 160)
	p.StartStages("segmenter --stall 1h", "fitter")[1].AwaitMetric("acscflow_trials_coded_total", 1)
	for _, sleeper := range sleepers {
		sleeper.Signal(syscall.SIGCONT)
	}
	send(t, input, signal, 160, 240)
	rig.Check(t, input.Close())
	ingest.Succeeds()
	p.Finish().Equal(rig.ReadTables(t, signal.Run(t, append(frozen, signal.File(t, "bed"))...)))
}

// A backlog's chunks are sent before the earlier ones are confirmed, so a kill leaves ingest unsure of many at once.
func TestKillsOfTheBrokerDuringABacklogChangeNoRow(t *testing.T) {
	long(t)
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 2, 240, 6)
	p := rig.Started(t, frozen...)
	p.StartStages("segmenter --stall 1h", "fitter", "sink")
	ingest, input := p.Live("bed", signal, "--chunk", "2")
	send(t, input, signal, 0, 240)
	for _, seconds := range []float64{10, 100} {
		ingest.AwaitMetric("acscflow_samples_ingested_total", seconds*250*2)
		p.Broker.Kill()
		p.Broker.Start()
	}
	rig.Check(t, input.Close())
	ingest.Succeeds()
	p.Finish().Equal(rig.ReadTables(t, signal.Run(t, append(frozen, signal.File(t, "bed"))...)))
}
