package bus_test

import (
	"bytes"
	"context"
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

func joinPrivately(t *testing.T, queueBytes bus.Size) *bus.Bus {
	t.Helper()
	server, err := broker.Start(t.Context(), broker.Options{})
	check(t, err)
	t.Cleanup(server.Close)
	opts := bus.Defaults()
	opts.InProcess, opts.Memory, opts.Private = server, true, true
	opts.OwnBytes = map[bus.Stream]bus.Size{bus.Raw: queueBytes, bus.Trials: queueBytes}
	b, err := bus.Dial(t.Context(), opts, "test", false)
	check(t, err)
	t.Cleanup(b.Close)
	check(t, b.Join(limited(t), nil))
	return b
}

func expectWait(t *testing.T, publish func(context.Context) error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := publish(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("a full queue does not hold its publisher back: %v", err)
	}
}

func TestSamplesKeptAsideComeAgainUntilTheyAreAcked(t *testing.T) {
	b := joinPrivately(t, 64<<10)
	chunkFrom := func(first int64) *schemas.Chunk {
		chunk := &schemas.Chunk{Origin: schemas.Origin{Recording: "r", RateHz: 100}, FirstSample: first, Stored: true}
		for c, name := range []string{"a", "b"} {
			samples := make([]float64, 4096)
			for i := range samples {
				samples[i] = float64(first) + float64(i)/3 - float64(c)
			}
			chunk.Channels = append(chunk.Channels, schemas.ChunkChannel{Name: name, Unit: "uV", Samples: samples})
		}
		return chunk
	}
	open := func() *bus.Feed {
		feed, err := b.OpenFeed(limited(t), bus.Raw, "reader", "acsc.raw.r")
		check(t, err)
		t.Cleanup(feed.Close)
		return feed
	}
	expect := func(feed *bus.Feed, first int64) *bus.Delivery {
		delivery, err := feed.Next(limited(t), time.Minute)
		check(t, err)
		got, err := feed.Chunk(delivery)
		if err != nil || !reflect.DeepEqual(got, chunkFrom(first)) || len(delivery.Data()) > 4096 {
			t.Fatalf("the chunk from %d does not come whole, or its samples went through the broker: %v", first, err)
		}
		return delivery
	}

	sent := chunkFrom(0)
	check(t, b.PublishChunk(limited(t), sent))
	clear(sent.Channels[0].Samples)
	second := func(ctx context.Context) error { return b.PublishChunk(ctx, chunkFrom(4096)) }
	expectWait(t, second)
	expect(open(), 0)
	check(t, second(limited(t)))

	feed := open()
	first := expect(feed, 0)
	expect(feed, 4096)
	feed.Ack(first.Receipt)
	if _, err := feed.Chunk(first); !errors.Is(err, bus.ErrSuperseded) {
		t.Errorf("the samples outlive their ack: %v", err)
	}
}

func TestABatchKeptAsideFillsItsQueueUntilItIsReleased(t *testing.T) {
	b, ctx := joinPrivately(t, 64<<10), limited(t)
	data := bytes.Repeat([]byte("batch"), 1<<20)
	check(t, b.PublishLarge(ctx, "acsc.trials.r", data, true))
	second := func(ctx context.Context) error { return b.Publish(ctx, "acsc.trials.r", []byte("next")) }
	expectWait(t, second)
	if full, err := b.FullOfParts(ctx, bus.Trials); !full || err != nil {
		t.Errorf("a fitter that waits for more would not learn that the queue is full: %v", err)
	}

	msg, err := b.Peek(ctx, bus.Trials, "acsc.trials.r", 1)
	check(t, err)
	if got, err := b.Whole(ctx, bus.Trials, msg.Header, msg.Data); err != nil || !bytes.Equal(got, data) {
		t.Fatalf("the batch does not come whole: %v", err)
	}
	waited := make(chan error)
	go func() { waited <- second(ctx) }()
	check(t, b.Release(ctx, bus.Trials, msg.Header))
	check(t, <-waited)
	if _, err := b.Whole(ctx, bus.Trials, msg.Header, msg.Data); !errors.Is(err, bus.ErrSuperseded) {
		t.Errorf("the batch outlives its release: %v", err)
	}
}
