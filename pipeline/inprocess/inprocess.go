// Package inprocess runs the whole pipeline inside your program, as `acscflow run` does. It opens no port.
// It stands apart from package pipeline so that a program with a single stage need not link a NATS server.
package inprocess

import (
	"context"
	"slices"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline"
)

// Run takes the inputs through all four stages, and returns once the sink has everything, or with the first error of any stage.
// Files go one after another, and give the events that `acscflow run` gives. Streams go side by side.
// Unless the settings give a time scale, a survey chooses one for each file.
//
// Ending the context ends the streams: what was sent of them is coded, and Run returns nil.
// If there are only files, the sink keeps what was coded so far, and Run returns the context's error.
func Run(ctx context.Context, settings pipeline.Settings, sink *pipeline.Sink, inputs ...pipeline.Input) error {
	if len(inputs) == 0 {
		return usage.Errorf("there is no input: give a pipeline.File or a pipeline.Stream")
	}
	if err := sink.Validate(); err != nil {
		return err
	}
	fitter, err := pipeline.NewFitter(settings)
	if err != nil {
		return err
	}
	job := &intake.Job{Settings: fitter.Settings, Fitters: 1}
	for _, input := range inputs {
		ingest, err := pipeline.NewIngest(ctx, input)
		if err != nil {
			return err
		}
		defer ingest.Source.Close()
		if slices.ContainsFunc(job.Recordings, func(other *source.Recording) bool { return other.Name == ingest.Source.Name }) {
			return usage.Errorf("two inputs are named %q: give each its own Name", ingest.Source.Name)
		}
		job.Recordings = append(job.Recordings, ingest.Source)
	}
	if _, err := job.Choose(ctx, job.Recordings); err != nil {
		return err
	}
	for _, rec := range job.Recordings {
		if err := job.Fit(rec); err != nil {
			return err
		}
		for _, warning := range rec.Warnings {
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "recording").Str("recording", rec.Name).Msg(warning)
		}
	}
	return Do(ctx, job, sink)
}
