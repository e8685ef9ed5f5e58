package models

import (
	"bytes"
	"errors"
	"testing"

	"github.com/acscflow/acscflow/internal/transport/broker"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAModelLargerThanAMessageIsSwappedWhole(t *testing.T) {
	ctx, key, opts := t.Context(), bus.Key(keyKind, "m"), bus.Defaults()
	server, err := broker.Start(ctx, broker.Options{Listen: "127.0.0.1:0", Store: t.TempDir(), MaxPayload: 1 << 20})
	check(t, err)
	defer server.Close()
	opts.URL, opts.QueueBytes, opts.EventSize = server.ClientURL(), 8<<20, 1<<20
	b, err := bus.Dial(ctx, opts, "test", false)
	check(t, err)
	defer b.Close()
	check(t, b.Join(ctx, nil))

	first, second := bytes.Repeat([]byte("one"), 1<<19), bytes.Repeat([]byte("two"), 1<<19)
	ofTheKilled := bus.NewParts(key + ".0")
	check(t, b.PutParts(ctx, &ofTheKilled, first))
	revision, err := swap(ctx, b, key, first, 0)
	check(t, err)
	newest, err := swap(ctx, b, key, second, revision)
	check(t, err)
	if _, err := swap(ctx, b, key, first, revision); !errors.Is(err, bus.ErrConflict) {
		t.Errorf("a late writer gets %v", err)
	}
	if value, at, err := get(ctx, b, key); err != nil || at != newest || !bytes.Equal(value, second) {
		t.Errorf("got %d bytes at revision %d: %v", len(value), at, err)
	}
	if left, err := b.PartsIn(ctx, key); len(left) != 1 || err != nil {
		t.Errorf("the parts of other versions are left: %v, %v", left, err)
	}
}
