// Package trigger has the command that reports waveforms while they are still happening.
package trigger

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/acscflow/acscflow/internal/cli/app"
	"github.com/acscflow/acscflow/internal/cli/stages"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/calibration"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

type options struct {
	from, fromRecording  string
	atoms                []int32
	labels               []string
	level                float64
	refractory, maxDelay time.Duration

	source   source.Options
	realtime bool
	chunk    int
	broker   bus.Options
}

// Command returns the trigger command.
func Command() *cobra.Command {
	o := &options{broker: bus.Defaults()}
	cmd := &cobra.Command{
		Use:   "trigger [SOURCE] --from RESULTS",
		Short: "Report a learnt waveform while it is still happening",
		Long: "Report a learnt waveform while it is still happening, as a line of JSON. SOURCE is a file, or - for standard input.\n" +
			"With --recording in its place, listen to a running pipeline, and publish there too. With neither, only calibrate.\n" +
			"This is a research tool, with no guarantee of timing.",
		Example: "  acscflow trigger --from out\n  amplifier | acscflow trigger - --from out --rate 1000 --dtype float32 --unit uV\n" +
			"  acscflow trigger --from out --nats nats://127.0.0.1:4222 --recording bed4 --atom 0 --refractory 2s",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return app.Stopped(cmd.Context(), o.run(cmd, args)) },
	}
	flags := cmd.Flags()
	flags.StringVar(&o.from, "from", "", "`folder` of a run, whose events and source calibrate the trigger")
	flags.StringVar(&o.fromRecording, "from-recording", "", "`name` of the recording to calibrate on, in a folder of several")
	flags.Int32SliceVar(&o.atoms, "atom", nil, "fire only for these atoms, by `number`")
	flags.StringSliceVar(&o.labels, "label", nil, "fire only for the atoms with these `names`")
	flags.Float64Var(&o.level, "level", 1, "`score` that fires: lower is earlier, with more false firings")
	flags.DurationVar(&o.refractory, "refractory", 0, "least time between a channel's firings (default: one for each waveform)")
	flags.DurationVar(&o.maxDelay, "max-delay", 100*time.Millisecond, "pass over a live source's firing that would be later than this")
	stages.AddIngestFlags(flags, &o.source, &o.realtime, &o.chunk)
	o.broker.AddConnectFlags(flags)
	_ = cmd.MarkFlagRequired("from") // the flag exists
	return cmd
}

func (o *options) check(listens, publishes bool) error {
	switch {
	case !(o.level > 0) || math.IsInf(o.level, 0):
		return usage.Errorf("--level is %g: give a positive number, such as 1", o.level)
	case o.refractory < 0 || o.maxDelay <= 0 || o.chunk < 0:
		return usage.Errorf("--max-delay must be positive, and --refractory and --chunk not negative")
	case listens && publishes && o.source.Name == "":
		return usage.Errorf("--nats needs something to watch: name a source, or a pipeline's --recording")
	case len(o.source.Name) > 256:
		return usage.Errorf("--recording is %d bytes long: give a name of at most 256", len(o.source.Name))
	}
	return nil
}

func (o *options) run(cmd *cobra.Command, args []string) error {
	ctx, listens := cmd.Context(), len(args) == 0
	if err := o.check(listens, cmd.Flags().Changed("nats")); err != nil {
		return err
	}
	folder, err := calibration.Open(o.from, o.fromRecording, func() string { return o.nameOf(ctx, args) })
	if err != nil {
		return err
	}
	defer folder.Close()
	s := &session{options: o, folder: folder, out: cmd.OutOrStdout(), log: zerolog.Ctx(ctx)}
	var rec *source.Recording
	if listens {
		err = s.chooseCohorts()
	} else if rec, err = source.Open(ctx, args[0], o.sourceLike(folder.Options, cmd.Flags().Changed("reference")), cmd.InOrStdin()); err == nil {
		defer rec.Close()
		err = s.matchSource(rec)
	}
	if err == nil {
		err = s.calibrate(ctx)
	}
	switch {
	case err != nil:
		return err
	case listens && o.source.Name == "":
		return s.table().write(cmd.OutOrStdout())
	case app.IsTerminal(cmd.ErrOrStderr()):
		_ = s.table().write(cmd.ErrOrStderr()) // as a log line may be lost
	default:
		s.table().log(s.log)
	}
	if listens || cmd.Flags().Changed("nats") {
		if s.bus, err = bus.Dial(ctx, o.broker, "trigger", listens); err != nil {
			return err
		}
		defer s.bus.Close()
	}
	if listens {
		return s.listen(ctx)
	}
	return s.read(ctx, rec)
}

// nameOf returns the name of the recording to watch, or nothing.
func (o *options) nameOf(ctx context.Context, args []string) string {
	if o.source.Name != "" || len(args) == 0 || args[0] == source.Stdin {
		return o.source.Name
	}
	rec, err := source.Open(ctx, args[0], o.source, nil)
	if err != nil { // it is opened again, and reported then
		return ""
	}
	defer rec.Close()
	return rec.Name
}

// sourceLike has the source referenced as the run's was, unless the user says how.
func (o *options) sourceLike(run source.Options, referenced bool) source.Options {
	opts := o.source
	if !referenced && run.Reference != "" {
		opts.Reference, opts.Skip = run.Reference, run.Skip
		if len(opts.Channels) == 0 {
			opts.Channels = run.Channels
		}
	}
	return opts
}

func (s *session) listen(ctx context.Context) error {
	chunks, err := s.bus.ListenToChunks(ctx, s.source.Name)
	if err != nil {
		return err
	}
	s.log.Info().Str(usage.CodeKey, "connected").Str("broker", s.broker.Address()).Msgf("listening to %q", s.source.Name)
	s.live = true
	return s.watch(ctx, chunks.Next)
}

func (s *session) read(ctx context.Context, rec *source.Recording) error {
	for _, warning := range rec.Warnings {
		s.log.Warn().Str(usage.CodeKey, "recording").Msg(warning)
	}
	r := newReader(rec, s.options)
	s.live, s.backlogEnd = rec.Live() || s.realtime, r.backlogEnd
	s.log.Info().Str(usage.CodeKey, "connected").Msgf("watching %q", rec.Name)
	err := s.watch(ctx, r.next)
	if errors.Is(err, errEnded) {
		return nil
	}
	return err
}
