package monitor

import (
	"context"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

const lettersShown = 10

// DeadLetter describes a message that could not be used. Its texts may come from outside.
type DeadLetter struct {
	Time    time.Time `json:"time"`
	Queue   string    `json:"queue"`
	Subject string    `json:"subject"`
	Reason  string    `json:"reason"`
}

// deadLetters returns their number, and the latest in order.
func (m *Monitor) deadLetters(ctx context.Context) (uint64, []DeadLetter, error) {
	info, err := m.bus.Info(ctx, bus.Dead)
	if err != nil {
		return 0, nil, err
	}
	if !info.State.LastTime.Equal(m.lastLetter) || m.letters == nil {
		letters, err := m.readLetters(ctx, info.State.LastSeq, min(info.State.Msgs, lettersShown))
		if err != nil {
			return 0, nil, err
		}
		m.letters, m.lastLetter = letters, info.State.LastTime
	}
	return info.State.LastSeq, append([]DeadLetter{}, m.letters...), nil
}

// readLetters leaves their bodies, which may be large, with the broker.
func (m *Monitor) readLetters(ctx context.Context, last, count uint64) ([]DeadLetter, error) {
	letters := []DeadLetter{}
	if count == 0 {
		return letters, nil
	}
	consumer, err := m.bus.JS.CreateConsumer(ctx, bus.Dead.Name(), jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: last + 1 - count, HeadersOnly: true,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: snapshotTimeout,
	})
	if err != nil {
		return nil, err
	}
	for range count { // one by one, which any max_request_batch allows
		msg, err := consumer.Next(jetstream.FetchContext(ctx))
		if err != nil {
			return nil, err
		}
		meta, err := msg.Metadata()
		if err != nil {
			return nil, err
		}
		queue := strings.TrimPrefix(msg.Subject(), "acsc.dead.")
		letters = append(letters, DeadLetter{meta.Timestamp, queue, msg.Headers().Get(bus.SubjectHeader), msg.Headers().Get(bus.ReasonHeader)})
	}
	return letters, nil
}
