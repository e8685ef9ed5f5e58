package sink

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const (
	// resultHeader names the first of the results whose events were announced together, by its place and time in the queue.
	resultHeader = "Acsc-Result"
	// eventsAtOnce ends such a group.
	eventsAtOnce = 2000
)

// announcer publishes events in the order of their results. After a restart the sink takes again every result
// that it had not stored; of those, only the last group that it had begun to announce is announced twice.
type announcer struct {
	bus      Bus
	quiet    bool
	sequence uint64 // of the last group's first result
	stored   int64  // its time, which tells it from one that reuses the number after a power cut

	group  []nats.Msg
	header nats.Header
}

// resume finds out how far the events have been announced.
func (a *announcer) resume(ctx context.Context) error {
	if err := a.flush(ctx); err != nil {
		return err
	}
	last, err := a.bus.LastHeader(ctx, bus.Events)
	a.sequence, a.stored = 0, 0
	_, _ = fmt.Sscan(last.Get(resultHeader), &a.sequence, &a.stored) // without it, all are announced
	return err
}

// add keeps a result's events for the next flush.
func (a *announcer) add(from *bus.Delivery, entry *ledger.Entry) error {
	if a.quiet || from.Sequence < a.sequence && from.Stored.UnixNano() <= a.stored {
		return nil
	}
	if len(a.group) == 0 {
		a.header = nats.Header{schemas.FormatHeader: {schemas.WireFormat}, resultHeader: {fmt.Sprint(from.Sequence, from.Stored.UnixNano())}}
	}
	events := entry.Events()
	var text bytes.Buffer
	text.Grow(512 * len(events))
	encoder, subject := json.NewEncoder(&text), ""
	for i := range events {
		if i == 0 || events[i].Channel != events[i-1].Channel {
			subject = schemas.EventSubject(entry.PublishedName(), events[i].Channel)
		}
		start := text.Len()
		if err := encoder.Encode(&events[i]); err != nil {
			return err
		}
		a.group = append(a.group, nats.Msg{Subject: subject, Header: a.header, Data: text.Bytes()[start : text.Len()-1]}) // without the newline
	}
	a.tellLevels(entry)
	return nil
}

func (a *announcer) full() bool { return len(a.group) >= eventsAtOnce }

func (a *announcer) flush(ctx context.Context) error {
	err := a.bus.PublishAll(ctx, a.group)
	if err == nil {
		a.group = nil
	}
	return err
}

// tellLevels is for whoever is watching now, so a message that is lost does not matter.
func (a *announcer) tellLevels(entry *ledger.Entry) {
	var levels []bus.Level
	for _, t := range entry.Trials {
		var sum float64
		for _, weight := range t.Weights {
			sum += float64(weight)
		}
		levels = append(levels, bus.Level{
			Recording: entry.Recording, Channel: t.Channel,
			TimeS: float64(t.CoreStop) / entry.FitRateHz(), Weight: sum / float64(max(len(t.Weights), 1)),
		})
	}
	if data, err := json.Marshal(levels); err == nil && len(levels) > 0 {
		a.bus.Tell(&nats.Msg{Subject: bus.LevelsSubject, Header: nats.Header{schemas.FormatHeader: {schemas.WireFormat}}, Data: data})
	}
}
