package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

const (
	stateBucket = "acsc_state"
	leaseBucket = "acsc_leases"
	deadBytes   = 32 << 20
	leaseBytes  = 16 << 20

	maxBytesRequired jetstream.ErrorCode = 10113
)

// Refusals of a stream's configuration: too few resources, an account's limits, and replicas without a cluster.
var hopelessLayouts = []jetstream.ErrorCode{
	10002, 10027, 10028, 10047, 10052, 10065, 10074, 10122,
	jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount,
}

func (o *Options) layout() []jetstream.StreamConfig {
	queue := func(s Stream) jetstream.StreamConfig {
		return jetstream.StreamConfig{
			Name: s.Name(), Subjects: []string{s.Subjects()}, MaxBytes: o.limit(s),
			Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew, Duplicates: chainMemory,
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

// createStreams makes whatever is missing. The rest stays as an operator has tuned it, unless that would lose data.
func (b *Bus) createStreams(ctx context.Context) error {
	log := zerolog.Ctx(ctx)
	for _, config := range b.opts.layout() {
		found, err := b.findOrCreate(ctx, config)
		if err != nil {
			return err
		}
		if err := b.checkStream(found, config); err != nil {
			return err
		}
		if found.Name == "KV_"+leaseBucket {
			b.failover = found.MaxAge
		}
		if found.Name == Raw.Name() {
			b.chains.Store(found.Replicas <= 1)
		}
		if found.Replicas < config.Replicas {
			log.Warn().Str(usage.CodeKey, "replicas").Msgf("%s has %d replicas, not %d: the first process on a broker decides --replicas", found.Name, found.Replicas, config.Replicas)
		}
		if found.Storage != config.Storage && found.Storage == jetstream.MemoryStorage {
			log.Warn().Str(usage.CodeKey, "in_memory").Msgf("%s is kept in memory, so what it holds is lost when the broker stops", found.Name)
		}
	}
	return nil
}

func (b *Bus) findOrCreate(ctx context.Context, config jetstream.StreamConfig) (found jetstream.StreamConfig, err error) {
	refusals := 0
	err = b.Retry(ctx, "create the stream "+config.Name, func(ctx context.Context) error {
		stream, err := b.JS.Stream(ctx, config.Name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			stream, err = b.JS.CreateStream(ctx, config)
		}
		switch {
		case err == nil:
			found = stream.CachedInfo().Config
		case apiCode(err) == maxBytesRequired && config.Name == "KV_"+leaseBucket:
			config.MaxBytes = min(leaseBytes, int64(b.opts.QueueBytes))
		case apiCode(err) == maxBytesRequired:
			config.MaxBytes = int64(b.opts.QueueBytes)
		case slices.Contains(hopelessLayouts, apiCode(err)) || errors.Is(err, jetstream.ErrJetStreamNotEnabled):
			refusals++
		}
		if refusals == 6 { // not at once: a stream that another process is making can count twice against the disk
			return final{fmt.Errorf("the broker refuses the stream %s: %w: it needs JetStream, a node for each of --replicas, and room for seven streams, --queue-size and --events-size", config.Name, err)}
		}
		return err
	})
	return found, err
}

// checkStream returns an error that names each setting with which a stream would drop messages or stop the flow.
func (b *Bus) checkStream(found, wanted jetstream.StreamConfig) error {
	var faults []string
	need := func(holds bool, setting string) {
		if !holds {
			faults = append(faults, setting)
		}
	}
	queue, bucket := wanted.Retention == jetstream.WorkQueuePolicy, wanted.MaxMsgsPerSubject == 1
	need(slices.Contains(found.Subjects, wanted.Subjects[0]), "subjects: "+wanted.Subjects[0])
	need(found.Retention == wanted.Retention, "retention: "+strings.ToLower(wanted.Retention.String()))
	need(!found.NoAck, "no_ack: false")
	need(!found.Sealed, "sealed: false")
	need(found.SubjectTransform == nil, "no subject_transform")
	need(found.MaxMsgSize <= 0 || int(found.MaxMsgSize) >= b.MaxPayload(), "max_msg_size: -1")
	if queue || bucket {
		need(found.Discard == jetstream.DiscardNew || found.MaxBytes <= 0 && found.MaxMsgs <= 0, "discard: new")
		need(found.MaxAge == 0 || wanted.MaxAge > 0, "max_age: 0")
		need(found.MaxAge > 0 || wanted.MaxAge == 0, "max_age: the time of --failover")
	} else {
		need(found.Discard == jetstream.DiscardOld, "discard: old")
	}
	if queue {
		need(found.MaxMsgsPerSubject <= 0, "max_msgs_per_subject: -1")
		need(found.MaxMsgs <= 0, "max_msgs: -1")
	}
	if len(faults) == 0 {
		return nil
	}
	return fmt.Errorf("the broker's stream %s is set up so that it would lose data or stop the flow: give it %s, or delete it and let a stage make it",
		found.Name, strings.Join(faults, ", "))
}

// checkQueues notices an operator's later change. A queue that cannot be looked at passes.
func (b *Bus) checkQueues(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for _, wanted := range b.opts.layout() {
		if wanted.Retention != jetstream.WorkQueuePolicy {
			continue
		}
		stream, unreachable := b.JS.Stream(ctx, wanted.Name)
		if unreachable != nil {
			continue
		}
		if err := b.checkStream(stream.CachedInfo().Config, wanted); err != nil {
			return err
		}
	}
	return nil
}
