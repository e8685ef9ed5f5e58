package bus_test

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

func TestALargeMessageComesWholeAndLeavesNothing(t *testing.T) {
	t.Parallel()
	ctx, b, data := limited(t), join(t, serve(t, t.TempDir(), "max_payload: 1MB")), make([]byte, 3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	check(t, b.PublishLarge(ctx, "acsc.trials.r", data, false))
	head, err := b.Peek(ctx, bus.Trials, "acsc.trials.r", 1)
	check(t, err)
	if whole, err := b.Whole(ctx, bus.Trials, head.Header, head.Data); err != nil || !bytes.Equal(whole, data) {
		t.Fatalf("%d of %d bytes came: %v", len(whole), len(data), err)
	}
	check(t, b.Release(ctx, bus.Trials, head.Header))
	if _, err := b.Whole(ctx, bus.Trials, head.Header, head.Data); !errors.Is(err, bus.ErrSuperseded) {
		t.Errorf("a message that was dealt with gives %v", err)
	}
	if left, err := b.PartsIn(ctx, "trials"); len(left) > 0 || err != nil {
		t.Errorf("%v is left: %v", left, err)
	}
}

func TestASenderThatIsTakenForDeadSendsAgain(t *testing.T) {
	t.Parallel()
	server := serve(t, t.TempDir(), "max_payload: 1MB")
	ctx, b, other, data := limited(t), join(t, server), join(t, server), bytes.Repeat([]byte("trial"), 1<<19)
	for range 8 { // so that the head has to wait
		publish(t, b, "acsc.trials.other", 1<<20-4096)
	}
	sent := make(chan error)
	go func() { sent <- b.PublishLarge(ctx, "acsc.trials.r", data, false) }()
	awaitParts(ctx, t, other, 5, func() {})
	other.SetFailover(200 * time.Millisecond) // it also bounds each call to the broker
	awaitParts(ctx, t, other, 0, func() { check(t, other.DropAbandoned(ctx)) })
	check(t, other.Enlarge(ctx, bus.Trials, 16<<20))
	check(t, <-sent)

	var whole []byte
	for from := uint64(1); whole == nil; {
		head, err := b.Peek(ctx, bus.Trials, "acsc.trials.r", from)
		if head == nil {
			t.Fatalf("no whole copy came: %v", err)
		}
		whole, _ = b.Whole(ctx, bus.Trials, head.Header, head.Data)
		from = head.Sequence + 1
	}
	if !bytes.Equal(whole, data) {
		t.Error("the second copy differs")
	}
}

func awaitParts(ctx context.Context, t *testing.T, b *bus.Bus, want int, step func()) {
	t.Helper()
	for count := -1; count != want; check(t, bus.Sleep(ctx, 5*time.Millisecond)) {
		step()
		counts, err := b.PartsIn(ctx, "trials")
		check(t, err)
		count = 0
		for _, parts := range counts {
			count += parts
		}
	}
}
