// Package stages has the commands that run one part of a pipeline each, as a process of its own.
package stages

import (
	"context"
	"errors"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// service is what the four stages share: their settings, their broker and their health.
type service struct {
	settings *settings.Settings
	broker   bus.Options
	Monitoring
}

func newService(cmd *cobra.Command) *service {
	s := &service{settings: settings.New(), broker: bus.Defaults()}
	s.broker.Release = app.Version()
	s.settings.AddFlags(cmd.Flags())
	s.broker.AddConnectFlags(cmd.Flags())
	s.broker.AddLayoutFlags(cmd.Flags())
	s.AddFlags(cmd.Flags())
	CompletePresets(cmd)
	return s
}

// CompletePresets offers the presets' names to a shell.
func CompletePresets(cmd *cobra.Command) {
	_ = cmd.RegisterFlagCompletionFunc("preset", cobra.FixedCompletions(settings.Presets(), cobra.ShellCompDirectiveNoFileComp)) // the flag exists
}

// serve joins the pipeline with the settings that this stage applies, and runs it until it returns or the process is told to stop.
func (s *service) serve(cmd *cobra.Command, applied map[string]string, stage func(context.Context, *bus.Bus) error) error {
	if s.settings.AsksForSurvey() && cmd.Name() != "ingest" {
		return usage.Errorf("a survey needs a recording: give --preset auto to ingest, not to the %s", cmd.Name())
	}
	log := zerolog.Ctx(cmd.Context()).With().Str("stage", cmd.Name()).Logger()
	ctx, fail := context.WithCancelCause(log.WithContext(cmd.Context()))
	defer fail(nil)
	s.Health.Set("broker", func() error { return errors.New("not joined yet") })
	stop, err := s.Start(ctx)
	if err != nil {
		return err
	}
	defer stop()
	b, err := bus.Dial(ctx, s.broker, cmd.Name(), true)
	if err != nil {
		return app.Stopped(ctx, err)
	}
	defer b.Close()
	defer stop() // first, or else the closed connection would be logged as a fault
	if err := b.Join(ctx, s.settings.Claims(applied)); err != nil {
		return app.Stopped(ctx, err)
	}
	s.Health.Set("broker", b.Working)
	s.Health.Set("flow", b.Flowing)
	log.Info().Str(usage.CodeKey, "connected").Str("broker", s.broker.Address()).Msg("joined the pipeline")
	go func() { fail(b.Guard(ctx)) }()
	if cmd.Name() == "ingest" { // the other stages count themselves, also within a run
		defer b.Attend(ctx, "ingest")()
	}
	if err = stage(ctx, b); cmd.Context().Err() == nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return app.Stopped(ctx, err)
}

// Monitoring is a process's --metrics endpoint.
type Monitoring struct {
	Health  metrics.Health
	address string
}

// AddFlags binds --metrics.
func (m *Monitoring) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&m.address, "metrics", "", "serve /metrics and /healthz at `[HOST:]PORT`; loopback unless a host is given")
}

// Start logs changes of health, and serves the endpoint if one was asked for.
func (m *Monitoring) Start(ctx context.Context) (stop func(), err error) {
	watching, stopWatching := context.WithCancel(ctx)
	go m.Health.Watch(watching)
	if m.address == "" {
		return stopWatching, nil
	}
	server, err := metrics.Serve(m.address, &m.Health)
	if err != nil {
		stopWatching()
		return nil, err
	}
	zerolog.Ctx(ctx).Info().Str("metrics", server.Addr).Msg("serving metrics and health")
	return func() {
		stopWatching()
		_ = server.Close()
	}, nil
}
