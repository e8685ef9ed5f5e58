// Package watch serves a read-only live page of a running pipeline.
package watch

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/acscflow/acscflow/internal/observe/monitor"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	refresh       = time.Second
	eventsShown   = 15
	trialsShown   = 60
	channelsShown = 512
	modelsShown   = 32
)

// Board holds what the page shows. Its size is bounded however long it runs. The zero value waits for a broker.
type Board struct {
	mu       sync.Mutex
	snapshot *monitor.Snapshot // the last one, kept while the broker is away
	problem  error
	models   int
	events   []schemas.Event // the latest, oldest first
	channels map[channelName]*channel
	heard    int64 // counts the calls of channel
}

type channelName struct{ recording, channel string }

type channel struct {
	Recording, Channel string
	TimeS              float64   // how far its signal is coded
	Weights            []float64 // the means of its latest trials
	Events             int64

	heard int64
}

// Follow keeps the board up to date until the context ends, through restarts of the broker.
func (b *Board) Follow(ctx context.Context, m *monitor.Monitor) error {
	stop, err := m.Levels(b.addLevels)
	if err != nil {
		return err
	}
	defer stop()
	ctx, cancel := context.WithCancel(ctx)
	var polling sync.WaitGroup
	defer polling.Wait()
	defer cancel()
	polling.Go(func() {
		for ok := true; ok; ok = bus.Sleep(ctx, refresh) == nil {
			b.setSnapshot(m.Snapshot(ctx))
		}
	})
	return m.Events(ctx, monitor.Filter{}, b.addEvent)
}

func (b *Board) setSnapshot(s *monitor.Snapshot, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.problem = err
	if err != nil {
		return
	}
	if b.snapshot != nil && b.snapshot.Pipeline != s.Pipeline {
		b.events, b.channels = nil, nil
	}
	b.snapshot, b.models = s, len(s.Models)
	s.Models = s.Models[:min(len(s.Models), modelsShown)]
}

func (b *Board) addEvent(e schemas.Event) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	c := b.channel(channelName{e.Recording, e.Channel})
	c.Events, b.events = c.Events+1, latest(b.events, e, eventsShown)
	return nil
}

func (b *Board) addLevels(levels []bus.Level) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, level := range levels {
		c := b.channel(channelName{level.Recording, level.Channel})
		c.TimeS, c.Weights = max(c.TimeS, level.TimeS), latest(c.Weights, math.Round(100*level.Weight)/100, trialsShown)
	}
}

func latest[T any](list []T, next T, most int) []T {
	return append(list[max(len(list)+1-most, 0):], next)
}

// channel makes room for a new one by forgetting the one that has been silent longest.
func (b *Board) channel(name channelName) *channel {
	if b.channels == nil {
		b.channels = map[channelName]*channel{}
	}
	if b.channels[name] == nil {
		if len(b.channels) == channelsShown {
			oldest := slices.MinFunc(slices.Collect(maps.Values(b.channels)), func(a, b *channel) int { return cmp.Compare(a.heard, b.heard) })
			delete(b.channels, channelName{oldest.Recording, oldest.Channel})
		}
		b.channels[name] = &channel{Recording: name.recording, Channel: name.channel}
	}
	b.heard++
	b.channels[name].heard = b.heard
	return b.channels[name]
}

// state is the page's JSON. The page and it come from one program, so it needs no version.
func (b *Board) state() ([]byte, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	problem := ""
	if b.problem != nil || b.snapshot == nil {
		problem = cmp.Or(b.problem, monitor.ErrNoBroker).Error()
	}
	return json.Marshal(map[string]any{"Problem": problem, "Snapshot": b.snapshot, "Models": b.models,
		"Events": b.events, "Channels": slices.Collect(maps.Values(b.channels))})
}
