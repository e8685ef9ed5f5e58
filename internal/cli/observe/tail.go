package observe

import (
	"fmt"
	"io"
	"math"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/driver"
	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// Tail returns the command that prints events as they come.
func Tail() *cobra.Command {
	opts, filter, asJSON, triggers := bus.Defaults(), monitor.Filter{}, false, false
	cmd := &cobra.Command{
		Use:   "tail",
		Short: "Print events as they come",
		Long:  "Print each event once, as the sink announces it, until interrupted. A restart of the broker loses none.",
		Example: "  acscflow tail\n  acscflow tail --recording bed4 --channel 'EEG Fp1' --atom 0,2\n" +
			"  acscflow tail --replay --no-wait --json > events.jsonl",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch {
			case math.IsNaN(filter.MinScore) || !(filter.MinWeight >= 0 && filter.MinWeight <= 1):
				return usage.Errorf("--min-score must be a number, and --min-weight between 0 and 1")
			case len(filter.Recording) > 256 || len(filter.Channel) > 256:
				return usage.Errorf("a name has at most 256 bytes: check --recording and --channel")
			case triggers && (filter.Replay || filter.NoWait || filter.MinWeight > 0):
				return usage.Errorf("firings are not kept, and have no weight: --triggers goes without --replay, --no-wait and --min-weight")
			case filter.NoWait && !filter.Replay:
				return usage.Errorf("--no-wait alone would print nothing: add --replay")
			}
			ctx, write := cmd.Context(), writeLine
			if asJSON {
				write = writeJSON
			}
			b, err := bus.Dial(ctx, opts, "tail", !filter.NoWait)
			if err != nil {
				return app.Stopped(ctx, err)
			}
			defer b.Close()
			if triggers {
				return app.Stopped(ctx, tailFirings(ctx, b, filter, cmd.OutOrStdout(), asJSON))
			}
			if driver.Present() {
				zerolog.Ctx(ctx).Info().Str(usage.CodeKey, "connected").Msg("connected")
			}
			return app.Stopped(ctx, monitor.New(b).Events(ctx, filter, func(e schemas.Event) error { return write(cmd.OutOrStdout(), e) }))
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&filter.Recording, "recording", "", "only the recording with this `name`")
	flags.StringVar(&filter.Channel, "channel", "", "only the channel with this `name`")
	flags.Int32SliceVar(&filter.Atoms, "atom", nil, "only these atoms, by `number`")
	flags.StringSliceVar(&filter.Labels, "label", nil, "only the atoms with these `names`")
	flags.Float64Var(&filter.MinScore, "min-score", 0, "only events with at least this `score`")
	flags.Float64Var(&filter.MinWeight, "min-weight", 0, "only events with at least this `weight`")
	flags.BoolVar(&filter.Replay, "replay", false, "begin with the oldest event that the broker has kept")
	flags.BoolVar(&filter.NoWait, "no-wait", false, "end after the replay")
	flags.BoolVar(&triggers, "triggers", false, "print the firings of triggers instead of events")
	flags.BoolVar(&asJSON, "json", false, "print a line of JSON for each event, with every column of the events table")
	opts.AddConnectFlags(flags)
	return cmd
}

func writeLine(w io.Writer, e schemas.Event) error {
	_, err := fmt.Fprintf(w, "%s%10.3f s  %s  %s  atom %d  amplitude %.4g  score %.1f  weight %.2f%s\n", clockOf(e.Timestamp),
		e.TimeS, usage.Printable(e.Recording), usage.Printable(e.Channel), e.Atom, e.Amplitude, e.Score, e.Weight, labelOf(e.Label))
	return err
}

func writeJSON(w io.Writer, e schemas.Event) error { return usage.WriteJSON(w, e) }

func clockOf(timestamp *time.Time) string {
	if timestamp == nil {
		return ""
	}
	return timestamp.Format("2006-01-02T15:04:05.000Z07:00  ")
}

func labelOf(label string) string {
	if label == "" {
		return ""
	}
	return "  " + usage.Printable(label)
}
