// Package promise checks that each sample is stored once, at its time and in its unit, or is accounted for.
// It runs the program's commands inside the test's process, on a loopback broker.
package promise

import (
	"context"
	"io"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/cli"
	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// Pipeline is a broker with a segmenter, a fitter and a sink.
type Pipeline struct {
	URL, Out string
	Bus      *bus.Bus

	t       testing.TB
	monitor *monitor.Monitor

	mu      sync.Mutex
	args    map[string][]string // by stage
	running map[string][]func() // by stage: what stops each of its workers
}

// Start returns a pipeline whose recordings share one atom, which it has learnt. It stops with the test.
func Start(t testing.TB, segmenterFlags ...string) *Pipeline {
	t.Helper()
	return Empty(t).learn(segmenterFlags)
}

// StartHasty is Start with the shortest --failover, in which the sink also audits.
func StartHasty(t testing.TB, segmenterFlags ...string) *Pipeline {
	t.Helper()
	return Empty(t, "--failover", "500ms").learn(segmenterFlags)
}

func (p *Pipeline) learn(segmenterFlags []string) *Pipeline {
	p.t.Helper()
	p.StartStages([]string{"--model", "ward", "--atoms", "1"}, segmenterFlags...)
	p.Publish(Source{Name: "first", Seed: 1}.Chunk(0, 90*Rate, schemas.BoundaryEnd))
	p.Await("first")
	return p
}

// Empty returns a pipeline with only its sink.
func Empty(t testing.TB, flags ...string) *Pipeline {
	t.Helper()
	return Open(t, t.TempDir(), flags...)
}

// Open is Empty on a folder that may hold a broker's store and results, in broker and out.
func Open(t testing.TB, dir string, flags ...string) *Pipeline {
	t.Helper()
	server, err := broker.Start(context.WithoutCancel(t.Context()), broker.Options{Listen: "127.0.0.1:0", Store: filepath.Join(dir, "broker")})
	rig.Check(t, err)
	t.Cleanup(server.Close)
	p := &Pipeline{t: t, URL: server.ClientURL(), Out: filepath.Join(dir, "out")}
	p.args = map[string][]string{"sink": append([]string{"--out", p.Out, "--roll-every", "200ms", "--standby"}, flags...)}
	p.running = map[string][]func(){}
	p.start("sink")
	opts := bus.Defaults()
	opts.URL = p.URL
	p.Bus, err = bus.Dial(t.Context(), opts, "test", false)
	rig.Check(t, err)
	t.Cleanup(p.Bus.Close)
	p.monitor = monitor.New(p.Bus)
	rig.Await(t, "the pipeline", func() bool {
		s, err := p.monitor.Snapshot(t.Context())
		return err == nil && s.Stages[2].Workers > 0
	})
	return p
}

// StartStages starts a fitter and a segmenter.
func (p *Pipeline) StartStages(fitterFlags []string, segmenterFlags ...string) {
	p.args["fitter"], p.args["segmenter"] = fitterFlags, segmenterFlags
	p.start("fitter")
	p.start("segmenter")
}

// start adds a worker to a stage.
func (p *Pipeline) start(stage string) {
	ctx, cancel := context.WithCancel(p.t.Context())
	args, done := append([]string{stage}, p.args[stage]...), make(chan struct{})
	go func() {
		defer close(done)
		if err := p.Run(ctx, nil, io.Discard, args...); err != nil {
			p.t.Errorf("%s: %v", stage, err)
		}
	}()
	stop := func() {
		cancel()
		<-done
	}
	p.t.Cleanup(stop)
	p.running[stage] = append(p.running[stage], stop)
}

func (p *Pipeline) stopOldest(stage string) {
	p.running[stage][0]()
	p.running[stage] = p.running[stage][1:]
}

// suspend stops all of a stage's workers, and returns a function that starts one.
func (p *Pipeline) suspend(stage string) (resume func()) {
	for len(p.running[stage]) > 0 {
		p.stopOldest(stage)
	}
	return func() { p.start(stage) }
}

// RestartSegmenter has another segmenter go on from the checkpoints.
func (p *Pipeline) RestartSegmenter() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.suspend("segmenter")()
}

