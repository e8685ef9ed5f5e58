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
	changed, suspects := map[string]map[string]spans.Set{}, s.suspects
	s.suspects = map[string]*account{}
	for _, ac := range accounts {
		finding, err := s.examine(ctx, ac, suspects[ac.recording])
		if err != nil {
			return err
		} else if finding == nil {
			continue
		}
		if s.changes(finding) {
			changed[ac.recording], s.toldUncoded[ac.recording] = finding.Uncoded, finding.Samples()
			err = s.enterFinding(ctx, finding, ac.refused)
		} else if finding.Excuses() {
			err = s.ledger.EnterFinding(finding)
		}
		if err != nil {
			return err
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

func (s *Stage) changes(finding *ledger.Finding) bool {
	return finding.IsNews() || finding.Samples() != s.toldUncoded[finding.Recording]
}

// examine returns nil if it is too early to say. A row in gaps is for good, and a cluster's node may answer from an old state
// for a moment, so a trial counts as lost only if the audit before this one missed it too.
func (s *Stage) examine(ctx context.Context, ac, before *account) (*ledger.Finding, error) {
	if ac.epoch != s.auditor.epoch.Load() {
		return nil, nil
	}
	finding, err := s.ledger.Audit(ac.recording, ac.began, ac.cuts(), ac.unseen)
	if err != nil || !s.changes(finding) {
		return finding, err
	}
	if finding.IsNews() {
		if s.suspects[ac.recording] = ac; before == nil || before.epoch != ac.epoch {
			return nil, nil
		}
		if finding, err = s.ledger.Audit(ac.recording, ac.began, before.cuts(), before.unseen); err != nil || !finding.IsNews() {
			return nil, err
		}
	}
	waiting, err := s.Bus.Peek(ctx, bus.Results, schemas.ResultsSubject(ac.recording), s.lastTaken+1)
	if waiting != nil || err != nil || !s.feed.Intact() {
		return nil, err
	}
	return finding, nil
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
