package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/usage"
)

const (
	// messagesAhead is the most that a feed asks for at once.
	messagesAhead = 256
	// mostFeeds replaces the server's default of 1,000 consumers on a stream, since each recording under way has one.
	mostFeeds = 1 << 16

	tooManyConsumers jetstream.ErrorCode = 10026
)

// ErrFeedBroken means that a feed may have missed or repeated a message. Open a new one.
var ErrFeedBroken = errors.New("the feed broke off")

// Feed reads a queue strictly in order, for its only reader, who may hold messages unacked for as long as it likes.
// JetStream redelivers out of order, so a feed never waits for that: a new one starts over from the oldest unacked message.
type Feed struct {
	bus        *Bus
	consumer   jetstream.Consumer
	puller     *puller
	reconnects uint64
	delivered  uint64
	acks       bool
	unacked    int
	auditAt    time.Time
	suspicious bool
}

// Delivery is a message with its place in the queue.
type Delivery struct {
	Message
	Sequence  uint64
	Stored    time.Time
	Following uint64 // messages that were waiting behind it
	Receipt   Receipt
}

// Receipt is all that an ack needs, so that a held message's data can be freed.
type Receipt struct {
	reply string
	aside uint64
	Bytes int64 // about what the message takes of its queue
}

// OpenFeed starts reading the messages on a subject, and ends any earlier feed of the same name.
// Each has a consumer of its own, so that a reader who was only thought dead can neither take nor ack anything more.
func (b *Bus) OpenFeed(ctx context.Context, s Stream, name, subject string) (f *Feed, err error) {
	err = b.Retry(ctx, "read the stream "+s.Name(), func(ctx context.Context) error {
		if err := b.checkMembership(ctx); err != nil {
			return err
		}
		if err := b.deleteConsumers(ctx, s, name+"-"); err != nil {
			return err
		}
		f, err = b.newFeed(ctx, s, jetstream.ConsumerConfig{
			Durable: name + "-" + rand.Text()[:10], FilterSubject: subject, AckPolicy: jetstream.AckExplicitPolicy,
			AckWait: 365 * 24 * time.Hour, MaxAckPending: -1, InactiveThreshold: time.Hour,
		})
		if apiCode(err) == tooManyConsumers {
			return b.admitMoreFeeds(ctx, s, err)
		} else if err != nil {
			return err
		}
		if err = b.checkMembership(ctx); err != nil { // after a reset, these would be another pipeline's messages
			f.Close()
		}
		return err
	})
	return f, err
}

// admitMoreFeeds lifts a limit that nobody chose, and otherwise says that it binds. It returns the error that is to be retried.
func (b *Bus) admitMoreFeeds(ctx context.Context, s Stream, refusal error) error {
	stream, err := b.JS.Stream(ctx, s.Name())
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	if config := info.Config; config.MaxConsumers <= 0 || config.MaxConsumers == mostFeeds && info.State.Consumers < mostFeeds/2 {
		account, err := b.JS.AccountInfo(ctx)
		if err != nil {
			return err
		}
		if config.MaxConsumers = mostFeeds; !limitsConsumers(account) {
			if _, err = b.JS.UpdateStream(ctx, config); err == nil {
				return refusal
			}
		}
	}
	err = fmt.Errorf("the broker allows only %d recordings under way at once, and others wait for one to end: raise max_consumers of %s or of its account",
		info.State.Consumers, s.Name())
	b.feedLimit.Do(func() { zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "recording_limit").Msg(err.Error()) })
	return err
}

func limitsConsumers(account *jetstream.AccountInfo) bool {
	limited := account.Limits.MaxConsumers > 0
	for _, tier := range account.Tiers {
		limited = limited || tier.Limits.MaxConsumers > 0
	}
	return limited
}

func (b *Bus) deleteConsumers(ctx context.Context, s Stream, prefix string) error {
	stream, err := b.JS.Stream(ctx, s.Name())
	if err != nil {
		return err
	}
	names := stream.ConsumerNames(ctx)
	for name := range names.Name() {
		if strings.HasPrefix(name, prefix) {
			if refused := stream.DeleteConsumer(ctx, name); !errors.Is(refused, jetstream.ErrConsumerNotFound) {
				err = errors.Join(err, refused)
			}
		}
	}
	return errors.Join(err, names.Err())
}

// OpenReplay makes one attempt to read a stream that is no queue, from a sequence number on. Its messages need no ack.
func (b *Bus) OpenReplay(ctx context.Context, s Stream, subject string, from uint64) (*Feed, error) {
	return b.newFeed(ctx, s, jetstream.ConsumerConfig{
		FilterSubject: subject, AckPolicy: jetstream.AckNonePolicy, Replicas: 1, InactiveThreshold: time.Minute,
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: max(from, 1),
	})
}

