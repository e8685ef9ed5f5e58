package export

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

// eventsHeld bounds memory: a longer table is sorted in several passes, each of which holds twice as many at most.
const eventsHeld = 200_000

func compareEvents(a, b *schemas.Event) int {
	if a.Recording != b.Recording {
		return strings.Compare(a.Recording, b.Recording)
	}
	if a.TimeS != b.TimeS {
		return cmp.Compare(a.TimeS, b.TimeS)
	}
	return cmp.Or(strings.Compare(a.Channel, b.Channel), cmp.Compare(a.Atom, b.Atom), strings.Compare(a.ID, b.ID))
}

// sortedEvents yields the selected events by recording and time. An error ends the sequence.
func (s *selection) sortedEvents(ctx context.Context, held int) iter.Seq2[schemas.Event, error] {
	return func(yield func(schemas.Event, error) bool) {
		for p := (pass{}); len(s.recordings) > 0; p = (pass{after: p.until}) {
			if err := p.read(ctx, s, held); err != nil {
				yield(schemas.Event{}, err)
				return
			}
			for _, e := range p.events {
				if !yield(*e, nil) {
					return
				}
			}
			if p.until == nil {
				return
			}
		}
	}
}

// pass gathers the events in (after, until]. It lowers until whenever it holds too many; nil is no limit.
type pass struct {
	after, until *schemas.Event
	events       []*schemas.Event
}

func (p *pass) read(ctx context.Context, s *selection, held int) error {
	slowest, fastest := math.Inf(1), 0.0
	for _, c := range s.channels {
		slowest, fastest = min(slowest, c.RateHz), max(fastest, c.RateHz)
	}
	// The table is roughly in order already, so most of it lies outside a pass and need not be read.
	near := store.Near("sample", func(lowest, highest int64) bool {
		from := cmp.Or(p.after, &schemas.Event{Recording: s.recordings[0], TimeS: math.Inf(-1)})
		to := cmp.Or(p.until, &schemas.Event{Recording: s.recordings[len(s.recordings)-1], TimeS: math.Inf(1)})
		overlaps := float64(highest+1) >= from.TimeS*slowest && float64(lowest-1) <= to.TimeS*fastest
		return ctx.Err() == nil && (overlaps || from.Recording != to.Recording)
	})
	for e, err := range store.Events(s.dir, near) {
		if err != nil {
			return err
		}
		if p.after != nil && compareEvents(&e, p.after) <= 0 || p.until != nil && compareEvents(&e, p.until) > 0 || !s.keeps(&e) {
			continue
		}
		if p.events = append(p.events, new(e)); len(p.events) == 2*held {
			slices.SortFunc(p.events, compareEvents)
			p.events, p.until = p.events[:held], p.events[held-1]
		}
	}
	slices.SortFunc(p.events, compareEvents)
	return ctx.Err()
}
