//go:build unix

package processes

import (
	"context"
	"errors"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline"
)

// fillingDisk takes half of each write while it is full.
type fillingDisk struct {
	store.Disk
	full     atomic.Bool
	refusals atomic.Int64
}

type fillingFile struct {
	store.File
	disk *fillingDisk
}

func (d *fillingDisk) Create(path string) (store.File, error) {
	file, err := d.Disk.Create(path)
	return fillingFile{file, d}, err
}

func (f fillingFile) Write(data []byte) (int, error) {
	if !f.disk.full.Load() {
		return f.File.Write(data)
	}
	f.disk.refusals.Add(1)
	n, _ := f.File.Write(data[:len(data)/2])
	return n, syscall.ENOSPC
}

func TestAFullDiskAcksNothingAndRecovers(t *testing.T) {
	long(t)
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 2, 200, 7)
	p, path, disk := rig.Started(t, frozen...), signal.File(t, "night"), new(fillingDisk)
	p.StartStages("segmenter", "fitter")
	p.Ingest(path, signal).Start().Succeeds()
	results := p.Until("all results", func(s *monitor.Snapshot) bool { return s.Stages[segmenters].Bytes+s.Stages[fitters].Bytes == 0 }).Stages[sinks]

	opts := bus.Defaults()
	opts.URL = p.URL
	b, err := bus.Dial(t.Context(), opts, "sink", false)
	rig.Check(t, err)
	defer b.Close()
	rig.Check(t, b.Join(t.Context(), nil))
	disk.full.Store(true)
	sink, ended := &pipeline.Sink{Bus: b, Dir: p.Out, FS: disk, RollEvery: 100 * time.Millisecond}, make(chan error, 1)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go func() { ended <- sink.Run(ctx) }()
	rig.Await(t, "the sink to report the disk", func() bool { return errors.Is(sink.Healthy(), syscall.ENOSPC) })
	refusals := disk.refusals.Load()
	rig.Await(t, "several more attempts", func() bool { return disk.refusals.Load() >= refusals+3 })
	if now := p.Snapshot().Stages[sinks]; now.Bytes != results.Bytes || store.HoldsResults(p.Out) {
		t.Fatalf("the queue went from %+v to %+v with nothing stored", results, now)
	}

	disk.full.Store(false)
	p.Finish().Equal(rig.ReadTables(t, signal.Run(t, append(frozen, path)...)))
	rig.Check(t, sink.Healthy())
	if stop(); !errors.Is(<-ended, context.Canceled) {
		t.Error("the sink did not run until it was stopped")
	}
}

func TestABrokerThatCannotWriteEndsAndLosesNothing(t *testing.T) {
	long(t)
	frozen, signal := rig.Frozen(t), rig.Simulate(t, 250, 2, 200, 24)
	p, path := rig.New(t, frozen...), signal.File(t, "night")
	cramped := rig.Command(t, "sh", append([]string{"-c", `ulimit -f 200 && exec "$0" "$@"`, p.Broker.Path}, p.Broker.Args...)...).Start()
	p.StartStages("segmenter", "fitter", "sink")
	ingest := p.Ingest(path, signal, "--chunk", "1000").Start()
	cramped.Fails(1, "make room for --store")
	p.Broker.Start()
	ingest.Succeeds()
	p.Finish().Equal(rig.ReadTables(t, signal.Run(t, append(frozen, path)...)))
}

func TestWithoutASinkEveryStageWaitsInBoundedQueues(t *testing.T) {
	long(t)
	const blocked = "acscflow_blocked_seconds_total"
	signal := rig.Simulate(t, 250, 8, 2000, 8)
	p := rig.Started(t, append(rig.Frozen(t), "--queue-size", "4MiB", "--weight-stride", "1")...)
	stages := p.StartStages("segmenter", "fitter")
	ingest := p.Ingest(signal.File(t, "night"), signal).Start()
	for _, stage := range []*rig.Process{stages[1], stages[0], ingest} {
		stage.AwaitMetric(blocked, stage.Metric(blocked)+0.5)
	}
	awaitFault(t, stages[1], "the results queue takes no more")
	for i, stage := range p.Snapshot().Stages {
		// The raw queue grows until one largest message fits beside the chunks that unfinished trials need.
		if int64(stage.Bytes) > stage.Limit || stage.Limit != 4<<20 && (i != segmenters || stage.Limit > 8<<20) {
			t.Errorf("a queue has outgrown --queue-size: %+v", stage)
		}
	}
	// A batch whose result only waits for room must not be taken for one that kills fitters.
	for range 13 {
		stages[1].Stop()
		stages[1].Start().AwaitMetric(blocked, 0.001)
	}
	p.StartStages("sink")
	ingest.Succeeds()
	tables := p.Finish()
	tables.Covers("night", signal)
	tables.Consistent()
}

func TestLiveSamplesThatAreDroppedBecomeAGap(t *testing.T) {
	long(t)
	signal := rig.Simulate(t, 250, 8, 500, 9)
	p := rig.Started(t, append(rig.Frozen(t), "--queue-size", "4MiB")...)
	ingest, input := p.Live("bed", signal, "--on-overrun", "drop", "--channels", "ch0")
	sent, frames := 0, signal.Frames(0, signal.Len())
	for ; ingest.Metric("acscflow_samples_dropped_total") == 0; sent += signal.Len() {
		_, err := input.Write(frames)
		rig.Check(t, err)
	}
	ingest.AwaitLog("outruns the pipeline")
	p.StartStages("segmenter --stall 1h", "fitter", "sink")
	rig.Await(t, "the ingest to catch up", func() bool {
		return ingest.Metric("acscflow_samples_ingested_total")+ingest.Metric("acscflow_samples_dropped_total")/8 == float64(sent)
	})
	dropped := int64(ingest.Metric("acscflow_samples_dropped_total") / 8)
	send(t, input, signal, 0, 20)
	rig.Check(t, input.Close())
	ingest.Succeeds()

	var missing int64
	for _, gap := range p.Finish().Gaps {
		if gap.Reason == "missing" {
			missing += gap.Stop - gap.Start
		}
	}
	if missing != dropped {
		t.Errorf("%d samples were dropped, and the gaps hold %d", dropped, missing)
	}
}
