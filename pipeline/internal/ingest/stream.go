package ingest

import (
	"context"
	"crypto/rand"
	"fmt"
	"math"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
)

// openStream has standard input count on from an earlier one of the same name and layout, or else begin a run.
func (m *bookmark) openStream(ctx context.Context) (err error) {
	if m.lease, _, err = m.bus.AwaitLease(ctx, bus.Key("sent", m.rec.Name), rand.Text()); err != nil {
		return err
	} else if m.lease == nil {
		return usage.Errorf("another ingest is sending the recording %q: give this one its own --recording", m.rec.Name)
	}
	if err := m.load(ctx); err != nil {
		return err
	}
	fingerprint, err := m.rec.Fingerprint()
	if err != nil {
		return err
	}
	layout := fmt.Sprint(fingerprint.Digest, m.rec.Options.Format.Unit, m.settings)
	if m.revision > 0 && m.saved.Layout == "" { // an earlier release kept these where a file's are
		var known sent.Identity
		if _, err := m.bus.GetJSON(ctx, sent.IdentityKey(m.rec.Name), sent.Format, &known); err != nil {
			return err
		}
		if known.Fingerprint == fingerprint {
			m.saved.Layout, m.saved.StartTime = layout, known.StartTime
		}
	}
	m.ownStart = m.rec.StartTime
	if m.saved.Layout == layout && m.saved.StartTime.IsZero() == m.ownStart.IsZero() {
		m.countOn(zerolog.Ctx(ctx))
	} else {
		m.startOver(rand.Text())
		m.saved.Layout, m.saved.StartTime = layout, m.ownStart
	}
	m.startTime, m.saved.Stated = m.saved.StartTime, m.rec.StartTime
	return nil
}

func (m *bookmark) countOn(log *zerolog.Logger) {
	offset, rate := m.saved.Next[0], m.lanes[0].Rate
	switch {
	case m.ownStart.IsZero():
	case m.ownStart.Equal(m.saved.Stated) || m.ownStart.Equal(m.saved.StartTime):
		log.Warn().Str(usage.CodeKey, "same_start_time").Msg("--start-time is the same as before, so times count on as if there had been no break: for a live source, pass --start-time now")
		m.ownStart = m.saved.StartTime.Add(segment.Counted(offset, rate))
	default:
		offset = max(offset, int64(math.Round(m.ownStart.Sub(m.saved.StartTime).Seconds()*rate)))
	}
	for _, l := range m.lanes {
		l.offset = offset
	}
	log.Info().Msgf("continuing %q at sample %d", m.rec.Name, offset)
}
