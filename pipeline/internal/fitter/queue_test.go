package fitter

import (
	"errors"
	"runtime"
	"sync"
	"testing"

	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

func TestOnlyDeathsWhileCodingCountAgainstABatch(t *testing.T) {
	ctx := t.Context()
	server, err := broker.Start(ctx, broker.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	opts := bus.Defaults()
	opts.InProcess, opts.Memory = server, true
	b, err := bus.Dial(ctx, opts, "test", false)
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	if err := b.Join(ctx, nil); err != nil {
		t.Fatal(err)
	}

	q, j := &jobQueue{bus: b}, &job{sequence: 7, deliveries: suspectDeliveries + 1}
	survive := func() error { return nil }
	for deaths := range mostAttempts {
		if err := q.attempt(ctx, j, survive); err != nil {
			t.Fatalf("after %d deaths: %v", deaths, err)
		}
		var dying sync.WaitGroup
		dying.Go(func() { _ = q.attempt(ctx, j, func() error { runtime.Goexit(); return nil }) })
		dying.Wait()
	}
	if err := q.attempt(ctx, j, survive); !errors.As(err, new(unusable)) {
		t.Errorf("after %d deaths, the batch gives %v", mostAttempts, err)
	}
	if err := q.attempt(ctx, &job{sequence: j.sequence + attemptSlots, deliveries: j.deliveries}, survive); err != nil {
		t.Errorf("a later batch is blamed: %v", err)
	}
}
