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

// resultHeader names the result that an event came in, by its place and time in the queue.
const resultHeader = "Acsc-Result"

// announcer publishes events in the order of their results. After a restart the sink takes again every result
// that it had not stored; of those, only the last that it had begun to announce is announced twice.
type announcer struct {
	bus      Bus
	quiet    bool
	sequence uint64 // of the last event's result
	stored   int64  // its time, which tells it from one that reuses the number after a power cut
}

func newAnnouncer(ctx context.Context, b Bus, quiet bool) (*announcer, error) {
	a := &announcer{bus: b, quiet: quiet}
	last, err := b.LastHeader(ctx, bus.Events)
	_, _ = fmt.Sscan(last.Get(resultHeader), &a.sequence, &a.stored) // without it, all are announced
	return a, err
}

func (a *announcer) announce(ctx context.Context, from *bus.Delivery, entry *ledger.Entry) error {
	if a.quiet || from.Sequence < a.sequence && from.Stored.UnixNano() <= a.stored {
		return nil
	}
	header := nats.Header{schemas.FormatHeader: {schemas.WireFormat}, resultHeader: {fmt.Sprint(from.Sequence, from.Stored.UnixNano())}}
	events := entry.Events()
	msgs := make([]nats.Msg, len(events))
	var text bytes.Buffer
	text.Grow(320 * len(events))
	encoder, subject := json.NewEncoder(&text), ""
	for i := range events {
		if i == 0 || events[i].Channel != events[i-1].Channel {
			subject = schemas.EventSubject(entry.PublishedName(), events[i].Channel)
		}
		start := text.Len()
		if err := encoder.Encode(&events[i]); err != nil {
			return err
		}
		msgs[i] = nats.Msg{Subject: subject, Header: header, Data: text.Bytes()[start : text.Len()-1]} // without the newline
	}
	if err := a.bus.PublishAll(ctx, msgs); err != nil {
		return err
	}
	a.tellLevels(entry)
	return nil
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
