package stages

import (
	"context"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/results/dictionary"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline"
)

// Segmenter returns the segmenter's command.
func Segmenter() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "segmenter",
		Short:   "Filter raw chunks and cut them into trials",
		Long:    "Filter raw chunks and cut them into tapered, overlapping trials. Several segmenters share the recordings between them.",
		Example: "  segmenter --preset lfp\n  segmenter --nats nats://broker:4222 --highpass 0.5 --notch 50",
		Args:    cobra.NoArgs,
	}
	s, stage := newService(cmd), new(pipeline.Segmenter)
	AddSegmenterFlags(cmd.Flags(), &stage.Stall, &stage.StoredStall)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := s.settings.Resolve(dictionary.Load); err != nil {
			return err
		}
		return s.serve(cmd, s.settings.Cutting(), func(ctx context.Context, b *bus.Bus) error {
			stage.Bus, stage.Settings = b, s.settings
			return stage.Run(ctx)
		})
	}
	return cmd
}

// AddSegmenterFlags binds the segmenter's own flags.
func AddSegmenterFlags(flags *pflag.FlagSet, stall, storedStall *time.Duration) {
	flags.DurationVar(stall, "stall", 5*time.Second, "silence after which a live channel's last trial is cut")
	flags.DurationVar(storedStall, "stored-stall", 30*time.Second, "the same for a file whose sender has gone without ending it")
}

// Fitter returns the fitter's command.
func Fitter() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "fitter",
		Short:   "Code trials and improve the shared dictionary",
		Long:    "Code trials and improve the shared dictionary. Start and stop as many fitters as you like, at any time.",
		Example: "  fitter --atoms 4\n  fitter --dictionary earlier-out --freeze --workers 1",
		Args:    cobra.NoArgs,
	}
	s := newService(cmd)
	cmd.Flags().IntVar(&s.settings.Method.Workers, "workers", 0, "`number` of trials to code at once (default: one per core)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := s.settings.Resolve(dictionary.Load); err != nil {
			return err
		}
		return s.serve(cmd, s.settings.Fitting(), func(ctx context.Context, b *bus.Bus) error {
			return (&pipeline.Fitter{Bus: b, Settings: s.settings}).Run(ctx)
		})
	}
	return cmd
}

// Sink returns the sink's command.
func Sink() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "sink --out DIR",
		Short:   "Store results in Parquet and announce their events",
		Long:    "Store each trial's result in Parquet, once, and announce its events. A pipeline has one sink; started again, it goes on in the same folder.",
		Example: "  sink --out results\n  sink --out results --roll-every 1m\n  sink --out results --standby",
		Args:    cobra.NoArgs,
	}
	s, stage := newService(cmd), new(pipeline.Sink)
	AddSinkFlags(cmd.Flags(), stage)
	cmd.Flags().BoolVar(&stage.SwitchFolder, "switch-folder", false, "store the rest of the pipeline's results in --out, although its earlier ones are elsewhere")
	cmd.Flags().BoolVar(&stage.Standby, "standby", false, "wait while another sink works, and take over its folder when it stops")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := CheckSink(stage); err != nil {
			return err
		}
		if err := s.settings.Resolve(dictionary.Load); err != nil {
			return err
		}
		s.Health.Set("disk", stage.Healthy)
		return s.serve(cmd, nil, func(ctx context.Context, b *bus.Bus) error {
			stage.Bus = b
			return stage.Run(ctx)
		})
	}
	return cmd
}

// AddSinkFlags binds the sink's own flags.
func AddSinkFlags(flags *pflag.FlagSet, stage *pipeline.Sink) {
	stage.RollBytes = 16 << 20
	flags.StringVar(&stage.Dir, "out", "", "`folder` for the results")
	flags.DurationVar(&stage.RollEvery, "roll-every", 5*time.Minute, "longest that results wait for their Parquet files")
	flags.Var((*bus.Size)(&stage.RollBytes), "roll-size", "most results that wait for their files, by their size in memory")
}

// CheckSink returns a usage error for an impossible flag.
func CheckSink(stage *pipeline.Sink) error {
	switch {
	case stage.Dir == "":
		return usage.Errorf("say where the results go: pass --out DIR")
	case stage.RollEvery <= 0 || stage.RollBytes <= 0:
		return usage.Errorf("--roll-every and --roll-size must be positive, such as 5m and 16MiB")
	}
	return nil
}
