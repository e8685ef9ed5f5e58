package bus

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/schemas"
)

const (
	storeFailed jetstream.ErrorCode = 10077 // among others, a full queue
	// confirmAtOnce stays below what a server queues for a stream before it drops messages.
	confirmAtOnce = 2000
)

// Publish stores a message with its checksum, and waits while the queue is full.
// It may store it twice, so readers drop repeats by their position in the signal.
func (b *Bus) Publish(ctx context.Context, subject string, data []byte) error {
	if b.keepsAside(subject) {
		return b.publishAside(ctx, subject, data)
	}
	return b.publish(ctx, checked(subject, data))
}

func (b *Bus) publish(ctx context.Context, msg *nats.Msg) error {
	subject, data, queue := msg.Subject, msg.Data, queueOf(msg.Subject)
	// A refused message costs the broker as much as a stored one, so a queue that was full lately is asked first.
	fullAt, was := b.fullAt.Load(queue)
	full := was && time.Since(fullAt.(time.Time)) < 5*time.Second && b.lacksRoom(ctx, queue, len(data))
	room := b.waitForRoom(queue)
	defer room.End()
	for pause := 4 * time.Millisecond; ; {
		for ; full; full, pause = b.lacksRoom(ctx, queue, len(data)), min(pause*3/2, 200*time.Millisecond) {
			b.fullAt.Store(queue, time.Now())
			if err := room.sleep(ctx, pause); err != nil {
				return err
			}
		}
		err := b.Retry(ctx, "publish on "+subject, func(ctx context.Context) error {
			_, err := b.JS.PublishMsg(ctx, msg, jetstream.WithRetryAttempts(0))
			if full = apiCode(err) == storeFailed && strings.Contains(err.Error(), "maximum bytes"); full {
				return nil
			}
			return err
		})
		if !full || err != nil {
			return err
		}
	}
}

// Offer is Publish without waiting or trying again. It reports whether the message was stored.
func (b *Bus) Offer(ctx context.Context, subject string, data []byte) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := b.JS.PublishMsg(ctx, checked(subject, data))
	return err == nil
}

func checked(subject string, data []byte) *nats.Msg {
	return &nats.Msg{Subject: subject, Data: data, Header: nats.Header{schemas.ChecksumHeader: {schemas.Checksum(data)}}}
}

func (b *Bus) lacksRoom(ctx context.Context, queue Stream, bytes int) bool {
	stream, err := b.JS.Stream(ctx, queue.Name())
	if err != nil {
		return false
	}
	info := stream.CachedInfo()
	return info.Config.MaxBytes > 0 && int64(info.State.Bytes)+int64(bytes) > info.Config.MaxBytes
}

// PublishAll stores many small messages, in order, in a stream that is never full and has no other publisher.
// After a failure it may repeat some.
func (b *Bus) PublishAll(ctx context.Context, msgs []nats.Msg) error {
	for part := range slices.Chunk(msgs, confirmAtOnce) {
		if err := b.Retry(ctx, "announce events", func(ctx context.Context) error { return b.publishRun(ctx, part) }); err != nil {
			return err
		}
	}
	return nil
}

// publishRun has only the first and the last message confirmed, since a confirmation costs the broker as much as a message.
// Their sequence numbers show whether all between them were stored.
func (b *Bus) publishRun(ctx context.Context, msgs []nats.Msg) error {
	var confirmations []jetstream.PubAckFuture
	for i, msg := range msgs {
		if i > 0 && i < len(msgs)-1 {
			if err := b.Conn.PublishMsg(&msgs[i]); err != nil {
				return err
			}
			continue
		}
		future, err := b.JS.PublishMsgAsync(&nats.Msg{Subject: msg.Subject, Header: msg.Header, Data: msg.Data}, jetstream.WithRetryAttempts(0))
		if err != nil {
			return err
		}
		confirmations = append(confirmations, future)
	}
	var sequences []uint64
	for _, future := range confirmations {
		select {
		case ack := <-future.Ok():
			sequences = append(sequences, ack.Sequence)
		case err := <-future.Err():
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if sequences[len(sequences)-1]+1 < sequences[0]+uint64(len(msgs)) {
		return errors.New("the broker dropped some")
	}
	return nil
}
