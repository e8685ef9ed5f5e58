package viewer

import (
	"cmp"
	"context"
	"iter"
	"math"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// orders are what an atom's events can be sorted by, lowest first. Events without a fit come after all that have one.
var orders = map[string]func(mark) float64{
	"time":  func(m mark) float64 { return m.time },
	"fit":   func(m mark) float64 { return float64(m.fit) },
	"score": func(m mark) float64 { return float64(m.score) },
}

// step asks for one of an atom's events.
type step struct {
	Recording string
	Model     string
	Atom      int32
	Order     string
	// Time and Channel name an event. With a Channel of -1 there is none: a step in time starts from Time, and any other from an end.
	Time    float64
	Channel int
	By      int // 1 for the next, -1 for the one before, and 0 for that event itself
}

// stop is where a step leads.
type stop struct {
	Event       *schemas.Event // nil beyond the first or the last
	Channel     int
	Rank, Total int64 // Rank counts from 1
}

// position is an event's place in an order. Ties go by time, and then by channel.
type position struct {
	key, time float64
	channel   int
}

func (p position) compare(q position) int {
	switch {
	case p.key < q.key:
		return -1
	case p.key > q.key:
		return 1
	}
	return cmp.Or(cmp.Compare(p.time, q.time), cmp.Compare(p.channel, q.channel))
}

// step scans the atom's events instead of sorting them, which would take longer, and memory for each order.
func (v *Viewer) step(ctx context.Context, s step) (*stop, error) {
	x, err := v.open(s.Recording)
	if err != nil {
		return nil, err
	}
	key := orders[s.Order]
	if key == nil || s.By < -1 || s.By > 1 || s.Channel < -1 || s.Channel >= len(x.channels) {
		return nil, usage.Errorf("a step goes by 1, 0 or -1 in order of time, fit or score, from one of the recording's channels")
	}
	slot, fires := x.slots[names.Atom{Model: s.Model, Number: s.Atom}]
	if !fires {
		return &stop{}, nil
	}
	from, positions := x.origin(s, slot, key), x.positions(slot, key)
	var to position
	var found bool
	for p := range positions {
		if p.compare(from) == s.By && (!found || p.compare(to) == -s.By) {
			to, found = p, true
		}
	}
	result := &stop{Total: x.atoms[slot].events, Channel: to.channel, Rank: 1}
	if !found {
		return result, nil
	}
	for p := range positions {
		if p.compare(to) < 0 {
			result.Rank++
		}
	}
	if result.Event, err = x.readEvent(ctx, v.dir, s, to); result.Event != nil {
		result.Event.Label = v.catalog.names.Of(s.Model, s.Atom)
	}
	return result, err
}

func (x *index) positions(slot uint16, key func(mark) float64) iter.Seq[position] {
	return func(yield func(position) bool) {
		for place, c := range x.channels {
			for _, m := range x.marks[c.Channel] {
				if m.atom == slot && !yield(position{key(m), m.time, place}) {
					return
				}
			}
		}
	}
}

func (x *index) origin(s step, slot uint16, key func(mark) float64) position {
	if s.Channel >= 0 {
		for _, m := range between(x.marks[x.channels[s.Channel].Channel], func(m mark) float64 { return m.time }, s.Time, s.Time) {
			if m.atom == slot {
				return position{key(m), m.time, s.Channel}
			}
		}
	}
	if s.Order == "time" {
		return position{s.Time, s.Time, -1}
	}
	return position{key: math.Inf(-s.By), channel: -1}
}

// readEvent fetches the columns that the index leaves out.
func (x *index) readEvent(ctx context.Context, dir string, s step, at position) (*schemas.Event, error) {
	for e, err := range store.Events(dir, x.events.covering(at.time, at.time), store.Without("id")) {
		if err != nil {
			return nil, err
		}
		if e.TimeS == at.time && e.Atom == s.Atom && e.Channel == x.channels[at.channel].Channel && e.Model == s.Model && e.Recording == s.Recording {
			return new(e), ctx.Err()
		}
	}
	return nil, errShrunk
}
