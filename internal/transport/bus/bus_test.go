package bus_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// limited only ends a test that hangs.
func limited(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func serve(t *testing.T, store, config string) *broker.Broker {
	t.Helper()
	path := filepath.Join(t.TempDir(), "nats.conf")
	check(t, os.WriteFile(path, []byte("server_name: test\n"+config), 0o600))
	server, err := broker.Start(t.Context(), broker.Options{Listen: "127.0.0.1:0", Store: store, Config: path})
	check(t, err)
	t.Cleanup(server.Close)
	return server
}

func dial(t *testing.T, server *broker.Broker) *bus.Bus {
	t.Helper()
	opts := bus.Defaults()
	opts.URL, opts.QueueBytes, opts.EventSize, opts.Failover = server.ClientURL(), 8<<20, 1<<20, 2*time.Second
	b, err := bus.Dial(t.Context(), opts, "test", false)
	check(t, err)
	t.Cleanup(b.Close)
	return b
}

func join(t *testing.T, server *broker.Broker) *bus.Bus {
	t.Helper()
	b := dial(t, server)
	check(t, b.Join(limited(t), nil))
	return b
}

func publish(t *testing.T, b *bus.Bus, subject string, sizes ...int) {
	t.Helper()
	for _, size := range sizes {
		check(t, b.Publish(limited(t), subject, make([]byte, size)))
	}
}

func expectChunks(t *testing.T, b *bus.Bus, sizes ...int) {
	t.Helper()
	feed, err := b.OpenFeed(limited(t), bus.Raw, "reader", "acsc.raw.r")
	check(t, err)
	defer feed.Close()
	for i, size := range sizes {
		delivery, err := feed.Next(t.Context(), time.Minute)
		if err != nil || delivery == nil || len(delivery.Data()) != size {
			t.Fatalf("message %d, of %d bytes, does not come: %v", i, size, err)
		}
	}
}

func TestAMessageFromUnderALargerMaxPayloadIsDelivered(t *testing.T) {
	store, sizes := t.TempDir(), []int{10, 3 << 20, 10, 2 << 20}
	roomy := serve(t, store, "")
	publish(t, join(t, roomy), "acsc.raw.r", sizes...)
	roomy.Close()
	expectChunks(t, join(t, serve(t, store, "max_payload: 256KB")), sizes...)
}

func TestAServersAndAnAccountsLimitsAreKept(t *testing.T) {
	for name, config := range map[string]string{
		"max_request_batch":  "jetstream { limits { max_request_batch: 7 } }",
		"max_ack_pending":    "jetstream { limits { max_ack_pending: 10 } }",
		"max_bytes_required": "accounts { lab { jetstream { max_bytes_required: true }, users: [{user: u, password: p}] } }\nno_auth_user: u",
	} {
		t.Run(name, func(t *testing.T) {
			b, sizes := join(t, serve(t, t.TempDir(), config)), make([]int, 300)
			for i := range sizes {
				sizes[i] = i + 1
			}
			publish(t, b, "acsc.raw.r", sizes...)
			expectChunks(t, b, sizes...)
		})
	}
}

func TestAnAccountWithTooFewStreamsIsRefused(t *testing.T) {
	b := dial(t, serve(t, t.TempDir(), "accounts { lab { jetstream { max_streams: 3 }, users: [{user: u, password: p}] } }\nno_auth_user: u"))
	if err := b.Join(limited(t), nil); err == nil || !strings.Contains(err.Error(), "maximum number of streams") {
		t.Errorf("joining gives %v", err)
	}
}

func TestAStreamThatWouldLoseDataIsRefused(t *testing.T) {
	b := dial(t, serve(t, t.TempDir(), ""))
	for want, spoil := range map[string]func(*jetstream.StreamConfig){
		"discard: new":             func(c *jetstream.StreamConfig) { c.Discard = jetstream.DiscardOld },
		"retention: workqueue":     func(c *jetstream.StreamConfig) { c.Retention = jetstream.InterestPolicy },
		"max_age: 0":               func(c *jetstream.StreamConfig) { c.MaxAge = time.Hour },
		"max_msgs_per_subject: -1": func(c *jetstream.StreamConfig) { c.MaxMsgsPerSubject = 100 },
		"max_msg_size: -1":         func(c *jetstream.StreamConfig) { c.MaxMsgSize = 1000 },
		"subjects: acsc.raw.>":     func(c *jetstream.StreamConfig) { c.Subjects = []string{"acsc.raw.bed"} },
	} {
		config := jetstream.StreamConfig{Name: "ACSC_RAW", Subjects: []string{"acsc.raw.>"}, MaxBytes: 1 << 20, Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew}
		spoil(&config)
		_, err := b.JS.CreateStream(t.Context(), config)
		check(t, err)
		if err := b.Join(limited(t), nil); err == nil || !strings.Contains(err.Error(), "give it "+want+", or") {
			t.Errorf("want an error with %q, got %v", want, err)
		}
		check(t, b.JS.DeleteStream(t.Context(), config.Name))
	}

	check(t, b.Join(limited(t), nil))
	info, err := b.Info(t.Context(), bus.Trials)
	check(t, err)
	info.Config.Discard = jetstream.DiscardOld
	_, err = b.JS.UpdateStream(t.Context(), info.Config)
	check(t, err)
	if err := b.Guard(limited(t)); err == nil || !strings.Contains(err.Error(), "ACSC_TRIALS") {
		t.Errorf("a later change gives %v", err)
	}
}

func TestAStageFromBeforeAResetReadsNothingOfTheNextPipeline(t *testing.T) {
	server := serve(t, t.TempDir(), "")
	old := join(t, server)
	check(t, dial(t, server).Reset(limited(t)))
	publish(t, join(t, server), "acsc.results.r", 10)
	if _, err := old.OpenFeed(limited(t), bus.Results, "sink", bus.Results.Subjects()); err == nil || !strings.Contains(err.Error(), "it was reset") {
		t.Errorf("opening a feed gives %v", err)
	}
}

func TestAForgottenKeyLeavesNothingUnlessItChanged(t *testing.T) {
	ctx, b := limited(t), join(t, serve(t, t.TempDir(), ""))
	first, err := b.Swap(ctx, "kind.a", []byte("1"), 0)
	check(t, err)
	second, err := b.Swap(ctx, "kind.a", []byte("2"), first)
	check(t, err)
	for i, revision := range []uint64{first, second} {
		check(t, b.Forget(ctx, "kind.a", revision))
		if keys, err := b.Keys(ctx, "kind"); err != nil || len(keys) != 1-i {
			t.Errorf("after forgetting revision %d of 2, the keys are %v: %v", i+1, keys, err)
		}
	}
	_, err = b.Swap(ctx, "kind.a", []byte("3"), 0)
	check(t, err)
}

func TestPublishAllNoticesAMessageThatWasNotStored(t *testing.T) {
	b := join(t, serve(t, t.TempDir(), ""))
	msgs := make([]nats.Msg, 2500)
	for i := range msgs {
		msgs[i] = nats.Msg{Subject: "acsc.events.r.c", Data: fmt.Append(nil, i)}
	}
	check(t, b.PublishAll(limited(t), msgs))
	if info, err := b.Info(t.Context(), bus.Events); err != nil || info.State.Msgs != 2500 {
		t.Errorf("the stream is %+v: %v", info.State, err)
	}
	msgs[1].Subject = "elsewhere"
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if b.PublishAll(ctx, msgs[:3]) == nil {
		t.Error("a lost message counts as stored")
	}
}

// admitted reports whether a file's message gets into its queue while nothing else moves.
func admitted(t *testing.T, b *bus.Bus, subject string, size int, expected bool) bool {
	ctx := limited(t)
	if !expected {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 200*time.Millisecond)
		defer cancel()
	}
	return b.PublishStored(ctx, subject, make([]byte, size)) == nil
}

