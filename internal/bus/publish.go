package bus

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/ops"
	"github.com/acscflow/acscflow/schemas"
)

// Headers of a dead letter.
const (
	ReasonHeader  = "Acsc-Reason"
	SubjectHeader = "Acsc-Subject"
)

const (
	storeFailed jetstream.ErrorCode = 10077 // among others, a full queue
	// confirmAtOnce stays below the client's limit of unanswered publishes.
	confirmAtOnce = 2000
)

// Publish stores a message with its checksum, and waits while the queue is full.
// It may store it twice, so readers drop repeats by their position in the signal.
func (b *Bus) Publish(ctx context.Context, subject string, data []byte) error {
	msg := &nats.Msg{Subject: subject, Data: data, Header: nats.Header{schemas.ChecksumHeader: {schemas.Checksum(data)}}}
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

// Message is what a stage reads from a queue.
type Message interface {
	Subject() string
	Headers() nats.Header
	Data() []byte
}

// Decode checks a message's checksum, if it has one, and decodes it.
func Decode[T any](header nats.Header, data []byte, decode func([]byte) (*T, error)) (*T, error) {
	if stated := header.Get(schemas.ChecksumHeader); stated != "" && !strings.EqualFold(stated, schemas.Checksum(data)) {
		return nil, fmt.Errorf("its checksum is %s, not the stated %.16q", schemas.Checksum(data), stated)
	}
	return decode(data)
}

// DeadLetter keeps a copy of a message that cannot be used, with the reason. The caller then acks the original.
func (b *Bus) DeadLetter(ctx context.Context, from Stream, msg Message, reason error) error {
	if b.opts.Strict {
		return fmt.Errorf("a message on %s cannot be used: %w", msg.Subject(), reason)
	}
	ops.DeadLetters.Inc()
	zerolog.Ctx(ctx).Warn().Str("subject", msg.Subject()).Err(reason).Msg("moved a message to the dead letters")
	letter := &nats.Msg{
		Subject: "acsc.dead." + string(from),
		Data:    msg.Data()[:min(len(msg.Data()), b.MaxPayload())],
		Header:  nats.Header{ReasonHeader: {headerText(reason.Error())}, SubjectHeader: {headerText(msg.Subject())}},
	}
	return b.Retry(ctx, "store a dead letter", func(ctx context.Context) error {
		_, err := b.JS.PublishMsg(ctx, letter)
		return err
	})
}

func headerText(text string) string {
	return strings.ToValidUTF8(strings.Join(strings.Fields(text[:min(len(text), 800)]), " "), "")
}
