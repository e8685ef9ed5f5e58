package inprocess_test

import (
	"context"
	"fmt"
	"io"
	"log"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/pipeline"
	"github.com/acscflow/acscflow/pipeline/inprocess"
)

// Find the events in a stream, with a source and a sink of your own.
func ExampleRun() {
	// Two minutes at 250 Hz, with 30 spikes in noise.
	recording, err := sim.NewRecording(sim.RecordingSettings{
		Length: 120 * 250, Atoms: [][]float64{sim.SpikeWave(100)}, Events: 30, MinPeak: 80, MaxPeak: 100, Noise: 8,
	})
	if err != nil {
		log.Fatal(err)
	}
	unsent := recording.Signal
	source := pipeline.SourceFunc(func(context.Context) (pipeline.Block, error) {
		if len(unsent) == 0 {
			return pipeline.Block{}, io.EOF
		}
		second := unsent[:250]
		unsent = unsent[250:]
		return pipeline.Block{Samples: [][]float64{second}}, nil
	})

	spikes := 0
	sink := &pipeline.Sink{Handle: func(_ context.Context, found pipeline.Findings) error {
		for _, event := range found.Events {
			if event.Score >= 8 {
				spikes++
			}
		}
		return nil
	}}

	err = inprocess.Run(context.Background(), pipeline.Settings{Atoms: 1}, sink, pipeline.Stream{Name: "bed4", Rate: 250, Source: source})
	fmt.Println(spikes, "spikes; error:", err)
	// Output: 30 spikes; error: <nil>
}
