package bus

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// Headers of a dead letter.
const (
	ReasonHeader  = "Acsc-Reason"
	SubjectHeader = "Acsc-Subject"
)

// Message is what a stage reads from a queue.
type Message interface {
	Subject() string
	Headers() nats.Header
	Data() []byte
}

// Decode checks a message's checksum, if it has one, and decodes it.
func Decode[T any](header nats.Header, data []byte, decode func([]byte) (*T, error)) (*T, error) {
	for name, stated := range header { // NATS keeps the case of a name, and some clients change it
		if !strings.EqualFold(name, schemas.ChecksumHeader) || len(stated) == 0 || stated[0] == "" {
			continue
		}
		if !strings.EqualFold(stated[0], schemas.Checksum(data)) {
			return nil, fmt.Errorf("its checksum is %s, not the stated %.16q", schemas.Checksum(data), stated[0])
		}
	}
	return decode(data)
}

// DeadLetter keeps a copy of a message that cannot be used, with the reason. The caller then acks the original.
func (b *Bus) DeadLetter(ctx context.Context, from Stream, msg Message, reason error) error {
	if b.opts.Strict {
		if usage.Is(reason) {
			return reason
		}
		return fmt.Errorf("a message on %s cannot be used: %w", msg.Subject(), reason)
	}
	metrics.DeadLetters.Inc()
	zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "dead_letter").Str("subject", msg.Subject()).Err(reason).Msg("moved a message to the dead letters")
	letter := &nats.Msg{
		Subject: "acsc.dead." + string(from),
		Data:    msg.Data()[:min(len(msg.Data()), b.MaxPayload())],
		Header:  nats.Header{ReasonHeader: {headerText(reason.Error())}, SubjectHeader: {headerText(msg.Subject())}},
	}
	letter.Header.Set(jetstream.MsgIDHeader, string(from)+" "+placeOf(msg)) // an original whose ack was lost comes again
	return b.Retry(ctx, "store a dead letter", func(ctx context.Context) error {
		_, err := b.JS.PublishMsg(ctx, letter)
		return err
	})
}

// placeOf tells a message from any other in its queue.
func placeOf(msg Message) string {
	switch m := msg.(type) {
	case *Delivery:
		return fmt.Sprint(m.Sequence, m.Stored.UnixNano())
	case peeked:
		return fmt.Sprint(m.msg.Sequence, m.msg.Time.UnixNano())
	case jetstream.Msg:
		if meta, err := m.Metadata(); err == nil {
			return fmt.Sprint(meta.Sequence.Stream, meta.Timestamp.UnixNano())
		}
	}
	return rand.Text()
}

func headerText(text string) string {
	return strings.ToValidUTF8(strings.Join(strings.Fields(text[:min(len(text), 800)]), " "), "")
}

// Sweep moves all that waits on one subject to the dead letters. It needs no consumer, so the subject may look like a wildcard.
func (b *Bus) Sweep(ctx context.Context, s Stream, subject string, reason error) error {
	for from := uint64(1); ; from++ {
		msg, err := b.Peek(ctx, s, subject, from)
		if msg == nil || err != nil {
			return err
		}
		if from = msg.Sequence; msg.Subject != subject {
			continue
		}
		if err := b.DeadLetter(ctx, s, peeked{msg}, reason); err != nil {
			return err
		}
		if stream, err := b.JS.Stream(ctx, s.Name()); err == nil {
			_ = stream.DeleteMsg(ctx, from) // or else the next sweep finds it
		}
	}
}

type peeked struct{ msg *jetstream.RawStreamMsg }

func (p peeked) Subject() string      { return p.msg.Subject }
func (p peeked) Headers() nats.Header { return p.msg.Header }
func (p peeked) Data() []byte         { return p.msg.Data }
