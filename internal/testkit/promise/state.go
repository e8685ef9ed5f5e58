package promise

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

// ShortSamples is the length of a short recording.
const ShortSamples = 8 * Rate

// Short returns the source of one of many short recordings.
func Short(i int) Source { return Source{Name: fmt.Sprint("short ", i), Seed: uint64(i), Unit: "uV"} }

// IngestShort sends the file of a short recording.
func (p *Pipeline) IngestShort(dir string, i int) error {
	s, path := Short(i), filepath.Join(dir, fmt.Sprint(i, ".bin"))
	if err := os.WriteFile(path, s.Frames(0, ShortSamples), 0o600); err != nil {
		return err
	}
	return p.Ingest(nil, s.Flags(path)...)
}

// IngestMany sends the files of some short recordings, and waits until they are stored.
func (p *Pipeline) IngestMany(from, to int) {
	p.t.Helper()
	var group errgroup.Group
	group.SetLimit(4)
	dir := p.t.TempDir()
	for i := from; i < to; i++ {
		group.Go(func() error { return p.IngestShort(dir, i) })
	}
	rig.Check(p.t, group.Wait())
	p.Drain()
}

// Drain waits until the queues are empty, and the raw one has no consumer.
func (p *Pipeline) Drain() {
	p.t.Helper()
	for _, queue := range []bus.Stream{bus.Raw, bus.Trials, bus.Results} {
		rig.Await(p.t, "an empty "+queue.Name(), func() bool {
			info, err := p.Bus.Info(p.t.Context(), queue)
			return err == nil && info.State.Msgs == 0 && (queue != bus.Raw || info.State.Consumers == 0)
		})
	}
}

// AwaitForgetting waits until the broker keeps at most some names whole, and returns its state's keys by kind, and their bytes.
func (p *Pipeline) AwaitForgetting(names int) (keys map[string]int, bytes uint64) {
	p.t.Helper()
	defer func() {
		if p.t.Failed() {
			p.t.Logf("the state has %d bytes, in the keys %v", bytes, keys)
		}
	}()
	rig.Await(p.t, "finished names to be forgotten", func() bool {
		stream, err := p.Bus.JS.Stream(p.t.Context(), "KV_acsc_state")
		rig.Check(p.t, err)
		info, err := stream.Info(p.t.Context(), jetstream.WithSubjectFilter(">"))
		rig.Check(p.t, err)
		keys, bytes = map[string]int{}, info.State.Bytes
		for subject := range info.State.Subjects {
			keys[strings.Split(subject, ".")[2]]++
		}
		return max(keys[runs.KeyKind], keys["cursors"], keys["source"], keys["sent"]) <= names
	})
	return keys, bytes
}
