package acsc

import (
	"cmp"
	"slices"

	"github.com/acscflow/acscflow/internal/prepare/grid"
)

// cohort is channels that are cut at the same seams: those of a group, or one that is coded alone.
type cohort struct {
	geometry *grid.Geometry
	portion  *portion
	position int   // of its first channel, among those that are coded
	channels []int // in the signal
	rows     [][]float64
	gains    []float64
	tracker  LevelTracker // of its first channel
}

// turn is a cohort's next window.
type turn struct {
	*cohort
	grid.Window
}

// turns returns all windows in the order in which a segmenter cuts them: as they fall due, and then each cohort's last.
func (d *detector) turns() []turn {
	var due, last []turn
	for _, c := range d.cohorts {
		g, end := c.geometry, int64(len(c.rows[0]))
		next := g.First(0, c.position)
		for ; g.Due(next) <= end; next = g.From(next.CoreStop) {
			due = append(due, turn{c, next})
		}
		for _, w := range g.Last(next, 0, end) {
			last = append(last, turn{c, w})
		}
	}
	slices.SortStableFunc(due, func(a, b turn) int { return cmp.Compare(d.geometry.Due(a.Window), d.geometry.Due(b.Window)) })
	return append(due, last...)
}

// cut prepares a window, and lets the tracker see it.
func (c *cohort) cut(w grid.Window) Trial {
	rows := make([]grid.Row, len(c.rows))
	for i, raw := range c.rows {
		rows[i] = c.geometry.Prepare(w, raw, 0)
	}
	trial := trialOf(w, grid.Stack(rows, c.gains))
	trial.Level = c.tracker.Observe(trialOf(w, rows[0]))
	trial.Seconds = float64(w.CoreStop-w.CoreStart) / c.geometry.FitRate() / float64(len(c.portion.cohorts))
	return trial
}

func trialOf(w grid.Window, row grid.Row) Trial {
	trial := Trial{Samples: row.Samples, Surround: row.Surround, Core: Span{int(w.CoreStart - w.Start), int(w.CoreStop - w.Start)}}
	for hole := range slices.Chunk(row.Masked, 2) {
		trial.Masked = append(trial.Masked, Span{int(hole[0]), int(hole[1])})
	}
	return trial
}

func (t *Trial) load(channels int) grid.Load {
	return grid.LoadOf(channels, len(t.Samples), len(t.Masked), t.Seconds)
}