// AddSegmenter starts one that the others must share their recordings with. Beyond three, the oldest stops.
func (p *Pipeline) AddSegmenter() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.start("segmenter"); len(p.running["segmenter"]) > 3 {
		p.stopOldest("segmenter")
	}
}

// ReplaceSink has a standby take over the folder.
func (p *Pipeline) ReplaceSink() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.start("sink")
	p.stopOldest("sink")
}

// Run runs a command on the broker. The end of the context is its interrupt.
func (p *Pipeline) Run(ctx context.Context, stdin io.Reader, stdout io.Writer, args ...string) error {
	cmd := cli.Root()
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.SetArgs(append(slices.Clone(args), "--nats", p.URL))
	cmd.SetIn(stdin)
	cmd.SetOut(stdout)
	return cmd.ExecuteContext(ctx)
}

// Ingest runs an ingest to its end.
func (p *Pipeline) Ingest(stdin io.Reader, args ...string) error {
	return p.Run(p.t.Context(), stdin, io.Discard, append([]string{"ingest"}, args...)...)
}

// Begin starts an ingest, and returns once it has opened its source and joined the pipeline.
// The function that it returns interrupts it, and gives its error.
func (p *Pipeline) Begin(stdin io.Reader, args ...string) (interrupt func() error) {
	cancel, wait := p.BeginApart(stdin, args...)
	return func() error {
		cancel()
		return wait()
	}
}

// BeginApart is Begin for a test that acts between the interrupt and the ingest's end.
func (p *Pipeline) BeginApart(stdin io.Reader, args ...string) (interrupt func(), wait func() error) {
	ready, isReady := context.WithCancel(p.t.Context())
	log := zerolog.New(io.Discard).Hook(zerolog.HookFunc(func(_ *zerolog.Event, _ zerolog.Level, message string) {
		if message == "joined the pipeline" {
			isReady()
		}
	}))
	ctx, cancel := context.WithCancel(log.WithContext(p.t.Context()))
	done := make(chan error, 1)
	go func() {
		defer isReady()
		done <- p.Run(ctx, stdin, io.Discard, append([]string{"ingest"}, args...)...)
	}()
	<-ready.Done()
	return cancel, func() error { return <-done }
}

// Publish returns once the broker has confirmed the chunks.
func (p *Pipeline) Publish(chunks ...*schemas.Chunk) {
	p.t.Helper()
	for _, chunk := range chunks {
		data, err := chunk.Encode()
		rig.Check(p.t, err)
		rig.Check(p.t, p.Bus.Publish(p.t.Context(), schemas.RawSubject(chunk.Recording), data))
	}
}

// Accounts returns what status shows of the runs under a name, by recording.
func (p *Pipeline) Accounts(name string) map[string]monitor.Recording {
	p.t.Helper()
	all, err := p.monitor.Recordings(p.t.Context())
	rig.Check(p.t, err)
	accounts := map[string]monitor.Recording{}
	for _, r := range all {
		if r.Published == name {
			accounts[r.Name] = r
		}
	}
	return accounts
}

// Await returns the accounts once status says that nothing under a name is on its way.
func (p *Pipeline) Await(name string) (accounts map[string]monitor.Recording) {
	p.t.Helper()
	rig.Await(p.t, "the samples of "+name, func() bool {
		if raw, err := p.Bus.Info(p.t.Context(), bus.Raw); err != nil || raw.State.Subjects[schemas.RawSubject(name)] > 0 {
			return false
		}
		accounts = p.Accounts(name)
		for _, r := range accounts {
			if r.State == "receiving" || r.State == "coding" {
				return false
			}
		}
		return true
	})
	return accounts
}

// AwaitSamples waits until a recording under a name has taken some samples.
func (p *Pipeline) AwaitSamples(name, recording string, samples int64) {
	p.t.Helper()
	rig.Await(p.t, "samples of "+recording, func() bool { return p.Accounts(name)[recording].Samples >= samples })
}