func TestFilesLeaveRoomInTheRawQueue(t *testing.T) {
	b := join(t, serve(t, t.TempDir(), ""))
	for i := range 15 {
		if expected := i < 14; admitted(t, b, "acsc.raw.file", 512<<10, expected) != expected {
			t.Fatalf("chunk %d of 0.5 MiB, in a queue of 8 MiB: want admitted = %v", i, expected)
		}
	}
	publish(t, b, "acsc.raw.live", 512<<10)
}

func TestAFilesTrialsWaitOutsideTheQueueBesideLiveSignal(t *testing.T) {
	ctx, server := limited(t), serve(t, t.TempDir(), "")
	b, other := join(t, server), join(t, server)
	go func() {
		for other.NoteLive(); bus.Sleep(ctx, 10*time.Millisecond) == nil; {
			other.NoteLive()
		}
	}()
	for !b.LiveIsFlowing(ctx) {
		check(t, bus.Sleep(ctx, 10*time.Millisecond))
	}
	expect := func(when string, expected bool) {
		t.Helper()
		if admitted(t, b, "acsc.trials.file", 512<<10, expected) != expected {
			t.Fatalf("%s: want admitted = %v", when, expected)
		}
	}
	fitters, err := b.FitterQueue(ctx)
	check(t, err)
	code := func() {
		msg, err := fitters.Next()
		check(t, err)
		check(t, msg.DoubleAck(ctx))
	}
	expect("with an empty queue", true)
	expect("while a batch waits", false)
	code()

	lease, _, err := other.TryLease(ctx, bus.Key(bus.LearningKind, "model"), "fitter")
	check(t, err)
	expect("while a first dictionary is learnt", false)
	lease.Release()
	expect("once it is", true)
	code()

	publish(t, b, "acsc.results.file", 10, 10, 10)
	sink, err := other.OpenFeed(ctx, bus.Results, "sink", bus.Results.Subjects())
	check(t, err)
	defer sink.Close()
	expect("while the sink is behind", false)
	for range 3 {
		_, err := sink.Next(ctx, time.Minute)
		check(t, err)
	}
	expect("once it has caught up", true)
}

func TestOnlyANewerValueTravels(t *testing.T) {
	b, ctx := join(t, serve(t, t.TempDir(), "")), limited(t)
	first, err := b.Swap(ctx, "a.b", []byte("first"), 0)
	check(t, err)
	_, err = b.Swap(ctx, "a.other", []byte("other"), 0)
	check(t, err)
	if value, revision, err := b.GetNewer(ctx, "a.b", first); value != nil || revision != 0 || err != nil {
		t.Errorf("got %q at revision %d, %v", value, revision, err)
	}
	second, err := b.Swap(ctx, "a.b", []byte("second"), first)
	check(t, err)
	if value, revision, err := b.GetNewer(ctx, "a.b", first); string(value) != "second" || revision != second || err != nil {
		t.Errorf("got %q at revision %d, %v", value, revision, err)
	}
}
