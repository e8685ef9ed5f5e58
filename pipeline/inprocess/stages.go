// Package local runs all four stages in one process, on an embedded broker.
package local

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline"
)

// Run is one pass of some recordings through the pipeline.
type Run struct {
	Recordings []*source.Recording
	Settings   *settings.Settings
	Fitters    int
	Listen     string // where subscribers may connect; empty opens no port

	// Templates for the stages, which get their Bus, Source and Settings from the run.
	Ingest    pipeline.Ingest
	Segmenter pipeline.Segmenter
	Sink      *pipeline.Sink

	bus *bus.Bus
}

// Live reports whether the signal comes at its own pace.
func (r *Run) Live() bool {
	return r.Ingest.Realtime || slices.ContainsFunc(r.Recordings, (*source.Recording).Live)
}

// Do returns once everything is stored, or with the first error of any stage.
// When the context ends, a live run stores what it has received and succeeds; any other stores what it has coded and fails.
func (r *Run) Do(ctx context.Context) error {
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

func (r *Run) runStages(interruptible context.Context) error {
	ctx := interruptible
	if r.Live() {
		ctx = context.WithoutCancel(ctx)
	}
	group, ctx := errgroup.WithContext(ctx)

	r.Segmenter.Bus, r.Segmenter.Settings, r.Segmenter.Poll = r.bus, r.Settings, 50*time.Millisecond
	group.Go(func() error { return r.Segmenter.Run(ctx) })

	shared := *r.Settings
	if fitters := max(r.Fitters, 1); shared.Method.Workers == 0 {
		shared.Method.Workers = max(runtime.GOMAXPROCS(0)/fitters, 1)
	}
	for range max(r.Fitters, 1) {
		group.Go(func() error { return (&pipeline.Fitter{Bus: r.bus, Settings: &shared}).Run(ctx) })
	}

	finish := make(chan struct{})
	r.Sink.Bus, r.Sink.Finish, r.Sink.FailFast, r.Sink.Quiet = r.bus, finish, !r.Live(), r.Listen == ""
	var sinkErr error
	group.Go(func() error {
		if sinkErr = r.Sink.Run(ctx); sinkErr != nil {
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
func (r *Run) feed(ctx, interruptible context.Context) error {
	if err := r.startModels(ctx); err != nil {
		return err
	}
	live, liveCtx := errgroup.WithContext(ctx)
	for _, rec := range r.Recordings {
		ingest := r.Ingest
		ingest.Bus, ingest.Source = r.bus, rec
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
func (r *Run) drain(ctx context.Context, queue bus.Stream) error {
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
