// Package monitor looks at a running pipeline without changing it: its state, its events and its signal levels.
package monitor

import (
	"encoding/json"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// Monitor is safe for concurrent use. It outlasts restarts of the broker and resets of the pipeline.
type Monitor struct {
	bus *bus.Bus

	mu         sync.Mutex // held by a snapshot
	letters    []DeadLetter
	lastLetter time.Time
}

// New watches the pipeline on a connection from bus.Dial, which need not hold one yet.
func New(b *bus.Bus) *Monitor { return &Monitor{bus: b} }

// Levels calls each, from one goroutine, with the levels of every result that the sink takes until stop is called.
func (m *Monitor) Levels(each func([]bus.Level)) (stop func(), err error) {
	subscription, err := m.bus.Conn.Subscribe(bus.LevelsSubject, func(msg *nats.Msg) {
		var levels []bus.Level
		if msg.Header.Get(schemas.FormatHeader) == schemas.WireFormat && json.Unmarshal(msg.Data, &levels) == nil {
			each(levels)
		}
	})
	return func() { _ = subscription.Unsubscribe() }, err // it fails only on a closed connection
}
