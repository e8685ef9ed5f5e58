// Command publish sends simulated signal to a pipeline as an amplifier's own program would, without ingest.
//
//	go run ./examples/go/publish -nats nats://127.0.0.1:4222
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"math/rand/v2"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/acsc/sim"
	"github.com/acscflow/acscflow/schemas"
)

const (
	rate         = 250
	chunkSamples = 25
)

func main() {
	url := flag.String("nats", nats.DefaultURL, "the broker")
	name := flag.String("recording", time.Now().UTC().Format("demo-20060102-150405"), "the recording's name; a second run of it is stored as NAME#2")
	past := flag.Duration("past", 2*time.Minute, "signal to send at once, before going on in real time")
	length := flag.Duration("length", 0, "signal to send in all (default: until interrupted)")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	origin := schemas.Origin{Recording: *name, RateHz: rate, StartTime: time.Now().Add(-*past)}
	if err := publish(ctx, *url, origin, *length); err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func publish(ctx context.Context, url string, origin schemas.Origin, length time.Duration) error {
	conn, err := nats.Connect(url, nats.MaxReconnects(-1), nats.RetryOnFailedConnect(true), nats.ReconnectBufSize(-1))
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	chunk := &schemas.Chunk{Origin: origin, Channels: []schemas.ChunkChannel{{Name: "C3", Unit: "uV"}, {Name: "C4", Unit: "uV"}}}
	chunk.Run = strconv.FormatUint(rand.Uint64(), 16) // tells this count of samples from others under the same name
	for ; chunk.Boundary != schemas.BoundaryEnd; chunk.FirstSample += chunkSamples {
		for i := range chunk.Channels {
			chunk.Channels[i].Samples = acquire(chunk.FirstSample)
		}
		elapsed := time.Duration(chunk.Stop()) * (time.Second / rate)
		if length > 0 && elapsed >= length {
			chunk.Boundary = schemas.BoundaryEnd // has the last trial cut at once
		}
		time.Sleep(time.Until(origin.StartTime.Add(elapsed)))
		if err := send(ctx, js, chunk); err != nil {
			return err
		}
	}
	return nil
}

// send repeats a chunk until the broker confirms it: the queue may be full, or the broker away. The pipeline drops repeats.
func send(ctx context.Context, js jetstream.JetStream, chunk *schemas.Chunk) error {
	data, err := chunk.Encode()
	if err != nil {
		return err
	}
	msg := &nats.Msg{Subject: schemas.RawSubject(chunk.Recording), Data: data, Header: nats.Header{schemas.ChecksumHeader: {schemas.Checksum(data)}}}
	for ctx.Err() == nil {
		if _, err = js.PublishMsg(ctx, msg); err == nil {
			return nil
		}
		log.Print("trying again: ", err)
		time.Sleep(500 * time.Millisecond)
	}
	return ctx.Err()
}

var spikeWave = sim.SpikeWave(100)

// acquire stands in for the amplifier: noise, with a spike and wave every three seconds.
func acquire(first int64) []float64 {
	samples := make([]float64, chunkSamples)
	for i := range samples {
		samples[i] = 8 * rand.NormFloat64()
		if at := int((first+int64(i))%(3*rate)) - rate; at >= 0 && at < len(spikeWave) {
			samples[i] += 300 * spikeWave[at]
		}
	}
	return samples
}
