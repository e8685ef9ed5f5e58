package bus_test

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

func TestABatchThatTheConsumerHasPassedIsQueuedAgain(t *testing.T) {
	ctx, b := limited(t), dial(t, serve(t, t.TempDir(), ""))
	// A stream that is no work queue keeps what was acked, as a killed broker's queue can.
	_, err := b.JS.CreateStream(ctx, jetstream.StreamConfig{Name: bus.Trials.Name(), Subjects: []string{bus.Trials.Subjects()}})
	check(t, err)
	fitters, err := b.FitterQueue(ctx)
	check(t, err)
	expect := func(when string, stranded bool) *jetstream.RawStreamMsg {
		t.Helper()
		msg, err := b.Stranded(ctx)
		if err != nil || (msg != nil) != stranded {
			t.Fatalf("%s, the stranded batch is %v: %v", when, msg, err)
		}
		return msg
	}
	publish(t, b, "acsc.trials.r", 7)
	expect("while it waits", false)
	taken, err := fitters.Next()
	check(t, err)
	expect("while it is in hand", false)
	check(t, taken.DoubleAck(ctx))
	check(t, b.Requeue(ctx, expect("once it is passed", true)))
	expect("once it is queued again", false)
	if again, err := fitters.Next(); err != nil || len(again.Data()) != 7 || again.Subject() != "acsc.trials.r" {
		t.Errorf("it does not come again: %v", err)
	}
}
