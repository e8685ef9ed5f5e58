package sink

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

// The reasons, in the gaps table, of signal that was never coded.
const (
	gapRefused = "refused" // the recording has dead letters
	gapLost    = "lost"
)

const gapBytes = 64 // of a row in memory

// enterAudit writes gaps for what the accounts have and the tables lack. The broker is told once those rows are stored.
func (s *Stage) enterAudit(ctx context.Context, accounts []*account) error {
	changed := map[string]map[string]spans.Set{}
	for _, ac := range accounts {
		if ac.epoch != s.auditor.epoch.Load() {
			continue
		}
		finding, err := s.ledger.Audit(ac.recording, ac.began, ac.cuts(), ac.unseen)
		if err != nil {
			return err
		}
		if finding.IsNews() || finding.Samples() != s.toldUncoded[ac.recording] {
			switch waiting, err := s.Bus.Peek(ctx, bus.Results, schemas.ResultsSubject(ac.recording), s.lastTaken+1); {
			case err != nil:
				return err
			case waiting != nil || !s.feed.Intact():
				continue
			}
			if err := s.enterFinding(ctx, finding, ac.refused); err != nil {
				return err
			}
			changed[ac.recording], s.toldUncoded[ac.recording] = finding.Uncoded, finding.Samples()
		} else if finding.Excuses() {
			if err := s.ledger.EnterFinding(finding); err != nil {
				return err
			}
		}
		s.auditor.note(ac)
	}
	if len(changed) == 0 {
		return nil
	}
	if err := s.flush(ctx); err != nil {
		return err
	}
	for recording, stretches := range changed {
		err := sent.UpdateUncoded(ctx, s.Bus, recording, func(u *runs.Uncoded) { u.Stretches, u.Samples = stretches, s.toldUncoded[recording] })
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Stage) enterFinding(ctx context.Context, finding *ledger.Finding, refused bool) error {
	known, _, err := sent.ReadUncoded(ctx, s.Bus, finding.Recording)
	if err != nil {
		return err
	}
	reason, samples := gapLost, int64(0)
	if refused || known.Refused > 0 {
		reason = gapRefused
	}
	if err := s.ledger.EnterFinding(finding); err != nil {
		return err
	}
	for _, channel := range slices.Sorted(maps.Keys(finding.New)) {
		for _, span := range finding.New[channel] {
			s.gaps = append(s.gaps, store.Gap{Recording: finding.Recording, Channel: channel, Start: span[0], Stop: span[1], Reason: reason})
			s.rowBytes, samples = s.rowBytes+gapBytes, samples+span[1]-span[0]
		}
	}
	if samples > 0 {
		metrics.SamplesUncoded.Add(float64(samples))
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "uncoded").Str("recording", finding.Recording).Str("cause", known.Reason).
			Msgf("%d samples were never coded, and are in gaps as %q: ingest a file again to have them coded", samples, reason)
	}
	return nil
}

// cuts leaves out the cursors of earlier releases, which do not state their rates' ratio.
func (ac *account) cuts() map[string]ledger.Cut {
	cuts := map[string]ledger.Cut{}
	for channel, c := range ac.cursors {
		if c.Up == 0 {
			continue
		}
		cut := ledger.Cut{Next: c.Next, Up: c.Up, Down: c.Down, First: ac.first[c.Rate], End: c.Floor}
		if c.Open {
			cut.End = math.MaxInt64
		}
		cuts[channel] = cut
	}
	return cuts
}
