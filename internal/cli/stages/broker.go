package stages

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// The server's heap is mostly pooled buffers, which are cheap to mark. Each keeps the size of the largest message that it has held
// until collections find it idle, so at Go's default a long backlog doubles the broker's memory.
const brokerGCPercent = 25

// Broker returns the command that runs a NATS server.
func Broker() *cobra.Command {
	var opts broker.Options
	var monitoring Monitoring
	cmd := &cobra.Command{
		Use:     "broker",
		Short:   "Run a local NATS server with JetStream",
		Long:    "Run a NATS server with JetStream for the stages to meet on. It asks for no password unless --config says so.",
		Example: "  acscflow broker\n  acscflow broker --listen 4333 --store /data/broker --sync-always",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if opts.Listen == "" || opts.Store == "" {
				return usage.Errorf("--listen and --store cannot be empty: leave them out for the defaults")
			}
			if os.Getenv("GOGC") == "" {
				debug.SetGCPercent(brokerGCPercent)
			}
			ctx := cmd.Context()
			server, err := broker.Start(ctx, opts)
			if err != nil {
				return app.Stopped(ctx, err)
			}
			defer server.Close()
			monitoring.Health.Set("broker", server.Healthy)
			stop, err := monitoring.Start(ctx)
			if err != nil {
				return err
			}
			defer stop()
			zerolog.Ctx(ctx).Info().Str("url", server.ClientURL()).Str("store", opts.Store).Msg("the broker is ready")
			return server.Wait(ctx)
		},
	}
	cmd.Flags().StringVar(&opts.Listen, "listen", "127.0.0.1:4222", "`[HOST:]PORT` to listen on; loopback unless a host is given")
	cmd.Flags().StringVar(&opts.Store, "store", "acscflow-broker", "`folder` for the queues and the shared state")
	cmd.Flags().BoolVar(&opts.SyncAlways, "sync-always", false, "sync each message to disk before confirming it, so that a power cut loses none")
	cmd.Flags().StringVar(&opts.Config, "config", "", "nats-server configuration `file`, for passwords, TLS or a cluster")
	monitoring.AddFlags(cmd.Flags())
	return cmd
}

// Reset returns the command that clears a broker.
func Reset() *cobra.Command {
	opts, force := bus.Defaults(), false
	cmd := &cobra.Command{
		Use:     "reset",
		Short:   "Clear the broker, to start anew with other settings",
		Long:    "Delete the pipeline's settings, dictionaries, positions, retained events and dead letters from the broker. Parquet folders stay. Stop the stages first.",
		Example: "  acscflow reset",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			b, err := bus.Dial(ctx, opts, "reset", false)
			if err != nil {
				return err
			}
			defer b.Close()
			// A forced reset also clears a pipeline that cannot be opened.
			if _, err = b.Observe(ctx); err == nil && !force {
				err = checkAtRest(ctx, b)
			}
			if err != nil && !force && !errors.Is(err, bus.ErrNoPipeline) {
				return err
			}
			if err := b.Reset(ctx); err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "The broker is clear. The next sink needs a new --out folder.")
			return err
		},
	}
	opts.AddConnectFlags(cmd.Flags())
	cmd.Flags().BoolVar(&force, "force", false, "make running stages stop, and delete signal and results that are not stored yet")
	return cmd
}

// checkAtRest returns an error if a reset would lose signal or results, or pull the pipeline from under its stages.
func checkAtRest(ctx context.Context, b *bus.Bus) error {
	for _, queue := range []bus.Stream{bus.Raw, bus.Trials, bus.Results} {
		info, err := b.Info(ctx, queue)
		if err != nil {
			return err
		}
		if info.State.Msgs > 0 {
			return fmt.Errorf("%d messages in the %s queue are not stored yet: let the stages finish, or pass --force to lose them", info.State.Msgs, queue)
		}
	}
	running, err := b.Running(ctx)
	if len(running) > 0 {
		return fmt.Errorf("stages are still running (%s): stop them first, or pass --force to make them stop", strings.Join(slices.Sorted(maps.Keys(running)), ", "))
	}
	return err
}
