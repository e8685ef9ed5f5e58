package ingest

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/cutting/runs"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/spans"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

// Stored rows never change, so the stretches of a file that were never coded keep their rows in gaps.
// They are sent again as the next run, under the same sample numbers.

// debt is what a file has sent, the pipeline never coded, and nobody has sent again.
type debt struct {
	byRecording map[string]map[string]spans.Set // and by channel
	reason      string
}

// findDebt also reports that no segmenter ever had any of the run, which then can simply start over.
func (m *bookmark) findDebt(ctx context.Context, runID string) (d debt, vanished bool, err error) {
	register, final, err := sent.ReadRegister(ctx, m.bus, m.rec.Name)
	if err != nil {
		return d, false, err
	}
	d.byRecording = map[string]map[string]spans.Set{}
	var resent map[string]spans.Set // of the file's own run, which comes first
	for _, run := range register.Runs {
		if run.ID != runID && !runs.Mends(run.ID, runID) {
			continue
		}
		recording := register.Recording(run.Number)
		uncoded, _, err := sent.ReadUncoded(ctx, m.bus, recording)
		if err != nil {
			return d, false, err
		}
		if uncoded.Samples > 0 && len(uncoded.Stretches) == 0 {
			return d, false, usage.Errorf("%q has too many uncoded stretches to send them alone: send the file under another --recording", recording)
		}
		if run.ID == runID {
			resent = uncoded.Resent
		} else { // a lost trial takes the jump before it along, and that was coded in the first run
			for channel, stretches := range uncoded.Stretches {
				uncoded.Stretches[channel] = stretches.Within(resent[channel])
			}
		}
		if owed := m.owed(run, &uncoded, run.ID == runID); len(owed) > 0 {
			d.byRecording[recording], d.reason = owed, uncoded.Reason
		}
	}
	if !final || runID == "" || !register.NeverHad(runID) {
		return d, false, nil
	}
	if register.Count > 0 {
		return d, true, nil
	}
	// A name has no register if it was forgotten, or if its segmenter is of the first release.
	stone, err := sent.ReadTombstone(ctx, m.bus, m.rec.Name)
	if err != nil {
		return d, false, err
	}
	cursors, err := sent.ReadCursors(ctx, m.bus, m.rec.Name)
	return d, stone.Count == 0 && len(cursors) == 0, err
}

// owed adds the jumps in a run's numbers that the file has samples for. A run that mends another has jumps by design.
func (m *bookmark) owed(run *runs.Run, uncoded *runs.Uncoded, withJumps bool) map[string]spans.Set {
	owed := map[string]spans.Set{}
	for _, l := range m.lanes {
		var inFile, jumps spans.Set
		for _, span := range m.rec.Spans(l.Lane) {
			inFile = inFile.With(l.offset+span.Start, l.offset+span.Stop)
		}
		if lane := run.Lane(l.Channels[0].Name); lane != nil && withJumps && l.offset == 0 {
			jumps = lane.Skipped
		}
		for _, name := range l.Names() {
			if stretches := uncoded.Stretches[name].Union(jumps).Without(uncoded.Resent[name]).Within(inFile); len(stretches) > 0 {
				owed[name] = stretches
			}
		}
	}
	return owed
}

func (d debt) of(channel string) (stretches spans.Set) {
	for _, owed := range d.byRecording {
		stretches = stretches.Union(owed[channel])
	}
	return stretches
}

// sendAgain names its run after the debt, so that after a crash the segmenter takes the second attempt for a repeat.
func (in *Stage) sendAgain(ctx context.Context) error {
	d := in.bookmark.debt
	if len(d.byRecording) == 0 {
		return nil
	}
	zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "sending_again").Str("cause", d.reason).
		Msgf("parts of %q were never coded: sending them again, to be stored as its next run", in.Source.Name)
	run := runs.Again(in.bookmark.saved.Run, fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, d.byRecording, in.Settings))))
	for _, l := range in.lanes {
		// Channels that lack the same stretches travel together, as those of a group must.
		for rest := slices.Clone(l.Channels); len(rest) > 0; {
			stretches := d.of(rest[0].Name)
			alike := func(c source.Channel) bool { return slices.Equal(d.of(c.Name), stretches) }
			part := &sentLane{Lane: l.Narrow(slices.DeleteFunc(slices.Clone(rest), func(c source.Channel) bool { return !alike(c) })), offset: l.offset}
			if err := in.sendStretches(ctx, part, stretches, run); err != nil {
				return err
			}
			rest = slices.DeleteFunc(rest, alike)
		}
	}
	for recording, owed := range d.byRecording {
		err := sent.UpdateUncoded(ctx, in.Bus, recording, func(u *runs.Uncoded) {
			if u.Resent == nil {
				u.Resent = map[string]spans.Set{}
			}
			for channel, stretches := range owed {
				u.Resent[channel] = u.Resent[channel].Union(stretches)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *Stage) sendStretches(ctx context.Context, l *sentLane, stretches spans.Set, run string) error {
	for _, span := range in.Source.Spans(l.Lane) {
		for _, stretch := range stretches.Within(spans.Set{{l.offset + span.Start, l.offset + span.Stop}}) {
			for first := stretch[0]; first < stretch[1]; {
				chunk, err := in.read(l, first-l.offset, stretch[1]-l.offset)
				if err != nil {
					return err
				}
				if chunk.Run, chunk.Stored = run, true; chunk.Stop() == stretch[1] {
					chunk.Boundary = schemas.BoundaryEnd
				}
				if err := in.Bus.PublishChunk(ctx, chunk); err != nil {
					return err
				}
				metrics.SamplesIngested.Add(float64(chunk.Stop()-first) * float64(len(l.Channels)))
				first = chunk.Stop()
			}
		}
	}
	return nil
}
