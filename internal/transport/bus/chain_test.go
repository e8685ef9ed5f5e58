package bus_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

func ofSizes(sizes ...int) (messages [][]byte) {
	for _, size := range sizes {
		messages = append(messages, make([]byte, size))
	}
	return messages
}

func TestASmallMessageDoesNotOvertakeOneThatWasRefused(t *testing.T) {
	b := join(t, serve(t, t.TempDir(), ""))
	sizes := []int{3 << 20, 3<<20 + 1, 3<<20 + 2, 1} // the queue holds 8 MiB
	ctx, cancel := context.WithCancel(limited(t))
	defer cancel()
	go func() {
		defer cancel()
		for info, err := b.Info(ctx, bus.Raw); err == nil && info.State.Msgs < 2; {
			info, err = b.Info(ctx, bus.Raw)
		}
		time.Sleep(500 * time.Millisecond)
	}()
	stored, err := b.PublishInOrder(ctx, "acsc.raw.r", ofSizes(sizes...))
	if err == nil || stored > 2 {
		t.Fatalf("%d messages are said to be stored: %v", stored, err)
	}
	check(t, b.Enlarge(limited(t), bus.Raw, 16<<20))
	_, err = b.PublishInOrder(limited(t), "acsc.raw.r", ofSizes(sizes[2:]...))
	check(t, err)
	expectChunks(t, b, sizes...)
}

func TestPublishersThatInterleaveStoreEachMessageOnceAndInOrder(t *testing.T) {
	server := serve(t, t.TempDir(), "")
	var sizes []int
	for size := range 500 {
		sizes = append(sizes, size+1)
	}
	var publishers sync.WaitGroup
	for subject, b := range map[string]*bus.Bus{"acsc.raw.r": join(t, server), "acsc.raw.other": join(t, server)} {
		publishers.Go(func() {
			if stored, err := b.PublishInOrder(limited(t), subject, ofSizes(sizes...)); err != nil || stored != len(sizes) {
				t.Errorf("%d messages are stored: %v", stored, err)
			}
		})
	}
	publishers.Wait()
	expectChunks(t, join(t, server), sizes...)
}
