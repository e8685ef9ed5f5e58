package results

import (
	"context"
	"fmt"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/observe/watch"
	"github.com/acscflow/acscflow/internal/results/report/web"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// WatchCommand returns `acscflow watch`.
func WatchCommand() *cobra.Command {
	broker, address := bus.Defaults(), ""
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Serve a live page of a running pipeline",
		Long: `Serve a page with the current atoms, events as they arrive, each channel's artifact
level and each stage's lag, until interrupted. It changes nothing, and waits for a
broker that is not there yet, or restarts. To watch a run, give that run --listen 4222.`,
		Example: "  acscflow watch\n  acscflow watch --nats nats://rig-3:4222 --listen 9000",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx := cmd.Context()
			page, err := listen(address)
			if err != nil {
				return err
			}
			defer page.close()
			if !web.IsLoopback(page.host) {
				zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "open_port").Msg("the page has no password: whoever can reach this address sees the events")
			}
			board := new(watch.Board)
			fmt.Fprintln(cmd.OutOrStdout(), page.serve(board.Handler(page.host)))
			return app.Stopped(ctx, follow(ctx, broker, board))
		},
	}
	cmd.Flags().StringVar(&address, "listen", "8420", "serve the page at `[HOST:]PORT`; loopback unless a host is given")
	broker.AddConnectFlags(cmd.Flags())
	return cmd
}

func follow(ctx context.Context, broker bus.Options, board *watch.Board) error {
	b, err := bus.Dial(ctx, broker, "watch", true)
	if err != nil {
		return err
	}
	defer b.Close()
	return board.Follow(ctx, monitor.New(b))
}