func (b *Bus) newFeed(ctx context.Context, s Stream, config jetstream.ConsumerConfig) (f *Feed, err error) {
	f = &Feed{bus: b, reconnects: b.Conn.Stats().Reconnects, auditAt: time.Now().Add(b.failover / 2)}
	config.MemoryStorage, f.acks = true, config.AckPolicy != jetstream.AckNonePolicy
	if f.consumer, err = b.JS.CreateConsumer(ctx, s.Name(), config); err != nil {
		return nil, err
	}
	// Results that wait must do so in their queue, where files see them and hold back.
	f.puller, err = newPuller(b, f.consumer.CachedInfo(), messagesAhead, s == Results && !b.embedded())
	return f, err
}

// Next returns the next message, or nil if none came in time.
func (f *Feed) Next(ctx context.Context, wait time.Duration) (*Delivery, error) {
	msg, err := f.puller.next(ctx, wait)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case !f.Intact():
		return nil, fmt.Errorf("%w: the connection was lost", ErrFeedBroken)
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrFeedBroken, err)
	case msg == nil:
		return nil, f.audit(ctx)
	}
	meta, err := msg.Metadata()
	if err != nil || meta.Sequence.Consumer != f.delivered+1 || meta.NumDelivered > 1 {
		return nil, fmt.Errorf("%w: a message came out of turn", ErrFeedBroken)
	}
	f.delivered, f.unacked = f.delivered+1, f.unacked+1
	receipt := Receipt{msg.Reply, f.bus.asideID(msg.Header), int64(len(msg.Data) + len(msg.Subject) + 96)}
	return &Delivery{pulled{msg}, meta.Sequence.Stream, meta.Timestamp, meta.NumPending, receipt}, nil
}

// Intact reports that the connection has held since the feed was opened, and so that sequence numbers mean what they did.
func (f *Feed) Intact() bool { return f.bus.Conn.Stats().Reconnects == f.reconnects }

// Ready reports that a message has probably arrived, so that Next would not wait.
func (f *Feed) Ready() bool { return len(f.puller.inbox) > 0 }

type pulled struct{ msg *nats.Msg }

func (p pulled) Subject() string      { return p.msg.Subject }
func (p pulled) Headers() nats.Header { return p.msg.Header }
func (p pulled) Data() []byte         { return p.msg.Data }

// Lagged reports whether the broker has had to wait for the reader since the last call. Only then can messages expire unread.
func (f *Feed) Lagged() bool {
	lapsed := f.puller.lapsed
	f.puller.lapsed = false
	return lapsed
}

// audit notices, in a quiet moment, a last message or an ack that was lost, or a consumer that was.
func (f *Feed) audit(ctx context.Context) error {
	if time.Now().Before(f.auditAt) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, f.bus.failover/2)
	defer cancel()
	info, err := f.consumer.Info(ctx)
	agrees := err == nil && info.Delivered.Consumer == f.delivered && (info.NumAckPending == f.unacked || !f.acks) && info.NumPending == 0
	moving := err == nil && info.Delivered.Last != nil && time.Since(*info.Delivered.Last) < f.bus.failover/4
	if !agrees && !moving && f.suspicious {
		return fmt.Errorf("%w: the broker's count differs from ours", ErrFeedBroken)
	}
	f.suspicious, f.auditAt = !agrees && !moving, time.Now().Add(f.bus.failover/2)
	return nil
}

// Ack removes a message from its queue. If the ack is lost, the feed breaks and the next one repeats the message.
func (f *Feed) Ack(r Receipt) {
	f.unacked--
	if r.aside != 0 {
		f.bus.dropSamples(r.aside)
	}
	_ = f.bus.Conn.Publish(r.reply, []byte("+ACK"))
}

// Close stops reading. Unacked messages stay in the queue.
func (f *Feed) Close() { f.puller.close() }

// Remove also deletes the feed's consumer, once its acks have arrived, so that finished recordings leave none behind.
func (f *Feed) Remove(ctx context.Context) {
	f.Close()
	ctx, cancel := context.WithTimeout(ctx, max(f.bus.failover, callTimeout))
	defer cancel()
	_ = f.bus.Retry(ctx, "remove a consumer", func(ctx context.Context) error { // or else it expires
		info, err := f.consumer.Info(ctx)
		switch {
		case errors.Is(err, jetstream.ErrConsumerNotFound):
			return nil
		case err != nil:
			return err
		case info.NumAckPending > 0 && info.Delivered.Consumer == f.delivered && f.unacked == 0:
			return errors.New("its acks are on their way")
		case info.NumAckPending > 0: // the next feed replaces it
			return nil
		}
		return f.bus.JS.DeleteConsumer(ctx, info.Stream, info.Name)
	})
}
