package monitor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// The sink repeats at most the events of one group of results, which holds fewer than this.
const rememberedIDs = 1 << 17

// Filter chooses events. The zero value passes all that are announced from now on.
type Filter struct {
	Recording, Channel string // whole names
	Atoms              []int32
	Labels             []string // the atoms' names
	MinScore           float64  // 0 passes any
	MinWeight          float64
	Replay             bool // begin with the oldest that the broker has kept
	NoWait             bool // end with the newest that it has now
}

func (f *Filter) passes(e *schemas.Event) bool {
	return (f.MinScore == 0 || e.Score >= f.MinScore) && e.Weight >= f.MinWeight &&
		(len(f.Atoms) == 0 || slices.Contains(f.Atoms, e.Atom)) && (len(f.Labels) == 0 || slices.Contains(f.Labels, e.Label))
}

// Events calls each for every event that passes the filter, once, in the order of their announcement.
// It waits for a pipeline to appear and for a broker to return. It ends with the context's error, or with that of each.
func (m *Monitor) Events(ctx context.Context, filter Filter, each func(schemas.Event) error) error {
	r := &eventReader{bus: m.bus, filter: filter, each: each, seen: map[string]bool{}}
	if filter.NoWait {
		if _, err := m.bus.JS.Stream(ctx, bus.Events.Name()); errors.Is(err, jetstream.ErrStreamNotFound) {
			return bus.ErrNoPipeline
		}
	}
	for {
		if err := m.bus.Retry(ctx, "read the events", r.open); err != nil {
			return err
		}
		err := r.read(ctx)
		if r.feed.Close(); !errors.Is(err, bus.ErrFeedBroken) {
			return err
		}
	}
}

type eventReader struct {
	bus    *bus.Bus
	filter Filter
	each   func(schemas.Event) error

	feed         *bus.Feed
	next, last   uint64    // sequence numbers; next is 0 before the start, and last is for NoWait
	reported     uint64    // the loss of events before this one has been warned of
	lookedAt     time.Time // by the broker's clock
	seen, before map[string]bool
}

func (r *eventReader) open(ctx context.Context) error {
	stream, err := r.bus.JS.Stream(ctx, bus.Events.Name())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		r.filter.Replay = true // all of a pipeline that starts later is new
		return bus.ErrNoPipeline
	} else if err != nil {
		return err
	}
	info := stream.CachedInfo()
	switch {
	case r.next == 0 && !r.filter.Replay:
		r.next = info.State.LastSeq + 1
	case r.next == 0 || info.Created.After(r.lookedAt): // or the pipeline was reset
		r.next, r.reported, r.seen, r.before = max(info.State.FirstSeq, 1), 0, map[string]bool{}, nil
	default:
		r.reportExpired(ctx, info.State.FirstSeq)
	}
	r.next, r.last, r.lookedAt = min(r.next, info.State.LastSeq+1), info.State.LastSeq, info.TimeStamp
	r.feed, err = r.bus.OpenReplay(ctx, bus.Events, r.subject(), r.next)
	return err
}

func (r *eventReader) subject() string {
	return schemas.EventSubject(r.filter.Recording, r.filter.Channel)
}

func (r *eventReader) read(ctx context.Context) error {
	for !r.filter.NoWait || r.next <= r.last {
		delivery, err := r.feed.Next(ctx, 250*time.Millisecond)
		if err != nil {
			return err
		}
		if delivery != nil {
			if r.filter.Recording == "" && r.filter.Channel == "" { // no other subject explains a skip
				r.reportExpired(ctx, delivery.Sequence)
			}
			r.next = delivery.Sequence + 1
		}
		if r.feed.Lagged() {
			r.lookForExpired(ctx)
		}
		switch {
		case delivery != nil:
			if err := r.pass(ctx, delivery); err != nil {
				return err
			}
		case r.filter.NoWait: // the rest may be on other subjects
			if msg, err := r.bus.Peek(ctx, bus.Events, r.subject(), r.next); msg == nil {
				return err
			}
		}
	}
	return nil
}

// lookForExpired leaves a broker that does not answer to the next feed, which looks when it opens.
func (r *eventReader) lookForExpired(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, snapshotTimeout)
	defer cancel()
	if stream, err := r.bus.JS.Stream(ctx, bus.Events.Name()); err == nil {
		r.reportExpired(ctx, stream.CachedInfo().State.FirstSeq)
	}
}

// reportExpired warns of the unread events before the oldest that is left. Some may have been on other subjects.
func (r *eventReader) reportExpired(ctx context.Context, oldest uint64) {
	if from := max(r.next, r.reported); from < oldest {
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "events_expired").Msgf("up to %d events expired before they were read: read faster, or raise --events-size and --events-age; the tables have them", oldest-from)
		r.reported = oldest
	}
}

func (r *eventReader) pass(ctx context.Context, delivery *bus.Delivery) error {
	if format := delivery.Headers().Get(schemas.FormatHeader); format != "" && format != schemas.WireFormat {
		return fmt.Errorf("the sink announces events in format %.20q, and this release reads %s: upgrade acscflow", format, schemas.WireFormat)
	}
	var event schemas.Event
	if isEvent := json.Unmarshal(delivery.Data(), &event) == nil && event.ID != ""; !isEvent {
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "not_an_event").Uint64("sequence", delivery.Sequence).Msg("skipped a message that is no event")
		return nil
	}
	if !r.filter.passes(&event) || r.seen[event.ID] || r.before[event.ID] {
		return nil
	}
	if len(r.seen) == rememberedIDs {
		r.seen, r.before = map[string]bool{}, r.seen
	}
	r.seen[event.ID] = true
	return r.each(event)
}
