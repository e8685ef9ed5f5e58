//go:build unix

package processes

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline"
)

// awaitFault waits until a process gives a reason for being unhealthy in its answer, its log and its metrics.
func awaitFault(t *testing.T, process *rig.Process, reason string) {
	t.Helper()
	rig.Await(t, process.String()+" to be unhealthy since "+reason, func() bool {
		status, answer := process.Get("/healthz")
		return status == 503 && strings.Contains(answer, reason) && process.Metric("acscflow_healthy") == 0
	})
	process.AwaitLog(`"code":"unhealthy"`)
}

func TestABrokerThatRefusesEveryWriteIsUnhealthyAndSoAreItsStages(t *testing.T) {
	long(t)
	p, signal := rig.Started(t, "--queue-size", "4MiB", "--events-size", "1MiB"), rig.Simulate(t, 250, 1, 60, 44)
	stages := p.StartStages("segmenter", "fitter", "sink")
	awaitHealth(t, 200, stages...)
	ballast := make([]byte, 1<<20)
	for i := range 48 {
		_, err := p.Bus().JS.Publish(t.Context(), fmt.Sprint("$KV.acsc_state.ballast.", i), ballast)
		rig.Check(t, err)
	}
	p.Broker.Stop()
	roomy := p.Broker.Args
	p.Broker.Args = append(roomy[:len(roomy):len(roomy)], "--config", writeFile(t, "nats.conf", "jetstream { max_file_store: 47MiB }"))
	p.Broker.Start()
	for _, stage := range stages {
		awaitFault(t, stage, "insufficient resources")
	}
	awaitFault(t, p.Broker, "refuses messages")

	p.Broker.Stop()
	p.Broker.Args = roomy
	awaitHealth(t, 200, append(stages, p.Broker.Start())...)
	p.Ingest(signal.File(t, "night"), signal).Start().Succeeds()
	p.Finish().Covers("night", signal)
}

// freezingDisk makes each new file wait while it is frozen.
type freezingDisk struct {
	store.Disk
	frozen sync.RWMutex
}

func (d *freezingDisk) Create(path string) (store.File, error) {
	d.frozen.RLock()
	defer d.frozen.RUnlock()
	return d.Disk.Create(path)
}

func TestASinkWhoseDiskIsFrozenIsUnhealthyBeforeACommitIsDue(t *testing.T) {
	long(t)
	p, disk := rig.Started(t), new(freezingDisk)
	sink, ended := &pipeline.Sink{Dir: p.Out, FS: disk}, make(chan error)
	ctx, stop := context.WithCancel(t.Context())
	disk.frozen.Lock()
	go func() { ended <- pipeline.Broker{URL: p.URL, Failover: bus.Defaults().Failover / 10}.Serve(ctx, sink) }()
	rig.Await(t, "the sink to report its disk", func() bool { return strings.Contains(fmt.Sprint(sink.Healthy()), "has not finished a write") })
	disk.frozen.Unlock()
	rig.Await(t, "the sink to recover", func() bool { return sink.Healthy() == nil })
	if stop(); !errors.Is(<-ended, context.Canceled) {
		t.Error("the sink did not run until it was stopped")
	}
}
