package monitor

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

// Stage is a stage's workers, and the queue that they read.
type Stage struct {
	Name    string  `json:"name"`
	Workers int     `json:"workers"` // one that died counts for another --failover
	Queue   string  `json:"queue"`
	Waiting uint64  `json:"waiting"` // messages that no worker has taken
	InHand  uint64  `json:"in_hand"` // taken, and kept until their output is safe
	LagS    float64 `json:"lag_s"`   // how long the oldest waiting message has waited
	Bytes   uint64  `json:"bytes"`
	Limit   int64   `json:"limit_bytes"` // at which the stage before has to wait
}

func (m *Monitor) stages(ctx context.Context, workers map[string]int) ([]Stage, error) {
	stages := []Stage{{Name: "segmenter", Queue: string(bus.Raw)}, {Name: "fitter", Queue: string(bus.Trials)}, {Name: "sink", Queue: string(bus.Results)}}
	for i := range stages {
		stages[i].Workers = workers[stages[i].Name]
		if err := m.measure(ctx, &stages[i]); err != nil {
			return nil, err
		}
	}
	return stages, nil
}

func (m *Monitor) measure(ctx context.Context, s *Stage) error {
	queue := bus.Stream(s.Queue)
	info, err := m.bus.Info(ctx, queue)
	if err != nil {
		return err
	}
	if s.Bytes, s.Limit = info.State.Bytes, info.Config.MaxBytes; info.State.Msgs == 0 {
		return nil
	}
	// Where the untaken messages begin. Segmenters have a consumer for each subject, and the other stages one for all.
	untaken := map[string]uint64{queue.Subjects(): 0}
	if queue == bus.Raw && s.Workers > 0 {
		clear(untaken)
		for subject := range info.State.Subjects {
			untaken[subject] = 0
		}
	}
	if s.Workers > 0 { // what the dead had in hand waits again
		consumers, err := m.consumers(ctx, queue)
		if err != nil {
			return err
		}
		for _, c := range consumers {
			subject := queue.Subjects()
			if queue == bus.Raw {
				subject = c.Config.FilterSubject
			}
			s.InHand, untaken[subject] = min(s.InHand+uint64(c.NumAckPending), info.State.Msgs), c.Delivered.Stream+1
		}
	}
	s.Waiting = info.State.Msgs - s.InHand
	for subject, from := range untaken {
		if msg, err := m.bus.Peek(ctx, queue, subject, from); err != nil {
			return err
		} else if msg != nil {
			s.LagS = max(s.LagS, info.TimeStamp.Sub(msg.Time).Seconds()) // both by the broker's clock
		}
	}
	return nil
}

func (m *Monitor) consumers(ctx context.Context, queue bus.Stream) (all []*jetstream.ConsumerInfo, err error) {
	stream, err := m.bus.JS.Stream(ctx, queue.Name())
	if err != nil {
		return nil, err
	}
	list := stream.ListConsumers(ctx)
	for consumer := range list.Info() {
		all = append(all, consumer)
	}
	return all, list.Err()
}
