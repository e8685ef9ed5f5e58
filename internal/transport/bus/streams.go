package bus

import (
	"context"
	"errors"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Stream is one of the pipeline's streams, named by the second token of its subjects.
type Stream string

// The streams. Raw, Trials and Results are queues: a message stays until it is acked, and a full one refuses more.
const (
	Raw     Stream = "raw"
	Trials  Stream = "trials"
	Results Stream = "results"
	Events  Stream = "events"
	Dead    Stream = "dead"
)

// FitterConsumer is the durable consumer of Trials that all fitters share.
const FitterConsumer = "fitters"

// Name returns the stream's name on the broker.
func (s Stream) Name() string { return "ACSC_" + strings.ToUpper(string(s)) }

// Subjects returns the pattern of all its subjects.
func (s Stream) Subjects() string { return "acsc." + string(s) + ".>" }

func queueOf(subject string) Stream { return Stream(strings.Split(subject, ".")[1]) }

// FitterQueue returns the consumer that fitters share, and makes it if need be.
func (b *Bus) FitterQueue(ctx context.Context) (consumer jetstream.Consumer, err error) {
	err = b.Retry(ctx, "open the queue of trials", func(ctx context.Context) error {
		consumer, err = b.JS.Consumer(ctx, Trials.Name(), FitterConsumer)
		if errors.Is(err, jetstream.ErrConsumerNotFound) {
			consumer, err = b.JS.CreateConsumer(ctx, Trials.Name(), jetstream.ConsumerConfig{
				Durable: FitterConsumer, AckPolicy: jetstream.AckExplicitPolicy, AckWait: b.failover, MaxAckPending: -1, MaxWaiting: 4096,
			})
		}
		return err
	})
	return consumer, err
}

// Info describes a stream, with the number of messages on each of its subjects.
func (b *Bus) Info(ctx context.Context, s Stream) (info *jetstream.StreamInfo, err error) {
	err = b.Retry(ctx, "look at the stream "+s.Name(), func(ctx context.Context) error {
		stream, err := b.JS.Stream(ctx, s.Name())
		if err != nil {
			return err
		}
		if info = stream.CachedInfo(); s != Events && info.State.Msgs > 0 {
			info, err = stream.Info(ctx, jetstream.WithSubjectFilter(s.Subjects()))
		}
		return err
	})
	return info, err
}

// Peek returns the first message on a subject from a sequence number on, or nil, and leaves it in its queue.
func (b *Bus) Peek(ctx context.Context, s Stream, subject string, from uint64) (msg *jetstream.RawStreamMsg, err error) {
	err = b.Retry(ctx, "read ahead in "+s.Name(), func(ctx context.Context) error {
		stream, known := b.peekable.Load(s) // getting it costs a round trip
		if !known {
			if stream, err = b.JS.Stream(ctx, s.Name()); err != nil {
				return err
			}
			b.peekable.Store(s, stream)
		}
		msg, err = stream.(jetstream.Stream).GetMsg(ctx, max(from, 1), jetstream.WithGetMsgSubject(subject))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		return err
	})
	return msg, err
}

// Enlarge raises a stream's limit to at least a number of bytes.
func (b *Bus) Enlarge(ctx context.Context, s Stream, bytes int64) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	stream, err := b.JS.Stream(ctx, s.Name())
	if err != nil {
		return err
	}
	config := stream.CachedInfo().Config
	config.MaxBytes = max(config.MaxBytes, bytes)
	_, err = b.JS.UpdateStream(ctx, config)
	return err
}

// Stranded returns the oldest batch if the fitters' consumer has passed it and will not deliver it again, or else nil.
// An ack removes its batch a moment later, so only one that stays is stranded. A broker that is killed can leave one.
func (b *Bus) Stranded(ctx context.Context) (*jetstream.RawStreamMsg, error) {
	consumer, err := b.JS.Consumer(ctx, Trials.Name(), FitterConsumer)
	if err != nil {
		return nil, err
	}
	fitters := consumer.CachedInfo()
	passed := fitters.AckFloor.Stream
	if fitters.NumAckPending == 0 {
		passed = max(passed, fitters.Delivered.Stream)
	}
	stream, err := b.JS.Stream(ctx, Trials.Name())
	if err != nil {
		return nil, err
	}
	if state := stream.CachedInfo().State; state.Msgs == 0 || state.FirstSeq > passed {
		return nil, nil
	}
	return stream.GetMsg(ctx, stream.CachedInfo().State.FirstSeq)
}

// Requeue moves a batch to the end of its queue, if that has room.
func (b *Bus) Requeue(ctx context.Context, msg *jetstream.RawStreamMsg) error {
	if _, err := b.JS.PublishMsg(ctx, &nats.Msg{Subject: msg.Subject, Header: msg.Header, Data: msg.Data}); err != nil {
		return err
	}
	stream, err := b.JS.Stream(ctx, Trials.Name())
	if err != nil {
		return err
	}
	return stream.DeleteMsg(ctx, msg.Sequence)
}

// HandBack returns the batches that come to an open request, which would else lie idle for a whole Failover.
// An embedded broker ends with its fitters, so there nobody waits for them.
func (b *Bus) HandBack(request jetstream.MessageBatch) {
	if request == nil || b.embedded() {
		return
	}
	for msg := range request.Messages() {
		_ = msg.Nak() // or else it lapses
	}
}

// LastHeader returns the headers of a stream's newest message, or nil if it has none.
func (b *Bus) LastHeader(ctx context.Context, s Stream) (header nats.Header, err error) {
	err = b.Retry(ctx, "find the last message of "+s.Name(), func(ctx context.Context) error {
		stream, err := b.JS.Stream(ctx, s.Name())
		if err != nil {
			return err
		}
		last, err := stream.GetMsg(ctx, max(stream.CachedInfo().State.LastSeq, 1))
		if err == nil {
			header = last.Header
		} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
			return err
		}
		return nil
	})
	return header, err
}
