package pipeline

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	bookmarkFormat = 1
	// A file's bookmark trails by up to this many seconds of signal, which are sent twice after a crash.
	bookmarkLag = 1
	// A stream's bookmark leads by this many, which become a gap after a crash: its samples cannot be read again,
	// and a number given twice would have new samples dropped as repeats.
	bookmarkLead = 5
)

// identity is what the broker knows a recording's source by.
type identity struct {
	Format      int
	Fingerprint source.Fingerprint
	StartTime   time.Time
}

// position is how far a set of lanes has been sent.
type position struct {
	Format int
	Next   []int64
}

// bookmark keeps an ingest's place in the broker.
type bookmark struct {
	offset    int64 // added to a stream's sample numbers, which start again at 0
	startTime time.Time

	bus      *bus.Bus
	rec      *source.Recording
	lanes    []*sentLane
	key      string
	saved    position
	revision uint64
	lease    *bus.Lease
}

func openBookmark(ctx context.Context, b *bus.Bus, rec *source.Recording, lanes []*sentLane) (m *bookmark, err error) {
	m = &bookmark{bus: b, rec: rec, lanes: lanes, saved: position{bookmarkFormat, make([]int64, len(lanes))}}
	names := []string{rec.Name}
	for _, l := range lanes {
		if rec.Rereadable() { // other channels of a file may be sent by another ingest
			names = append(names, l.Names()...)
		}
	}
	m.key = bus.Key("sent", names...)
	if err := m.identify(ctx); err != nil {
		return nil, err
	}
	if !rec.Rereadable() {
		if m.lease, _, err = b.AwaitLease(ctx, m.key, rand.Text()); err != nil {
			return nil, err
		} else if m.lease == nil {
			return nil, usage.Errorf("another ingest is sending the recording %q: give this one its own --recording", rec.Name)
		}
	}
	if m.revision, err = b.GetJSON(ctx, m.key, bookmarkFormat, &m.saved); err != nil {
		m.close()
		return nil, err
	}
	m.resume(zerolog.Ctx(ctx))
	return m, nil
}

// identify refuses a source whose name the broker knows for another, since its samples would be dropped as repeats.
func (m *bookmark) identify(ctx context.Context) (err error) {
	key, known := bus.Key("source", m.rec.Name), identity{Format: bookmarkFormat, StartTime: m.rec.StartTime}
	if known.Fingerprint, err = m.rec.Fingerprint(); err != nil {
		return err
	}
	if _, err = m.bus.SwapJSON(ctx, key, known, 0); errors.Is(err, bus.ErrConflict) {
		_, err = m.bus.GetJSON(ctx, key, bookmarkFormat, &known)
	}
	if err != nil {
		return err
	}
	m.startTime = known.StartTime
	same, err := m.rec.Matches(known.Fingerprint)
	if err == nil && !same {
		return usage.Errorf("the pipeline already has a recording %q from other data, or with another --start or --reference: name this one with --recording", m.rec.Name)
	}
	return err
}

func (m *bookmark) resume(log *zerolog.Logger) {
	if m.revision == 0 {
		return
	}
	rate := m.lanes[0].Rate
	if m.rec.Rereadable() {
		for i, l := range m.lanes {
			l.next = m.saved.Next[i]
		}
		log.Info().Msgf("resuming %q after %.1f s, which the pipeline has already", m.rec.Name, float64(m.saved.Next[0])/rate)
		return
	}
	m.offset = m.saved.Next[0]
	if !m.startTime.IsZero() && !m.rec.StartTime.IsZero() {
		m.offset = max(m.offset, int64(math.Round(m.rec.StartTime.Sub(m.startTime).Seconds()*rate)))
	}
	log.Info().Msgf("continuing %q at sample %d", m.rec.Name, m.offset)
}

// reserve is called before samples up to stop are sent.
func (m *bookmark) reserve(ctx context.Context, stop int64) error {
	if m.rec.Rereadable() || m.offset+stop <= m.saved.Next[0] {
		return nil
	}
	return m.save(ctx, []int64{m.offset + stop + int64(bookmarkLead*m.lanes[0].Rate)})
}

// advance is called after samples are sent.
func (m *bookmark) advance(ctx context.Context) error {
	for i, l := range m.lanes {
		if m.rec.Rereadable() && float64(l.next-m.saved.Next[i]) >= bookmarkLag*l.Rate {
			return m.finish(ctx)
		}
	}
	return nil
}

// finish saves exactly what was sent.
func (m *bookmark) finish(ctx context.Context) error {
	var next []int64
	for _, l := range m.lanes {
		next = append(next, m.offset+l.next)
	}
	if slices.Equal(next, m.saved.Next) {
		return nil
	}
	return m.save(ctx, next)
}

func (m *bookmark) save(ctx context.Context, next []int64) error {
	revision, err := m.bus.SwapJSON(ctx, m.key, position{bookmarkFormat, next}, m.revision)
	if errors.Is(err, bus.ErrConflict) {
		return fmt.Errorf("another ingest is sending the recording %q too: leave it to that one", m.rec.Name)
	} else if err == nil {
		m.saved.Next, m.revision = next, revision
	}
	return err
}

func (m *bookmark) close() {
	if m.lease != nil {
		m.lease.Release()
	}
}
