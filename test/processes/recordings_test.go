//go:build unix

package processes

import (
	"fmt"
	"io"
	"slices"
	"syscall"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

func TestSegmentersShareRecordingsAndTakeOverEachOthers(t *testing.T) {
	long(t)
	const recordings = 12
	p, signal := rig.Started(t, "--model", "ward", "--warm-up", "20s"), rig.Simulate(t, 250, 1, 60, 16)
	stages := p.StartStages("segmenter --stall 1h", "segmenter --stall 1h", "fitter", "fitter", "sink")
	leaver := p.Stage("segmenter", "--stall", "1h").Start().AwaitLog("joined the pipeline")
	name := func(i int) string { return fmt.Sprintf("bed %d/ü.*>", i) }
	ingests, inputs := make([]*rig.Process, recordings), make([]io.WriteCloser, recordings)
	for i := range recordings {
		ingests[i], inputs[i] = p.Live(name(i), signal)
		send(t, inputs[i], signal, 0, 30)
	}
	var owned []float64
	rig.Await(t, "an owner for each recording", func() bool {
		owned = []float64{stages[0].Metric("acscflow_recordings"), stages[1].Metric("acscflow_recordings"), leaver.Metric("acscflow_recordings")}
		return owned[0]+owned[1]+owned[2] == recordings
	})
	if slices.Max(owned) == recordings {
		t.Errorf("one segmenter took them all: %v", owned)
	}
	leaver.Stop()
	for i := range recordings {
		send(t, inputs[i], signal, 30, 60)
		rig.Check(t, inputs[i].Close())
		ingests[i].Succeeds()
	}
	tables := p.Finish()
	tables.Consistent()
	for i := range recordings {
		tables.Covers(name(i), signal)
	}
	if models := p.Snapshot().Models; len(models) != 1 || models[0].Name != "ward@250Hz" {
		t.Errorf("%d models, where --model asks for one", len(models))
	}
	rig.Await(t, "finished recordings to leave no consumer", func() bool {
		raw, err := p.Bus().Info(t.Context(), bus.Raw)
		return err == nil && raw.State.Consumers == 0
	})
}

func TestIngestResumesAFileWhereItStopped(t *testing.T) {
	long(t)
	const sent = "acscflow_samples_ingested_total"
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 4, 1200, 17)
	p, path := rig.Started(t, append(frozen, "--queue-size", "4MiB")...), signal.File(t, "night")
	ingest := p.Ingest(path, signal).Start()
	ingest.AwaitMetric("acscflow_blocked_seconds_total", 0.1) // the file is larger than the queue
	reached := ingest.Metric(sent) / 4 / 250
	ingest.Signal(syscall.SIGINT)
	ingest.Fails(1, "the same command resumes it")

	// A file's sender may pause for longer than --stall without moving a seam.
	stages := p.StartStages("segmenter --stall 1ms", "fitter", "sink")
	p.Until("the segmenter to catch up", func(s *monitor.Snapshot) bool { return hasEvents(s) && s.Stages[segmenters].Waiting == 0 })
	ingest.Start().AwaitLog(fmt.Sprintf("after %.1f s", reached)).Succeeds()
	tables := p.Finish()
	tables.Equal(rig.ReadTables(t, signal.Run(t, append(frozen, path)...)))

	cut := stages[0].Metric("acscflow_trials_cut_total")
	ingest.Start().AwaitLog("after 1200.0 s").Succeeds()
	p.Finish().Equal(tables)
	if again := stages[0].Metric("acscflow_trials_cut_total"); again != cut {
		t.Errorf("sending a finished file again cut %g more trials", again-cut)
	}
}

func TestAStalledStreamIsFlushedAndGoesOn(t *testing.T) {
	long(t)
	p, signal := rig.Started(t), rig.Simulate(t, 250, 2, 50, 18)
	p.StartStages("segmenter --stall 300ms", "fitter", "sink")
	ingest, input := p.Live("bed", signal, "--chunk", "25")
	storedUpTo := func(second int) {
		rig.Await(t, fmt.Sprint("the trials up to second ", second), func() bool {
			rows, _ := store.Collect(store.TrialWeights(p.Out)) // there may be none yet
			samples := 0
			for _, row := range rows {
				samples += int(row.Samples)
			}
			return samples == 2*second*signal.Rate
		})
	}
	send(t, input, signal, 0, 33) // less than the warm-up, too
	storedUpTo(33)
	send(t, input, signal, 33, 50)
	storedUpTo(50)
	ingest.Kill()
	tables := p.Finish()
	tables.Covers("bed", signal)
	tables.Consistent()

	// A new ingest cannot know how many samples the dead one missed, so it leaves a gap.
	ingest, input = p.Live("bed", signal)
	send(t, input, signal, 0, 10)
	rig.Check(t, input.Close())
	ingest.Succeeds()
	tables = p.Finish()
	samples := 0
	for _, row := range tables.Weights {
		samples += int(row.Samples)
	}
	if samples != 2*60*signal.Rate || len(tables.Gaps) != 2 || tables.Gaps[0].Start != int64(signal.Len()) {
		t.Errorf("%d samples are stored, with the gaps %+v", samples, tables.Gaps)
	}
}
