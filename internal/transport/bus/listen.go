package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// Listener is a plain subscription. It sees messages as they are published, and holds up no queue: if it is slow, it loses some.
type Listener[T any] struct {
	subscription *nats.Subscription
	decode       func(*nats.Msg) (*T, error)
	warned       bool
}

func listen[T any](ctx context.Context, b *Bus, subject string, decode func(*nats.Msg) (*T, error)) (*Listener[T], error) {
	subscription, err := b.Conn.SubscribeSync(subject)
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		err = b.Conn.FlushWithContext(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("subscribe to %s: %w", subject, err)
	}
	return &Listener[T]{subscription: subscription, decode: decode}, nil
}

// Next waits for a message. It skips those that cannot be read, and warns of the first.
func (l *Listener[T]) Next(ctx context.Context) (*T, error) {
	for {
		msg, err := l.subscription.NextMsgWithContext(ctx)
		if errors.Is(err, nats.ErrSlowConsumer) { // which the connection has warned of
			continue
		} else if err != nil {
			return nil, err
		}
		value, err := l.decode(msg)
		if err == nil {
			return value, nil
		}
		if !l.warned {
			l.warned = true
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "unreadable").Err(err).Msgf("skipped a message on %s", l.subscription.Subject)
		}
	}
}

// ListenToChunks returns a recording's chunks from now on.
func (b *Bus) ListenToChunks(ctx context.Context, recording string) (*Listener[schemas.Chunk], error) {
	return listen(ctx, b, schemas.RawSubject(recording), func(msg *nats.Msg) (*schemas.Chunk, error) {
		chunk, err := Decode(msg.Header, msg.Data, schemas.DecodeChunk)
		if err == nil && chunk.Recording != recording {
			return nil, fmt.Errorf("it is a chunk of %q", chunk.Recording)
		}
		return chunk, err
	})
}

// ListenToFirings returns firings from now on. An empty name matches any.
func (b *Bus) ListenToFirings(ctx context.Context, recording, channel string) (*Listener[schemas.Firing], error) {
	return listen(ctx, b, schemas.TriggerSubject(recording, channel), func(msg *nats.Msg) (*schemas.Firing, error) {
		if format := msg.Header.Get(schemas.FormatHeader); format != "" && format != schemas.WireFormat {
			return nil, fmt.Errorf("it is in format %.20q, and this release reads %s: upgrade acscflow", format, schemas.WireFormat)
		}
		var firing schemas.Firing
		if json.Unmarshal(msg.Data, &firing) != nil || firing.Channel == "" {
			return nil, errors.New("it is no firing")
		}
		return &firing, nil
	})
}

// TellFiring publishes a firing. While the broker is away it fails, and is not kept for later.
func (b *Bus) TellFiring(f *schemas.Firing) error {
	data, err := json.Marshal(f)
	if err != nil {
		return err
	}
	header := nats.Header{schemas.FormatHeader: {schemas.WireFormat}}
	return b.Conn.PublishMsg(&nats.Msg{Subject: schemas.TriggerSubject(f.Recording, f.Channel), Header: header, Data: data})
}
