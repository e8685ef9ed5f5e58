package inprocess

import (
	"context"
	"errors"
	"math"
	"runtime"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline"
	"github.com/acscflow/acscflow/pipeline/internal/segmenter"
)

// run is a job on its way through the stages.
type run struct {
	*intake.Job
	sink *pipeline.Sink
	bus  *bus.Bus
}

// Do is [Run] for acscflow's own commands, which open their recordings themselves. Other programs cannot make a job.
//
// It returns once everything is stored, or with the first error of any stage.
// When the context ends, a live run stores what it has received and succeeds; any other stores what it has coded and fails.
func Do(ctx context.Context, job *intake.Job, sink *pipeline.Sink) error {
	r := &run{Job: job, sink: sink}
	defer runtime.KeepAlive(make([]byte, heapHeadroom))
	stages := ctx
	if log := zerolog.Ctx(ctx); log.GetLevel() == zerolog.InfoLevel && !r.Live() {
		stages = log.Level(zerolog.WarnLevel).WithContext(ctx)
	}
	payload := r.maxPayload()
	server, err := broker.Start(stages, broker.Options{Listen: r.Listen, MaxPayload: int32(payload)})
	if err != nil {
		return err
	}
	defer server.Close()
	opts := bus.Defaults()
	opts.InProcess, opts.Memory, opts.Strict, opts.Private = server, true, r.Listen == "", r.Listen == ""
	opts.OwnBytes, opts.EventSize = r.queueSizes(payload), 32<<20
	opts.Failover = 2 * time.Minute // no stage can die alone
	if r.bus, err = bus.Dial(stages, opts, "run", false); err != nil {
		return err
	}
	defer r.bus.Close()
	if err := r.bus.Join(stages, r.Settings.All()); err != nil {
		return err
	}
	if r.Listen != "" {
		zerolog.Ctx(ctx).Info().Str("url", server.ClientURL()).Msg("subscribers can connect")
	}
	return r.runStages(stages)
}

var errFinished = errors.New("finished")

func (r *run) runStages(interruptible context.Context) error {
	ctx := interruptible
	if r.Live() {
		ctx = context.WithoutCancel(ctx)
	}
	group, ctx := errgroup.WithContext(ctx)

	// A file's sender cannot die alone here, and neither cuts nor batches may depend on timing, or runs would differ.
	cutter := &segmenter.Stage{Bus: r.bus, Settings: r.Settings, Stall: r.Stall, Poll: 50 * time.Millisecond, StoredStall: math.MaxInt64}
	group.Go(func() error { return cutter.Run(ctx) })

	shared := *r.Settings
	if fitters := max(r.Fitters, 1); shared.Method.Workers == 0 {
		shared.Method.Workers = max(runtime.GOMAXPROCS(0)/fitters, 1)
	}
	for range max(r.Fitters, 1) {
		group.Go(func() error { return (&pipeline.Fitter{Bus: r.bus, Settings: &shared}).Run(ctx) })
	}

	finish := make(chan struct{})
	r.sink.Bus, r.sink.Finish, r.sink.FailFast, r.sink.Quiet = r.bus, finish, !r.Live(), r.Listen == ""
	var sinkErr error
	group.Go(func() error {
		if sinkErr = r.sink.Run(ctx); sinkErr != nil {
			return sinkErr
		}
		return errFinished
	})

	group.Go(func() error {
		if err := r.feed(ctx, interruptible); err != nil {
			return err
		}
		err := r.drain(ctx, bus.Trials)
		if err == nil {
			close(finish)
		}
		return err
	})
	switch err := group.Wait(); {
	case errors.Is(err, errFinished):
		return nil
	case errors.Is(err, context.Canceled) && sinkErr != nil: // the last commit may have failed
		return sinkErr
	default:
		return err
	}
}

// feed sends files one after another, which keeps a run repeatable, and live sources side by side.
func (r *run) feed(ctx, interruptible context.Context) error {
	if err := r.startModels(ctx); err != nil {
		return err
	}
	live, liveCtx := errgroup.WithContext(ctx)
	for _, rec := range r.Recordings {
		ingest := pipeline.Ingest{Bus: r.bus, Source: rec, Realtime: r.Realtime, ChunkSamples: r.ChunkSamples}
		if r.Live() {
			live.Go(func() error { return untilInterrupted(liveCtx, interruptible, &ingest) })
			continue
		}
		if err := ingest.Run(ctx); err != nil {
			return err
		}
		if err := r.drain(ctx, bus.Raw); err != nil {
			return err
		}
	}
	if err := live.Wait(); err != nil {
		return err
	}
	return r.drain(ctx, bus.Raw)
}

func untilInterrupted(ctx, interruptible context.Context, ingest *pipeline.Ingest) error {
	reading, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(interruptible, func() {
		if !ingest.Source.StopReading() { // standard input ends by itself, once its backlog is sent
			stop()
		}
	})()
	if err := ingest.Run(reading); !errors.Is(err, context.Canceled) || ctx.Err() != nil {
		return err
	}
	return ingest.End(ctx)
}

// drain waits until a queue is empty, which means that the next one has all that came of it.
func (r *run) drain(ctx context.Context, queue bus.Stream) error {
	for {
		info, err := r.bus.Info(ctx, queue)
		if err != nil || info.State.Msgs == 0 {
			return err
		}
		if err := bus.Sleep(ctx, 20*time.Millisecond); err != nil {
			return err
		}
	}
}
