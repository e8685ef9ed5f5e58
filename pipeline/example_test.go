package pipeline_test

import (
	"context"
	"fmt"
	"io"
	"log"

	"golang.org/x/sync/errgroup"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/pipeline"
)

// Serve each stage on a broker. They could as well be in four programs, or be acscflow's own commands.
func ExampleBroker_Serve() {
	url, stopBroker := startBroker() // in place of `acscflow broker`
	defer stopBroker()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()

	// Two minutes at 250 Hz, with 30 spikes in noise.
	recording, err := sim.NewRecording(sim.RecordingSettings{
		Length: 120 * 250, Atoms: [][]float64{sim.SpikeWave(100)}, Events: 30, MinPeak: 80, MaxPeak: 100, Noise: 8,
	})
	check(err)
	source := pipeline.SourceFunc(func(context.Context) (pipeline.Block, error) {
		return pipeline.Block{Samples: [][]float64{recording.Signal}}, io.EOF
	})
	ingest, err := pipeline.NewIngest(ctx, pipeline.Stream{Name: "bed4", Rate: 250, Source: source})
	check(err)

	settings := pipeline.Settings{Atoms: 1}
	segmenter, err := pipeline.NewSegmenter(settings)
	check(err)
	fitter, err := pipeline.NewFitter(settings)
	check(err)

	spikes := 0
	sink := &pipeline.Sink{Handle: func(_ context.Context, found pipeline.Findings) error {
		for _, event := range found.Events {
			if event.Score >= 8 {
				spikes++
			}
		}
		if found.Result.Final {
			stop()
		}
		return nil
	}}

	stages, ctx := errgroup.WithContext(ctx)
	for _, stage := range []pipeline.Stage{ingest, segmenter, fitter, sink} {
		stages.Go(func() error { return pipeline.Broker{URL: url}.Serve(ctx, stage) })
	}
	err = stages.Wait()
	fmt.Println(spikes, "spikes;", err)
	// Output: 30 spikes; context canceled
}

// Settings are checked before any broker is asked.
func ExampleSettings() {
	_, err := pipeline.NewSegmenter(pipeline.Settings{Preset: "ecg", Lowpass: pipeline.None, Notch: 50})
	fmt.Println(err)
	_, err = pipeline.NewSegmenter(pipeline.Settings{Atoms: -1})
	fmt.Println(err)
	// Output:
	// <nil>
	// --atoms is -1: ask for at least 1
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func startBroker() (url string, stop func()) {
	server, err := broker.Start(context.Background(), broker.Options{Listen: "127.0.0.1:0"})
	check(err)
	return server.ClientURL(), server.Close
}
