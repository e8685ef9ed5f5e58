package segment

import (
	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/schemas"
)

var gapReasons = map[string]schemas.GapReason{dsp.Missing: schemas.GapMissing, dsp.Flat: schemas.GapFlat, dsp.Clipped: schemas.GapClipped}

// TrialOf gives a prepared window its place, and the level that the channel's tracker has once it has seen it.
func TrialOf(w grid.Window, row grid.Row, tracker *acsc.LevelTracker) schemas.Trial {
	t := schemas.Trial{Start: w.Start, Samples: row.Samples, Masked: row.Masked, Surround: row.Surround, Peers: 1}
	t.CoreStart, t.CoreStop, t.After = w.CoreStart, w.CoreStop, w.CoreStart
	for _, gap := range row.Gaps {
		t.Gaps = append(t.Gaps, gap.Start, gap.Stop, int64(gapReasons[gap.Reason]))
	}
	level := tracker.Observe(ForCoding([]schemas.Trial{t}, 1, false))
	t.Scale, t.Noise = level.Scale, level.Noise
	return t
}

func gridRows(rows []schemas.Trial) []grid.Row {
	plain := make([]grid.Row, len(rows))
	for i := range rows {
		plain[i] = grid.Row{Samples: rows[i].Samples, Masked: rows[i].Masked, Surround: rows[i].Surround}
	}
	return plain
}

// Gains returns the factors that take the rows of a trial to one unit.
func Gains(rows []schemas.Trial) []float64 {
	units := make([]string, len(rows))
	for i := range rows {
		units[i] = rows[i].Unit
	}
	return group.Gains(units)
}

// seconds returns the recording time that a trial stands for. Channels that share a model share its time.
func seconds(t *schemas.Trial, fitRate float64, ownModel bool) float64 {
	duration := float64(t.CoreStop-t.CoreStart) / fitRate
	if ownModel || t.Group != "" {
		return duration
	}
	return duration / float64(t.Peers)
}

// ForCoding returns the rows of a trial as the library takes them.
func ForCoding(rows []schemas.Trial, fitRate float64, ownModel bool) acsc.Trial {
	t, stacked := &rows[0], grid.Stack(gridRows(rows), Gains(rows))
	trial := acsc.Trial{
		Samples:  stacked.Samples,
		Surround: stacked.Surround,
		Core:     acsc.Span{Start: int(t.CoreStart - t.Start), Stop: int(t.CoreStop - t.Start)},
		Level:    acsc.Level{Scale: t.Scale, Noise: t.Noise},
		Seconds:  seconds(t, fitRate, ownModel),
	}
	for i := 0; i < len(stacked.Masked); i += 2 {
		trial.Masked = append(trial.Masked, acsc.Span{Start: int(stacked.Masked[i]), Stop: int(stacked.Masked[i+1])})
	}
	return trial
}
