package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/results/dictionary"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline"
)

// drainPatience leaves time to say what was lost within the ten seconds that a container gets to stop.
const drainPatience = 5 * time.Second

// Ingest returns the ingest command.
func Ingest() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ingest FILE",
		Short: "Send a recording's samples to the pipeline",
		Long: "Send a recording's samples to the pipeline. A file resumes where it stopped; - reads interleaved samples from standard input.\n" +
			"--preset and the flags for filters and lengths hold for this recording alone; the segmenter's are the defaults.\n" +
			"--preset auto surveys the file, or a live source's warm-up. A restart keeps that choice.",
		Example: "  ingest night.edf --channels 'EEG*' --preset auto\n  ingest session/structure.oebin --follow\n" +
			"  amplifier | ingest - --recording bed4 --rate 1000 --dtype int16 --n-channels 64",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usage.Errorf("name one file, or - for standard input")
			}
			return nil
		},
	}
	s, stage, options := newService(cmd), new(pipeline.Ingest), new(source.Options)
	AddIngestFlags(cmd.Flags(), options, &stage.Realtime, &stage.ChunkSamples)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if err := s.settings.Resolve(dictionary.Load); err != nil {
			return err
		}
		if stage.Source, err = source.Open(cmd.Context(), args[0], *options, cmd.InOrStdin()); err != nil {
			return err
		}
		defer stage.Source.Close()
		if err := stage.Source.SkipFlat(cmd.Context()); err != nil {
			return err
		}
		stage.Settings = s.settings.ForRecording()
		sent, unsent := false, -1.0
		err = s.serve(cmd, nil, func(ctx context.Context, b *bus.Bus) error {
			stage.Bus = b
			if !stage.Source.Rereadable() {
				var stop func()
				ctx, stop = drainOnInterrupt(ctx, cmd.Context(), stage.Source)
				defer stop()
			}
			err := send(ctx, stage, s.settings)
			sent, unsent = err == nil, stage.Unsent()
			if err != nil && stage.Source.Live() && cmd.Context().Err() != nil { // no more may come for long
				last, cancel := bus.Grace(ctx)
				defer cancel()
				_ = stage.End(last) // or else the segmenter notices the silence
			}
			return err
		})
		if unsent < 0 { // no broker was found
			unsent = stage.Unsent()
		}
		switch {
		case err != nil || sent:
			return err
		case unsent > 0:
			return fmt.Errorf("stopped with %.1f s of standard input that the pipeline did not take, and which is lost: see why with `acscflow status`", unsent)
		case !stage.Source.Live() && !stage.Realtime:
			return errors.New("stopped before the end of the file: the same command resumes it")
		}
		return nil
	}
	return cmd
}

// AddIngestFlags binds the flags that say what to read, and how.
func AddIngestFlags(flags *pflag.FlagSet, options *source.Options, realtime *bool, chunkSamples *int) {
	options.AddFlags(flags)
	flags.BoolVar(realtime, "realtime", false, "replay at the recording's true speed")
	flags.IntVar(chunkSamples, "chunk", 0, "most `samples` of a channel in one message; changes no result")
}

func send(ctx context.Context, stage *pipeline.Ingest, own *settings.Settings) error {
	log := zerolog.Ctx(ctx).With().Str("recording", stage.Source.Name).Logger()
	if own.AsksForSurvey() {
		if err := survey(ctx, stage, *own); err != nil {
			return err
		}
	}
	if err := screen(ctx, stage, own); err != nil {
		return err
	}
	for _, warning := range stage.Source.Warnings {
		log.Warn().Str(usage.CodeKey, "recording").Msg(warning)
	}
	err := stage.Run(log.WithContext(ctx))
	if err == nil {
		log.Info().Msg("sent the whole recording")
	}
	return err
}

// drainOnInterrupt returns a context that outlasts an interrupt for as long as the pipeline takes from the stream's backlog.
func drainOnInterrupt(ctx, interrupt context.Context, stream *source.Recording) (draining context.Context, stop func()) {
	draining, stop = context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() {
		defer stop()
		if interrupt.Err() == nil || !stream.StopReading() {
			return
		}
		for backlog, movedAt := -1, time.Now(); time.Since(movedAt) < drainPatience && bus.Sleep(draining, drainPatience/50) == nil; {
			if now := stream.Backlog(); now != backlog {
				backlog, movedAt = now, time.Now()
			}
		}
	})
	return draining, stop
}

// survey chooses the scale of the cohorts and models that the pipeline will make of the source.
func survey(ctx context.Context, stage *pipeline.Ingest, own settings.Settings) error {
	agreement, err := stage.Bus.Agreement(ctx)
	if err != nil {
		return err
	}
	agreed, err := settings.Agreed(agreement.Settings)
	if err != nil {
		return err
	}
	if _, stated := stage.Settings["group"]; agreed != nil && !stated {
		own.Groups = agreed.Groups
	}
	own.Model, own.PerChannel = cmp.Or(agreement.Settings["model"], own.Model), own.PerChannel || agreement.Settings["per-channel"] == "true"
	return stage.Choose(intake.ShowingProgress(ctx, time.Second), &own)
}

// screen checks the source against its own settings over the segmenters', or over the defaults if no segmenter has joined yet.
func screen(ctx context.Context, stage *pipeline.Ingest, own *settings.Settings) error {
	agreement, err := stage.Bus.Agreement(ctx)
	if err != nil {
		return err
	}
	agreed, err := settings.Agreed(agreement.Settings)
	switch {
	case err != nil:
		return err
	case agreed != nil:
		if agreed, err = agreed.With(stage.Settings); err != nil {
			return err
		}
		return intake.Screen(stage.Source, agreed)
	case own.AsksForSurvey():
		if agreed, err = own.With(stage.Settings); err != nil {
			return err
		}
		return intake.Screen(stage.Source, agreed)
	case !maps.Equal(own.Cutting(), settings.New().Cutting()):
		return intake.Screen(stage.Source, own)
	}
	return nil
}
