package bus

import (
	"context"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/ops"
	"github.com/acscflow/acscflow/schemas"
)

const (
	storeFailed jetstream.ErrorCode = 10077 // among others, a full queue
	// confirmAtOnce stays below the client's limit of unanswered publishes.
	confirmAtOnce = 2000
)

// Publish stores a message with its checksum, and waits while the queue is full.
// It may store it twice, so readers drop repeats by their position in the signal.
func (b *Bus) Publish(ctx context.Context, subject string, data []byte) error {
	msg := checked(subject, data)
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		full := false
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
		// A refused message costs the broker as much as a stored one, so ask before sending it again.
		for full {
			ops.BlockedSeconds.Add(pause.Seconds())
			if err := Sleep(ctx, pause); err != nil {
				return err
			}
			full, pause = b.lacksRoom(ctx, msg), min(pause*3/2, 200*time.Millisecond)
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

func (b *Bus) lacksRoom(ctx context.Context, msg *nats.Msg) bool {
	stream, err := b.JS.Stream(ctx, Stream(strings.Split(msg.Subject, ".")[1]).Name())
	if err != nil {
		return false
	}
	info := stream.CachedInfo()
	return int64(info.State.Bytes)+int64(len(msg.Data)) > info.Config.MaxBytes
}

// PublishAll stores many small messages in a stream that is never full. After a failure it may repeat some.
func (b *Bus) PublishAll(ctx context.Context, msgs []*nats.Msg) error {
	for len(msgs) > 0 {
		part := msgs[:min(len(msgs), confirmAtOnce)]
		msgs = msgs[len(part):]
		err := b.Retry(ctx, "announce events", func(ctx context.Context) error {
			futures := make([]jetstream.PubAckFuture, len(part))
			for i, msg := range part {
				var err error
				if futures[i], err = b.JS.PublishMsgAsync(&nats.Msg{Subject: msg.Subject, Header: msg.Header, Data: msg.Data}, jetstream.WithRetryAttempts(0)); err != nil {
					return err
				}
			}
			for _, future := range futures {
				select {
				case <-future.Ok():
					part = part[1:]
				case err := <-future.Err():
					return err
				case <-ctx.Done():
					return ctx.Err()
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
