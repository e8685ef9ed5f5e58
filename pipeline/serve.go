package pipeline

import (
	"cmp"
	"context"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/intake"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// Broker says how to reach the NATS server that joins a pipeline's stages. The zero value is one on this machine.
type Broker struct {
	URL         string // or several with commas; may hold user:password@ or token@; default nats://127.0.0.1:4222
	Credentials string // path of a NATS credentials file
	CA          string // path of the authority that signed the broker's certificate
	Cert, Key   string // paths of a client certificate and its key

	// The first stage on a broker decides these.

	Replicas   int           // copies of each stream in a cluster; default 1
	QueueBytes int64         // most data that waits between two stages; default 128 MiB
	Failover   time.Duration // silence after which a stage's work goes to another; default 10 s
}

func (b Broker) options() bus.Options {
	o := bus.Defaults()
	o.URL = cmp.Or(b.URL, o.URL)
	o.Credentials, o.TLSCA, o.Cert, o.Key = b.Credentials, b.CA, b.Cert, b.Key
	o.Replicas = cmp.Or(b.Replicas, o.Replicas)
	o.QueueBytes = cmp.Or(bus.Size(b.QueueBytes), o.QueueBytes)
	o.Failover = cmp.Or(b.Failover, o.Failover)
	return o
}

// Stage is an [*Ingest], a [*Segmenter], a [*Fitter] or a [*Sink]. Each can be served once.
type Stage interface {
	// enrol returns the stage's name and the settings that it insists on, or what it lacks.
	enrol() (name string, claims map[string]string, err error)
	runOn(ctx context.Context, b *bus.Bus) error
}

// Serve runs one stage of the pipeline on the broker, as the command of that name does. It waits for a broker that is absent,
// and refuses settings that differ from those of the pipeline's other stages.
//
// It returns nil once an ingest has sent its whole input, and the context's error once that has stopped the stage.
func (b Broker) Serve(ctx context.Context, stage Stage) error {
	name, claims, err := stage.enrol()
	if err != nil {
		return err
	}
	if ingest, ok := stage.(*Ingest); ok {
		defer ingest.Source.Close()
	}
	guarded, fail := context.WithCancelCause(zerolog.Ctx(ctx).With().Str("stage", name).Logger().WithContext(ctx))
	defer fail(nil)
	connection, err := bus.Dial(guarded, b.options(), name, true)
	if err != nil {
		return err
	}
	defer connection.Close()
	if err := connection.Join(guarded, claims); err != nil {
		return err
	}
	go func() { fail(connection.Guard(guarded)) }()
	err = stage.runOn(guarded, connection)
	if ctx.Err() == nil && guarded.Err() != nil {
		return context.Cause(guarded)
	}
	return err
}

func (in *Ingest) enrol() (string, map[string]string, error) {
	if in == nil || in.Source == nil {
		return "", nil, usage.Errorf("the Ingest has no input: make it with NewIngest")
	}
	return "ingest", nil, nil
}

func (in *Ingest) runOn(ctx context.Context, b *bus.Bus) error {
	in.Bus = b
	defer b.Attend(ctx, "ingest")()
	if err := in.screenByAgreement(ctx); err != nil {
		return err
	}
	for _, warning := range in.Source.Warnings {
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "recording").Str("recording", in.Source.Name).Msg(warning)
	}
	err := in.Run(ctx)
	if err != nil && in.Source.Live() { // no more may come for long
		last, cancel := bus.Grace(ctx)
		defer cancel()
		_ = in.End(last) // or else the segmenter notices the silence
	}
	return err
}

// screenByAgreement checks the input against its own settings over the segmenters', or the former alone if no segmenter has joined.
func (in *Ingest) screenByAgreement(ctx context.Context) error {
	agreement, err := in.Bus.Agreement(ctx)
	if err != nil {
		return err
	}
	agreed, err := settings.Agreed(agreement.Settings)
	if err != nil || agreed == nil && len(in.Settings) == 0 {
		return err
	}
	cutting, err := cmp.Or(agreed, settings.New()).With(in.Settings)
	if err != nil {
		return err
	}
	return intake.Screen(in.Source, cutting)
}

func (s *Segmenter) enrol() (string, map[string]string, error) {
	if s == nil || s.Settings == nil {
		return "", nil, usage.Errorf("the Segmenter has no settings: make it with NewSegmenter")
	}
	return "segmenter", s.Settings.Claims(s.Settings.Cutting()), nil
}

func (s *Segmenter) runOn(ctx context.Context, b *bus.Bus) error {
	s.Bus = b
	return s.Run(ctx)
}

func (f *Fitter) enrol() (string, map[string]string, error) {
	if f == nil || f.Settings == nil {
		return "", nil, usage.Errorf("the Fitter has no settings: make it with NewFitter")
	}
	return "fitter", f.Settings.Claims(f.Settings.Fitting()), nil
}

func (f *Fitter) runOn(ctx context.Context, b *bus.Bus) error {
	f.Bus = b
	return f.Run(ctx)
}

func (s *Sink) enrol() (string, map[string]string, error) { return "sink", nil, s.Validate() }

func (s *Sink) runOn(ctx context.Context, b *bus.Bus) error {
	s.Bus = b
	return s.Run(ctx)
}
