package ingest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
)

// openFile resumes a file that the pipeline has a part of. Another file of that name is refused, unless it is followed:
// then it is the next in a rotation, and begins a run.
func (m *bookmark) openFile(ctx context.Context) error {
	var known sent.Identity
	revision, err := m.bus.GetJSON(ctx, sent.IdentityKey(m.rec.Name), sent.Format, &known)
	if err != nil {
		return err
	}
	same, err := m.recognise(ctx, revision > 0, known)
	if err != nil {
		return err
	}
	now, err := m.identify()
	if err != nil {
		return err
	}
	vanished := false
	if same && m.revision > 0 && m.saved.Run == known.Run {
		if m.debt, vanished, err = m.findDebt(ctx, known.Run); err != nil {
			return err
		}
	}
	switch {
	case vanished:
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "sending_again").Msgf("nothing that was sent of %q reached a trial: sending it again", m.rec.Name)
		same = false
	case same && m.mendsWithOtherSettings(known, now):
		return m.openDebt(ctx, known, now, revision)
	case revision == 0:
		if err := m.checkForgotten(ctx, now); err != nil {
			return err
		}
	case same:
		if err := m.agrees(known, now); err != nil {
			return err
		}
		now.Run, now.StartTime = known.Run, known.StartTime
	case known.Rate == 0 && known.Fingerprint.Samples == 0: // a stream or an empty file
	case !m.rec.Options.Follow || known.Rate == 0:
		return usage.Errorf("the pipeline already has a recording %q from other data, or with another --start or --reference: name this one with --recording", m.rec.Name)
	case now.Stated == known.Stated && now.Stated != "now": // that was the time of the earlier file
		now.StartTime = now.FileStart
	}
	if !same || known.Rate == 0 {
		if _, err := m.bus.SwapJSON(ctx, sent.IdentityKey(m.rec.Name), now, revision); errors.Is(err, bus.ErrConflict) {
			return m.openFile(ctx)
		} else if err != nil {
			return err
		}
	}
	if same && m.revision > 0 && m.saved.Run == now.Run {
		zerolog.Ctx(ctx).Info().Msgf("resuming %q after %.1f s, which the pipeline has already", m.rec.Name, float64(m.saved.Next[0])/m.lanes[0].Rate)
	} else {
		m.startOver(now.Run)
	}
	m.startTime, m.ownStart = now.StartTime, now.StartTime
	return nil
}

func (m *bookmark) identify() (sent.Identity, error) {
	fingerprint, err := m.rec.Fingerprint()
	return sent.Identity{
		Lanes: m.describeLanes(), Format: sent.Format, Fingerprint: fingerprint, StartTime: m.rec.StartTime, Run: rand.Text(), Rate: m.rec.Rate(),
		FileStart: m.rec.FileStart(), Stated: m.rec.Options.StartTime, Reading: fmt.Sprint(m.rec.Options.Format.Unit, m.settings), Bookmark: m.key,
	}, err
}

// describeLanes returns nil if a lane is empty so far, or if the names might not fit a message.
func (m *bookmark) describeLanes() (lanes []sent.Lane) {
	bytes := 0
	for _, l := range m.lanes {
		spans, names := m.rec.Spans(l.Lane), l.Names()
		if bytes += len(strings.Join(names, `","`)); len(spans) == 0 || bytes > m.bus.MaxPayload()/8 {
			return nil
		}
		lanes = append(lanes, sent.Lane{Channels: names, First: spans[0].Start})
	}
	return lanes
}

// mendsWithOtherSettings reports that all of the file was sent, and that only its uncoded stretches would get the new settings.
func (m *bookmark) mendsWithOtherSettings(known, now sent.Identity) bool {
	grown := slices.ContainsFunc(m.lanes, func(l *sentLane) bool { return len(unsent(m.rec.Spans(l.Lane), l.next)) > 0 })
	return known.Rate > 0 && now.Reading != known.Reading && !grown && !m.rec.Live() && (len(m.debt.byRecording) > 0 || now.Reading == known.Mended)
}

func (m *bookmark) openDebt(ctx context.Context, known, now sent.Identity, revision uint64) error {
	known.Mended, now.Reading = now.Reading, known.Reading
	if err := m.agrees(known, now); err != nil {
		return err
	}
	m.startTime, m.ownStart, m.onlyDebt = known.StartTime, known.StartTime, true
	_, err := m.bus.SwapJSON(ctx, sent.IdentityKey(m.rec.Name), known, revision)
	return err
}

// recognise loads the lanes, and reports whether the file is the known one. They then stand after what was sent.
func (m *bookmark) recognise(ctx context.Context, exists bool, known sent.Identity) (same bool, err error) {
	if exists {
		if same, err = m.rec.Matches(known.Fingerprint); err == nil && !same {
			same, err = m.rec.TryRate(known.Rate, known.Fingerprint)
		}
	}
	if err == nil {
		err = m.load(ctx)
	}
	resumes := m.revision > 0 && m.saved.Run == known.Run && len(m.saved.Next) == len(m.lanes)
	switch {
	case err != nil || !same || known.Rate > 0 && known.FileStart.Sub(m.rec.FileStart()).Abs() > time.Second:
		return false, err
	case !resumes:
		return known.Fingerprint.Samples > 0 || known.Rate > 0, nil
	}
	return m.verify(ctx)
}

// verify reads again what was sent. It goes by the count of samples, since the gaps that time stamps show
// can come out a little different once the file is longer.
func (m *bookmark) verify(ctx context.Context) (same bool, err error) {
	for i, l := range m.lanes {
		count, stop := int64(math.MaxInt64), m.saved.Next[i] // an earlier release kept no digests
		if len(m.saved.Digests) > 0 {
			count, stop = m.saved.Digests[i].Samples, math.MaxInt64
		}
		if l.digest, l.next, err = m.rec.Digest(ctx, l.Lane, count, stop); err != nil {
			return false, err
		}
		if len(m.saved.Digests) > 0 && l.digest != m.saved.Digests[i] || len(m.saved.Digests) == 0 && l.next != stop {
			return false, nil
		}
		l.offset = m.saved.Next[i] - l.next
	}
	return true, nil
}

// agrees refuses flags that could not be applied to the part of a file that is stored.
func (m *bookmark) agrees(known, now sent.Identity) error {
	explicit := now.Stated != "" && now.Stated != "now"
	switch {
	case explicit && now.Stated != known.Stated && !now.StartTime.Equal(known.StartTime):
		return usage.Errorf("the pipeline already has %q with another start time, and stored rows never change: to store it with --start-time %s, name it with --recording", m.rec.Name, now.Stated)
	case known.Rate > 0 && now.Reading != known.Reading:
		return usage.Errorf("the pipeline already has %q with another --unit or other settings: give the same, or name this one with --recording", m.rec.Name)
	}
	return nil
}
