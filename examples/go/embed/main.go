// Command embed runs the stages with a source and a sink of its own: a simulated amplifier, and a line for each event.
// With -nats it joins a broker, where other processes may add fitters or subscribe. Without, it needs nothing else.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"os/signal"
	"sync"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/pipeline"
	"github.com/acscflow/acscflow/pipeline/inprocess"
)

const rate, seconds = 250, 120

// amplifier supplies noise a second at a time, with a spike and wave in every third.
type amplifier struct {
	rng    *rand.Rand
	second int
}

func (a *amplifier) Next(context.Context) (pipeline.Block, error) {
	if a.second == seconds {
		return pipeline.Block{}, io.EOF
	}
	samples := make([]float64, rate)
	if a.second%3 == 1 {
		for i, v := range sim.SpikeWave(rate * 2 / 5) {
			samples[i] = 400 * v
		}
	}
	for i := range samples {
		samples[i] += 8 * a.rng.NormFloat64()
	}
	a.second++
	return pipeline.Block{Samples: [][]float64{samples}}, nil
}

func printEvents(_ context.Context, found pipeline.Findings) error {
	for _, e := range found.Events {
		if _, err := fmt.Printf("%.3f s  %s  atom %d  %.0f uV  score %.1f\n", e.TimeS, e.Channel, e.Atom, e.Amplitude, e.Score); err != nil {
			return err
		}
	}
	return nil
}

func main() {
	url := flag.String("nats", "", "`URL` of a broker to join, until Ctrl-C")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()

	settings := pipeline.Settings{Atoms: 1}
	sink := &pipeline.Sink{Handle: printEvents}
	input := pipeline.Stream{
		Name: "bed4", Rate: rate, Channels: []pipeline.Channel{{Name: "C3", Unit: "uV"}},
		Source: &amplifier{rng: rand.New(rand.NewPCG(1, 1))},
	}
	var err error
	if *url == "" {
		err = inprocess.Run(ctx, settings, sink, input)
	} else {
		err = join(ctx, pipeline.Broker{URL: *url}, settings, sink, input)
	}
	if err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

// join serves all four stages on a broker. Any of them could be left to another process instead.
func join(ctx context.Context, broker pipeline.Broker, settings pipeline.Settings, sink *pipeline.Sink, input pipeline.Input) error {
	segmenter, err := pipeline.NewSegmenter(settings)
	if err != nil {
		return err
	}
	fitter, err := pipeline.NewFitter(settings)
	if err != nil {
		return err
	}
	ingest, err := pipeline.NewIngest(ctx, input)
	if err != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var stages sync.WaitGroup
	for _, stage := range []pipeline.Stage{ingest, segmenter, fitter, sink} {
		stages.Go(func() {
			if err := broker.Serve(ctx, stage); err != nil {
				fail(err)
			}
		})
	}
	stages.Wait()
	return context.Cause(ctx)
}
