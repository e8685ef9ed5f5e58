package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/schemas"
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

const (
	stateBucket = "acsc_state"
	leaseBucket = "acsc_leases"
	deadBytes   = 32 << 20
)

// Refusals of a stream's configuration: too few resources, and replicas without a cluster.
var hopelessLayouts = []jetstream.ErrorCode{10028, 10047, 10052, 10065, 10074, jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount}

// Name returns the stream's name on the broker.
func (s Stream) Name() string { return "ACSC_" + strings.ToUpper(string(s)) }

// Subjects returns the pattern of all its subjects.
func (s Stream) Subjects() string { return "acsc." + string(s) + ".>" }

func (o *Options) layout() []jetstream.StreamConfig {
	queue := func(s Stream) jetstream.StreamConfig {
		return jetstream.StreamConfig{
			Name: s.Name(), Subjects: []string{s.Subjects()}, MaxBytes: int64(cmp.Or(o.OwnBytes[s], o.QueueBytes)),
			Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
		}
	}
	// A bucket made this way answers from its leader alone. The client's own would let a stale replica answer.
	bucket := func(name string, ttl time.Duration) jetstream.StreamConfig {
		return jetstream.StreamConfig{
			Name: "KV_" + name, Subjects: []string{"$KV." + name + ".>"}, MaxMsgsPerSubject: 1, MaxAge: ttl,
			AllowRollup: true, DenyDelete: true, Discard: jetstream.DiscardNew,
		}
	}
	configs := []jetstream.StreamConfig{
		bucket(leaseBucket, o.Failover),
		queue(Raw), queue(Trials), queue(Results),
		{Name: Events.Name(), Subjects: []string{Events.Subjects()}, MaxBytes: int64(o.EventSize), MaxAge: o.EventAge},
		{Name: Dead.Name(), Subjects: []string{Dead.Subjects()}, MaxBytes: deadBytes},
		bucket(stateBucket, 0),
	}
	for i := range configs {
		configs[i].Replicas = o.Replicas
		configs[i].Metadata = map[string]string{"acscflow.format": schemas.WireFormat}
		if o.Memory {
			configs[i].Storage = jetstream.MemoryStorage
		}
	}
	return configs
}

// createStreams makes whatever is missing, and leaves the rest as an operator may have tuned it.
func (b *Bus) createStreams(ctx context.Context) error {
	for _, config := range b.opts.layout() {
		refusals := 0
		err := b.Retry(ctx, "create the stream "+config.Name, func(ctx context.Context) error {
			stream, err := b.JS.Stream(ctx, config.Name)
			if errors.Is(err, jetstream.ErrStreamNotFound) {
				stream, err = b.JS.CreateStream(ctx, config)
			}
			if slices.Contains(hopelessLayouts, apiCode(err)) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
				if refusals++; refusals < 6 { // a stream that another process is making can count twice against the disk
					return err
				}
				return final{fmt.Errorf("the broker refuses the stream %s: %w: it needs JetStream, a node for each of --replicas, and room for --queue-size and --events-size", config.Name, err)}
			}
			if err != nil {
				return err
			}
			found := stream.CachedInfo().Config
			if found.Name == "KV_"+leaseBucket {
				b.Failover = found.MaxAge
			}
			if found.Replicas < config.Replicas {
				zerolog.Ctx(ctx).Warn().Msgf("%s has %d replicas, not %d: the first process on a broker decides --replicas", found.Name, found.Replicas, config.Replicas)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// FitterQueue returns the consumer that fitters share, and makes it if need be.
func (b *Bus) FitterQueue(ctx context.Context) (consumer jetstream.Consumer, err error) {
	err = b.Retry(ctx, "open the queue of trials", func(ctx context.Context) error {
		consumer, err = b.JS.Consumer(ctx, Trials.Name(), FitterConsumer)
		if errors.Is(err, jetstream.ErrConsumerNotFound) {
			consumer, err = b.JS.CreateConsumer(ctx, Trials.Name(), jetstream.ConsumerConfig{
				Durable: FitterConsumer, AckPolicy: jetstream.AckExplicitPolicy, AckWait: b.Failover, MaxAckPending: -1, MaxWaiting: 4096,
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
		stream, err := b.JS.Stream(ctx, s.Name())
		if err != nil {
			return err
		}
		if msg, err = stream.GetMsg(ctx, max(from, 1), jetstream.WithGetMsgSubject(subject)); errors.Is(err, jetstream.ErrMsgNotFound) {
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

// Reset deletes the pipeline's streams and state.
func (b *Bus) Reset(ctx context.Context) error {
	for _, config := range slices.Backward(b.opts.layout()) {
		if err := b.JS.DeleteStream(ctx, config.Name); err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return fmt.Errorf("delete the stream %s: %w", config.Name, err)
		}
	}
	return nil
}
