package ingest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
)

const (
	// A file's bookmark trails by up to this many seconds of signal, which are sent twice after a crash.
	bookmarkLag = 1
	// A stream's bookmark leads by this many, which become a gap after a crash: its samples cannot be read again,
	// and a number given twice would have new samples taken for another source's.
	bookmarkLead = 5
)

// bookmark keeps an ingest's place in the broker.
type bookmark struct {
	startTime time.Time // of the run's sample 0
	ownStart  time.Time // of the source's, which for a stream that goes on is later

	bus      Bus
	rec      *source.Recording
	settings map[string]string
	lanes    []*sentLane
	key      string
	saved    sent.Position
	revision uint64
	lease    *bus.Lease

	debt     debt
	onlyDebt bool // the file has other settings than the rest of it was sent with
}

func openBookmark(ctx context.Context, b Bus, rec *source.Recording, settings map[string]string) (*bookmark, error) {
	m := &bookmark{bus: b, rec: rec, settings: settings}
	open := m.openStream
	if rec.Rereadable() {
		open = m.openFile
	}
	if err := open(ctx); err != nil {
		m.close()
		return nil, err
	}
	return m, nil
}

// load divides the source into lanes that fit a message, and reads their position.
func (m *bookmark) load(ctx context.Context) (err error) {
	names := []string{m.rec.Name}
	m.lanes, m.saved = nil, sent.Position{}
	for _, lane := range m.rec.Lanes {
		for channels := range slices.Chunk(lane.Channels, sent.ChunkChannels) {
			m.lanes = append(m.lanes, &sentLane{Lane: lane.Narrow(channels)})
		}
		if m.rec.Rereadable() {
			names = append(names, lane.Names()...)
		}
	}
	m.key = bus.Key("sent", names...)
	m.revision, err = m.bus.GetJSON(ctx, m.key, sent.Format, &m.saved)
	return err
}

// startOver has the lanes sent from their start, in a run.
func (m *bookmark) startOver(run string) {
	m.saved = sent.Position{Format: sent.Format, Next: make([]int64, len(m.lanes)), Run: run}
	for i, l := range m.lanes {
		m.lanes[i] = &sentLane{Lane: l.Lane}
	}
}

// reserve is called before samples up to stop are sent.
func (m *bookmark) reserve(ctx context.Context, l *sentLane, stop int64) error {
	if m.rec.Rereadable() || l.offset+stop <= m.saved.Next[0] {
		return nil
	}
	ahead := m.saved
	ahead.Next = []int64{l.offset + stop + int64(bookmarkLead*l.Rate)}
	return m.save(ctx, ahead)
}

// advance is called after samples are sent.
func (m *bookmark) advance(ctx context.Context) error {
	for i, l := range m.lanes {
		if m.rec.Rereadable() && float64(l.offset+l.next-m.saved.Next[i]) >= bookmarkLag*l.Rate {
			return m.finish(ctx)
		}
	}
	return nil
}

// finish saves exactly what was sent.
func (m *bookmark) finish(ctx context.Context) error {
	now := m.saved
	now.Next, now.Digests = nil, nil
	now.Whole = !m.rec.Live() && !slices.ContainsFunc(m.lanes, func(l *sentLane) bool { return !l.ended })
	for _, l := range m.lanes {
		now.Next = append(now.Next, l.offset+l.next)
		if m.rec.Rereadable() {
			now.Digests = append(now.Digests, l.digest)
		}
	}
	if slices.Equal(now.Next, m.saved.Next) && now.Whole == m.saved.Whole {
		return nil
	}
	return m.save(ctx, now)
}

func (m *bookmark) save(ctx context.Context, now sent.Position) error {
	revision, err := m.bus.SwapJSON(ctx, m.key, now, m.revision)
	if errors.Is(err, bus.ErrConflict) {
		return fmt.Errorf("another ingest is sending the recording %q too: leave it to that one", m.rec.Name)
	} else if err == nil {
		m.saved, m.revision = now, revision
	}
	return err
}

func (m *bookmark) close() {
	if m.lease != nil {
		m.lease.Release()
	}
}
