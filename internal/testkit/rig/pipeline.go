package rig

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// Pipeline prepares the processes of one pipeline. Its methods start none unless they say so.
type Pipeline struct {
	URL, Store, Out string
	CA              string // the authority of the broker's certificate, if it has one
	Broker          *Process
	Flags           []string // for every stage

	t        testing.TB
	services []*Process // that StartStages started
	bus      *bus.Bus
	monitor  *monitor.Monitor
}

// New prepares a pipeline that fails over quickly.
func New(t testing.TB, flags ...string) *Pipeline {
	t.Helper()
	dir, address, metrics := t.TempDir(), FreeAddress(t), FreeAddress(t)
	p := &Pipeline{t: t, URL: "nats://" + address, Store: filepath.Join(dir, "broker"), Out: filepath.Join(dir, "out")}
	p.Flags = append([]string{"--failover", "1s"}, flags...)
	p.Broker = Acscflow(t, "broker", "--listen", address, "--store", p.Store, "--metrics", metrics)
	p.Broker.Metrics = metrics
	return p
}

// Started is New with the broker running.
func Started(t testing.TB, flags ...string) *Pipeline {
	t.Helper()
	p := New(t, flags...)
	p.Broker.Start().AwaitLog("the broker is ready")
	return p
}

// Stage prepares ingest, segmenter, fitter or sink, each from its own binary.
func (p *Pipeline) Stage(name string, args ...string) *Process {
	p.t.Helper()
	metrics := FreeAddress(p.t)
	common := []string{"--nats", p.URL, "--nats-ca", p.CA, "--metrics", metrics}
	if name == "sink" {
		common = append(common, "--out", p.Out, "--roll-every", "300ms")
	}
	process := Command(p.t, Program(p.t, "cmd/"+name), slices.Concat(common, p.Flags, args)...)
	process.Metrics = metrics
	return process
}

// StartStages starts stages, and waits until they have joined. Drain fails if one of them ends.
func (p *Pipeline) StartStages(names ...string) (stages []*Process) {
	p.t.Helper()
	for _, name := range names {
		fields := strings.Fields(name)
		stages = append(stages, p.Stage(fields[0], fields[1:]...).Start())
	}
	for _, stage := range stages {
		stage.AwaitLog("joined the pipeline")
	}
	p.services = append(p.services, stages...)
	return stages
}

// Ingest prepares an ingest of a file.
func (p *Pipeline) Ingest(path string, signal Signal, args ...string) *Process {
	p.t.Helper()
	return p.Stage("ingest", slices.Concat([]string{path}, signal.Flags(), args)...)
}

// Live starts an ingest of standard input, and returns the way into it.
func (p *Pipeline) Live(recording string, signal Signal, args ...string) (*Process, io.WriteCloser) {
	p.t.Helper()
	read, write, err := os.Pipe()
	Check(p.t, err)
	defer read.Close()
	p.t.Cleanup(func() { _ = write.Close() }) // perhaps for the second time
	ingest := p.Ingest("-", signal, append([]string{"--recording", recording}, args...)...)
	ingest.Stdin = read
	return ingest.Start(), write
}

// Command prepares a call of acscflow on this pipeline's broker.
func (p *Pipeline) Command(args ...string) *Process {
	p.t.Helper()
	return Acscflow(p.t, append([]string{args[0], "--nats", p.URL, "--nats-ca", p.CA}, args[1:]...)...)
}

// Bus returns the test's own connection.
func (p *Pipeline) Bus() *bus.Bus {
	p.t.Helper()
	if p.bus == nil {
		opts := bus.Defaults()
		opts.URL, opts.TLSCA = p.URL, p.CA
		ctx, cancel := context.WithTimeout(p.t.Context(), patience)
		defer cancel()
		b, err := bus.Dial(ctx, opts, "test", true)
		Check(p.t, err)
		p.t.Cleanup(b.Close)
		p.bus, p.monitor = b, monitor.New(b)
	}
	return p.bus
}

// Until returns the first snapshot for which a condition holds.
func (p *Pipeline) Until(what string, holds func(*monitor.Snapshot) bool) (s *monitor.Snapshot) {
	p.t.Helper()
	p.Bus()
	var err error
	defer func() {
		if p.t.Failed() && s != nil {
			p.t.Logf("stages: %+v\ndead letters: %+v", s.Stages, s.LatestDead)
		} else if err != nil {
			p.t.Logf("no snapshot: %v", err)
		}
	}()
	Await(p.t, what, func() bool {
		s, err = p.monitor.Snapshot(p.t.Context())
		return err == nil && holds(s)
	})
	return s
}

// Snapshot returns the pipeline's state as soon as there is one.
func (p *Pipeline) Snapshot() *monitor.Snapshot {
	p.t.Helper()
	return p.Until("a snapshot", func(*monitor.Snapshot) bool { return true })
}

// Drain waits until all that was ingested is stored. A snapshot reads the queues in the order of the flow, so it misses no message.
func (p *Pipeline) Drain() *monitor.Snapshot {
	p.t.Helper()
	return p.Until("empty queues", func(s *monitor.Snapshot) bool {
		if i := slices.IndexFunc(p.services, func(p *Process) bool { return !p.Running() }); i >= 0 {
			p.t.Fatalf("%s has ended", p.services[i])
		}
		return !slices.ContainsFunc(s.Stages, func(stage monitor.Stage) bool { return stage.Waiting+stage.InHand > 0 })
	})
}

// CatchUp waits until the stages have done what they can with a live recording's samples so far, and announced events.
func (p *Pipeline) CatchUp() {
	p.t.Helper()
	p.Until("the stages to catch up", func(s *monitor.Snapshot) bool {
		return s.Events > 0 && s.Stages[0].Waiting+s.Stages[1].Bytes+s.Stages[2].Waiting == 0
	})
}

// Finish drains the pipeline, expects no dead letter, and returns the tables.
func (p *Pipeline) Finish() *Tables {
	p.t.Helper()
	if s := p.Drain(); s.DeadLetters > 0 {
		p.t.Errorf("%d dead letters: %+v", s.DeadLetters, s.LatestDead)
	}
	return ReadTables(p.t, p.Out)
}

// Printed waits until a process has printed a number of events as JSON, and returns all that it has.
func Printed(subscriber *Process, count int) (events []schemas.Event) {
	t := subscriber.t
	t.Helper()
	Await(t, "the events of "+subscriber.String(), func() bool { return !subscriber.Running() || strings.Count(subscriber.Output(), "\n") >= count })
	for line := range strings.Lines(subscriber.Output()) {
		var event schemas.Event
		Check(t, json.Unmarshal([]byte(line), &event))
		events = append(events, event)
	}
	return events
}
