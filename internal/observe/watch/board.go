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
	channelsKept  = 8192
	modelsShown   = 32
)

// Board holds what the page shows. Its size is bounded however long it runs. The zero value waits for a broker.
type Board struct {
	mu       sync.Mutex
	snapshot *monitor.Snapshot // the last one, kept while the broker is away
	problem  error
	models   int
	families map[string]bool // that have a model

	recordings   []monitor.Recording
	recordingsAt time.Time

	events   []heardEvent // the latest, oldest first
	channels map[channelName]*channel
	heard    int64 // counts the calls of channel
}

type heardEvent struct {
	schemas.Event
	AgoS float64 `json:"ago_s"`

	at time.Time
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
			s, err := m.Snapshot(ctx)
			if err == nil {
				s.Recordings, err = m.Recordings(ctx)
			}
			b.setSnapshot(s, err)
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
	b.snapshot, b.models, b.families = s, len(s.Models), familiesOf(s.Models)
	b.recordings, b.recordingsAt = s.Recordings, time.Now()
	s.Models, s.Recordings = s.Models[:min(len(s.Models), modelsShown)], nil
}

func (b *Board) addEvent(e schemas.Event) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	c := b.channel(channelName{e.Recording, e.Channel})
	c.Events, b.events = c.Events+1, latest(b.events, heardEvent{Event: e, at: time.Now()}, eventsShown)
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

// channel makes room for a new one by forgetting the eighth that have been silent longest.
func (b *Board) channel(name channelName) *channel {
	if b.channels == nil {
		b.channels = map[channelName]*channel{}
	}
	if b.channels[name] == nil {
		if len(b.channels) == channelsKept {
			byAge := slices.SortedFunc(maps.Values(b.channels), func(a, b *channel) int { return cmp.Compare(a.heard, b.heard) })
			for _, old := range byAge[:channelsKept/8] {
				delete(b.channels, channelName{old.Recording, old.Channel})
			}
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
	now := time.Now()
	for i := range b.events {
		b.events[i].AgoS = math.Floor(now.Sub(b.events[i].at).Seconds())
	}
	rows := b.rows(now)
	return json.Marshal(map[string]any{"Problem": problem, "Snapshot": b.snapshot, "CheckedAt": b.recordingsAt, "Models": b.models, "Events": b.events,
		"Recordings": rows[:min(len(rows), recordingsShown)], "AllRecordings": len(rows), "Channels": b.channelsOf(rows), "AllChannels": len(b.channels)})
}

// channelsOf returns the channels that the page has room for, in the order of their recordings' rows.
func (b *Board) channelsOf(rows []*recordingRow) []*channel {
	place := map[string]int{} // a recording without a row is new, and comes first
	for i, row := range rows {
		place[row.Name] = i + 1
	}
	channels := slices.SortedFunc(maps.Values(b.channels), func(c, d *channel) int {
		if c.Recording != d.Recording {
			return cmp.Or(cmp.Compare(place[c.Recording], place[d.Recording]), cmp.Compare(c.Recording, d.Recording))
		}
		return compareNames(c.Channel, d.Channel)
	})
	return channels[:min(len(channels), channelsShown)]
}
