package pipeline_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/cli"
	"github.com/acscflow/acscflow/internal/testkit/rig"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/pipeline"
)

func ownBroker(t *testing.T) pipeline.Broker {
	server, err := broker.Start(t.Context(), broker.Options{Listen: "127.0.0.1:0", Store: t.TempDir()})
	rig.Check(t, err)
	t.Cleanup(server.Close)
	return pipeline.Broker{URL: server.ClientURL()}
}

// runCommand runs one of the program's stages until the test ends.
func runCommand(t *testing.T, on pipeline.Broker, line string) {
	cmd, done := cli.Root(), make(chan error)
	cmd.SetArgs(append(strings.Fields(line), "--nats", on.URL))
	go func() { done <- cmd.ExecuteContext(t.Context()) }()
	t.Cleanup(func() { rig.Check(t, <-done) })
}

func TestEmbeddedStagesWorkBesideTheCommands(t *testing.T) {
	const rate, seconds = 250, 70
	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	defer stop()
	on := ownBroker(t)
	runCommand(t, on, "segmenter")
	runCommand(t, on, "fitter --atoms 2")

	signal := rig.Simulate(t, rate, 1, seconds, 1)
	ingest, err := pipeline.NewIngest(ctx, pipeline.Stream{Name: "bed", Rate: rate, Source: pipeline.SourceFunc(func(context.Context) (pipeline.Block, error) {
		return pipeline.Block{Samples: signal.Channels}, io.EOF
	})})
	rig.Check(t, err)
	rig.Check(t, on.Serve(ctx, ingest))

	// What a handler refuses must reach the next sink.
	full := errors.New("the database is full")
	refusing := &pipeline.Sink{Handle: func(context.Context, pipeline.Findings) error { return full }}
	if err := on.Serve(ctx, refusing); !errors.Is(err, full) {
		t.Fatalf("a failing handler gives %v", err)
	}

	other, err := pipeline.NewFitter(pipeline.Settings{Atoms: 4})
	rig.Check(t, err)
	if err := on.Serve(ctx, other); err == nil || !strings.Contains(err.Error(), `--atoms="2"`) {
		t.Errorf("a fitter with other settings gives %v", err)
	}

	coded, events := int64(0), 0
	err = on.Serve(ctx, &pipeline.Sink{Handle: func(_ context.Context, found pipeline.Findings) error {
		events += len(found.Events)
		for _, trial := range found.Result.Trials {
			coded += trial.CoreStop - trial.CoreStart
		}
		if coded >= rate*seconds {
			stop()
		}
		return nil
	}})
	if !errors.Is(err, context.Canceled) || coded != rate*seconds || events < seconds/4 {
		t.Errorf("%d of %d samples and %d events were handed over: %v", coded, rate*seconds, events, err)
	}
}

func TestServeRefusesAStageThatWasNotSetUp(t *testing.T) {
	on := ownBroker(t)
	for want, stage := range map[string]pipeline.Stage{
		"NewIngest": new(pipeline.Ingest), "NewSegmenter": new(pipeline.Segmenter), "NewFitter": new(pipeline.Fitter), "a Dir": new(pipeline.Sink),
	} {
		if err := on.Serve(t.Context(), stage); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want advice on %s", err, want)
		}
	}
}

func TestAnIngestsOwnSettingsAreCheckedBeforeItSends(t *testing.T) {
	source := pipeline.SourceFunc(func(context.Context) (pipeline.Block, error) {
		return pipeline.Block{}, errors.New("samples were taken")
	})
	ingest, err := pipeline.NewIngest(t.Context(), pipeline.Stream{Name: "bed", Rate: 250, Source: source})
	rig.Check(t, err)
	ingest.Settings = map[string]string{"highpass": "300"}
	if err := ownBroker(t).Serve(t.Context(), ingest); err == nil || !strings.Contains(err.Error(), "--highpass") {
		t.Errorf("a cut-off above the rate gives %v", err)
	}
}
