package export

import (
	"math"
	"slices"
	"sort"

	"github.com/acscflow/acscflow/schemas"
)

// An event begins at most so many atom lengths before its peak: two of a slow rhythm's longest cycles.
const longestLead = 5

// extent returns where an event is marked in the bids and mne formats, in elapsed seconds: at its peak or, with spans,
// from its measured onset to its end. lasts is false if a span's end is unknown.
func extent(e *schemas.Event, spans bool) (from, to float64, lasts bool) {
	if !spans || !e.OnsetS.Valid || !e.DurationS.Valid {
		return e.TimeS, e.TimeS, !spans
	}
	return e.OnsetS.Value, e.OnsetS.Value + e.DurationS.Value, true
}

// length returns the seconds between two times on a line.
func (t timeline) length(from, to float64) float64 {
	return math.Round((t.at(to)-t.at(from))*1e9) / 1e9
}

// byOnset passes on events, which come in order of their peaks, in order of their measured onsets.
type byOnset struct {
	next eventWriter
	lead float64 // the most seconds from an onset to its peak
	held []heldEvent
}

type heldEvent struct {
	onset float64
	event *schemas.Event
	of    *channel
}

// ordered returns a writer that keeps the onsets of bids and mne in order.
func (j *job) ordered(w eventWriter) eventWriter {
	if !j.spans {
		return w
	}
	b := &byOnset{next: w}
	for _, a := range j.atoms {
		b.lead = max(b.lead, longestLead*float64(len(a.Waveform))/a.RateHz)
	}
	return b
}

func (b *byOnset) write(e *schemas.Event, c *channel) error {
	onset, _, _ := extent(e, true)
	at := sort.Search(len(b.held), func(i int) bool { return b.held[i].onset > onset })
	b.held = slices.Insert(b.held, at, heldEvent{onset, new(*e), c})
	return b.release(e.TimeS - b.lead)
}

func (b *byOnset) release(before float64) (err error) {
	for ; len(b.held) > 0 && b.held[0].onset < before && err == nil; b.held = b.held[1:] {
		err = b.next.write(b.held[0].event, b.held[0].of)
	}
	return err
}

func (b *byOnset) finish() error {
	if err := b.release(math.Inf(1)); err != nil {
		return err
	}
	return b.next.finish()
}
