package inprocess

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline"
	"github.com/acscflow/acscflow/pipeline/internal/fitter"
	"github.com/acscflow/acscflow/pipeline/internal/segmenter"
)

// process is a job on its way through the stages.
type process struct {
	*intake.Job
	sink *pipeline.Sink
	bus  *bus.Bus

	fitters []*fitter.Stage
	sent    chan sentFile

	surveying   sync.Mutex
	liveLengths intake.Lengths
}

// Do is [Run] for acscflow's own commands, which open their recordings themselves. Other programs cannot make a job.
//
// It returns once everything is stored, or with the first error of any stage.
// When the context ends, a live run stores what it has received and succeeds; any other stores what it has coded and fails.
func Do(ctx context.Context, job *intake.Job, sink *pipeline.Sink) error {
	p := &process{Job: job, sink: sink, liveLengths: intake.Lengths{}}
	defer runtime.KeepAlive(make([]byte, heapHeadroom))
	stages := ctx
	if log := zerolog.Ctx(ctx); log.GetLevel() == zerolog.InfoLevel && !p.Live() {
		stages = log.Level(zerolog.WarnLevel).WithContext(ctx)
	}
	payload := p.maxPayload()
	server, err := broker.Start(stages, broker.Options{Listen: p.Listen, MaxPayload: int32(payload)})
	if err != nil {
		return err
	}
	defer server.Close()
	opts := bus.Defaults()
	opts.InProcess, opts.Memory, opts.Strict, opts.Private = server, true, p.Listen == "", p.Listen == ""
	opts.OwnBytes, opts.EventSize = p.queueSizes(payload), 32<<20
	opts.Failover = 2 * time.Minute // no stage can die alone
	if p.bus, err = bus.Dial(stages, opts, "run", false); err != nil {
		return err
	}
	defer p.bus.Close()
	if err := p.bus.Join(stages, p.Settings.All()); err != nil {
		return err
	}
	if p.Listen != "" {
		zerolog.Ctx(ctx).Info().Str("url", server.ClientURL()).Msg("subscribers can connect")
	}
	return p.runStages(stages)
}

var errFinished = errors.New("finished")

func (p *process) runStages(interruptible context.Context) error {
	ctx := interruptible
	if p.Live() {
		ctx = context.WithoutCancel(ctx)
	}
	group, ctx := errgroup.WithContext(ctx)

	// A file's sender cannot die alone here, and neither cuts nor batches may depend on timing, or runs would differ.
	cutter := &segmenter.Stage{Bus: p.bus, Settings: p.Settings, Stall: p.Stall, Poll: 50 * time.Millisecond, StoredStall: math.MaxInt64}
	group.Go(func() error { return cutter.Run(ctx) })

	shared := *p.Settings
	if fitters := max(p.Fitters, 1); shared.Method.Workers == 0 {
		shared.Method.Workers = max(runtime.GOMAXPROCS(0)/fitters, 1)
	}
	for range max(p.Fitters, 1) {
		stage := &fitter.Stage{Bus: p.bus, Settings: &shared}
		p.fitters = append(p.fitters, stage)
		group.Go(func() error { return stage.Run(ctx) })
	}

	finish := make(chan struct{})
	p.sink.Bus, p.sink.Finish, p.sink.FailFast, p.sink.Quiet = p.bus, finish, !p.Live(), p.Listen == ""
	p.sink.Study = p.study()
	var sinkErr error
	group.Go(func() error {
		if sinkErr = p.sink.Run(ctx); sinkErr != nil {
			return sinkErr
		}
		return errFinished
	})

	p.sent = make(chan sentFile, len(p.Recordings))
	var awaited []sentFile
	group.Go(func() (err error) {
		awaited, err = p.follow(ctx)
		return err
	})

	group.Go(func() error {
		if err := p.feed(ctx, interruptible); err != nil {
			return err
		}
		err := p.drain(ctx, bus.Trials)
		if err == nil {
			close(finish)
		}
		return err
	})
	switch err := group.Wait(); {
	case errors.Is(err, errFinished):
		return p.finished(p.takeSent(awaited))
	case errors.Is(err, context.Canceled) && sinkErr != nil: // the last commit may have failed
		return sinkErr
	default:
		return err
	}
}

// feed sends live sources side by side, and files one after another.
func (p *process) feed(ctx, interruptible context.Context) error {
	if !p.Live() {
		return p.feedFiles(ctx)
	}
	if err := p.startModels(ctx); err != nil {
		return err
	}
	live, liveCtx := errgroup.WithContext(ctx)
	for _, rec := range p.Recordings {
		live.Go(func() error { return p.untilInterrupted(liveCtx, interruptible, p.ingest(rec)) })
	}
	if err := live.Wait(); err != nil {
		return err
	}
	return p.drain(ctx, bus.Raw)
}

func (p *process) ingest(rec *source.Recording) *pipeline.Ingest {
	return &pipeline.Ingest{Bus: p.bus, Source: rec, Settings: p.Own[rec], Realtime: p.Realtime, ChunkSamples: p.ChunkSamples}
}

// awaitSurvey gives a live recording its own settings, once its warm-up has come.
func (p *process) awaitSurvey(ctx context.Context, ingest *pipeline.Ingest) error {
	var known intake.Lengths
	if p.sharesModels() { // the first to have its warm-up chooses for all
		p.surveying.Lock()
		defer p.surveying.Unlock()
		known = p.liveLengths
	}
	own, reports, err := intake.ChooseLive(ctx, p.Settings, known, ingest.Source, cmp.Or(p.Stall, 5*time.Second))
	if err != nil {
		return err
	}
	for i := 0; i < len(reports) && p.Surveyed != nil; i++ {
		p.Surveyed(reports[i])
	}
	cutting, err := p.Settings.With(own)
	if ingest.Settings = own; err != nil {
		return err
	}
	return intake.Screen(ingest.Source, cutting)
}

func (p *process) untilInterrupted(ctx, interruptible context.Context, ingest *pipeline.Ingest) error {
	reading, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(interruptible, func() {
		if !ingest.Source.StopReading() { // standard input ends by itself, once its backlog is sent
			stop()
		}
	})()
	if p.AwaitsSurvey(ingest.Source) {
		if err := p.awaitSurvey(reading, ingest); err != nil && reading.Err() == nil {
			return err
		}
	}
	if err := ingest.Run(reading); !errors.Is(err, context.Canceled) || ctx.Err() != nil {
		return err
	}
	return ingest.End(ctx)
}

// drain waits until a queue is empty, which means that the next one has all that came of it.
func (p *process) drain(ctx context.Context, queue bus.Stream) error {
	for {
		info, err := p.bus.Info(ctx, queue)
		if err != nil || info.State.Msgs == 0 {
			return err
		}
		if err := bus.Sleep(ctx, 20*time.Millisecond); err != nil {
			return err
		}
	}
}
