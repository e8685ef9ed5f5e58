package pipeline

import (
	"context"
	"time"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/fitter"
	"github.com/acscflow/acscflow/pipeline/internal/ingest"
	"github.com/acscflow/acscflow/pipeline/internal/segmenter"
	"github.com/acscflow/acscflow/pipeline/internal/sink"
)

// Ingest publishes a recording's samples, from where an earlier ingest of it stopped.
type Ingest struct {
	Bus          *bus.Bus
	Source       *source.Recording
	Realtime     bool              // no sample is sent before its time
	ChunkSamples int               // per channel; 0 chooses
	Settings     map[string]string // the recording's own cutting flags, by name

	stage ingest.Stage
}

// Run returns when the source has ended and all of it is with the broker.
func (in *Ingest) Run(ctx context.Context) error { return in.configured().Run(ctx) }

// Choose adds a survey's choice to Settings, for acscflow's own commands.
func (in *Ingest) Choose(ctx context.Context, s *settings.Settings) error {
	return in.configured().Choose(ctx, s)
}

// End says that the recording ends with what was sent, so that its last trials are cut. Run does so unless it is cancelled.
// What was taken from standard input and not sent becomes a gap.
func (in *Ingest) End(ctx context.Context) error { return in.configured().End(ctx) }

// Unsent returns the seconds of signal that were taken from standard input, and are not with the broker.
func (in *Ingest) Unsent() float64 { return in.configured().Unsent() }

func (in *Ingest) configured() *ingest.Stage {
	s := &in.stage
	s.Bus, s.Source, s.Realtime, s.ChunkSamples, s.Settings = in.Bus, in.Source, in.Realtime, in.ChunkSamples, in.Settings
	return s
}

// Segmenter takes on recordings that no other segmenter owns, and turns their chunks into batches of trials.
type Segmenter struct {
	Bus      *bus.Bus
	Settings *settings.Settings // for what a recording's chunks do not state
	Stall    time.Duration      // silence after which a live channel's last trial is cut; default 5s
	Poll     time.Duration      // between looks for new recordings; default 200ms
	// StoredStall is Stall for a file whose sender has gone without an end; default 30s, and never less than Stall.
	StoredStall time.Duration
}

// Run works until the context ends.
func (s *Segmenter) Run(ctx context.Context) error {
	stage := segmenter.Stage{
		Bus: s.Bus, Settings: s.Settings, Stall: s.Stall, Poll: s.Poll, StoredStall: s.StoredStall,
		Gather: 50 * time.Millisecond,
	}
	return stage.Run(ctx)
}

// Fitter codes batches of trials with the newest dictionary, and improves that dictionary.
// Any number may run at once. One holds nothing that cannot be lost.
type Fitter struct {
	Bus      *bus.Bus
	Settings *settings.Settings
}

// Run works until the context ends.
func (f *Fitter) Run(ctx context.Context) error {
	return (&fitter.Stage{Bus: f.Bus, Settings: f.Settings}).Run(ctx)
}

// Sink stores each trial's first result in Parquet, and announces its events. A pipeline has one.
type Sink struct {
	Bus       *bus.Bus
	Dir       string        // for the tables; a sink with a Handle function needs none
	Handle    Handler       // if set, gets what is found, before it is stored
	FS        store.FS      // the disk by default
	RollEvery time.Duration // the longest that rows wait for their files; default 5m
	RollBytes int64         // the most rows that wait, by their size in memory; default 16 MiB
	Quiet     bool          // announce nothing
	FailFast  bool          // a failed commit ends Run, instead of being repeated

	// SwitchFolder lets Dir take the rest of a pipeline whose earlier results are in another folder.
	SwitchFolder bool
	// Standby has Run wait while another sink works, instead of failing. Dir must be that sink's folder.
	Standby bool
	// Finish, once closed, has Run store what the queue holds and return.
	Finish <-chan struct{}
	// Progress, if set, is told of the seconds of signal in each trial that is taken.
	Progress func(seconds float64)
	// Study is set by package inprocess.
	Study *ledger.Study

	stage sink.Stage
}

// Healthy returns an error while the sink cannot store: the disk is full or frozen, or a standby is kept from the folder.
func (s *Sink) Healthy() error { return s.stage.Healthy() }

// Run works until the context ends or Finish is closed, and stores what it has taken either way.
func (s *Sink) Run(ctx context.Context) error {
	stage := &s.stage
	stage.Bus, stage.Dir, stage.FS, stage.RollEvery, stage.RollBytes = s.Bus, s.Dir, s.FS, s.RollEvery, s.RollBytes
	stage.Quiet, stage.FailFast, stage.SwitchFolder = s.Quiet, s.FailFast, s.SwitchFolder
	stage.Finish, stage.Progress, stage.Standby, stage.Study = s.Finish, s.Progress, s.Standby, s.Study
	stage.Lasting = s.Finish == nil // a sink that finishes serves one run, whose broker ends with it
	if s.Handle != nil {
		stage.Handle = func(ctx context.Context, entry *ledger.Entry) error {
			return s.Handle(ctx, Findings{Events: entry.AppendEvents(nil), Result: entry.Result})
		}
	}
	return stage.Run(ctx)
}
