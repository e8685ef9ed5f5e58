package survey

import (
	"slices"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/prepare/grid"
)

// A rung sees rungValues samples at its own rate, around anchors places of the sample. All rungs have the same
// anchors, so what a short one sees lies within what a longer one does, and their events can be compared.
const (
	rungValues = 1 << 17
	anchors    = 16
)

// Trial is a window of a cohort, with a row for each channel.
type Trial struct {
	grid.Window
	Rows []grid.Row
	// at is the time in the sample, in seconds, from which the window counts.
	at float64
}

// interval is a part of the sample, in seconds.
type interval struct{ start, stop float64 }

// cut returns a rung's trials in order, and the parts of the sample that their cores hold.
func (s *Sample) cut(g *grid.Geometry) (trials []Trial, seen []interval) {
	width := len(s.excerpts[0].rows)
	reach := min(g.SourceSample(max(int64(rungValues/min(width, 2)/anchors), g.Core)), s.length) / 2
	var wanted []grid.Span
	for i := range int64(anchors) {
		middle := (2*i + 1) * s.length / (2 * anchors)
		if last := len(wanted) - 1; last >= 0 && middle-reach <= wanted[last].Stop+1 {
			wanted[last].Stop = middle + reach + anchors
		} else {
			wanted = append(wanted, grid.Span{Start: middle - reach - anchors, Stop: middle + reach + anchors})
		}
	}
	for i := range s.excerpts {
		e := &s.excerpts[i]
		for _, span := range wanted {
			start, stop := g.FitSample(max(span.Start-e.at, 0)), g.FitSample(min(max(span.Stop-e.at, 0), e.length()))
			if at := float64(e.at) / s.rate; stop-start >= g.AtomLength {
				trials = e.appendTrials(trials, g, start, stop, at)
				seen = append(seen, interval{at + float64(start)/g.FitRate(), at + float64(stop)/g.FitRate()})
			}
		}
	}
	return trials, seen
}

// appendTrials filters a part of the excerpt in one piece, which costs less than trial by trial, and then cuts it.
func (e *excerpt) appendTrials(trials []Trial, g *grid.Geometry, start, stop int64, at float64) []Trial {
	whole, rows := g.Around(start, stop), make([]grid.Row, len(e.rows))
	for c, raw := range e.rows {
		rows[c] = g.Prepare(whole, raw, 0)
	}
	count := max((stop-start+g.Core/2)/g.Core, 1)
	for i := range count {
		t := Trial{Window: g.Around(start+i*(stop-start)/count, start+(i+1)*(stop-start)/count), at: at}
		from, to := t.Start-whole.Start, t.Stop-whole.Start
		for _, row := range rows {
			part := grid.Row{Samples: slices.Clone(row.Samples[from:to])}
			for hole := range slices.Chunk(row.Masked, 2) {
				if max(hole[0], from) < min(hole[1], to) {
					part.Masked = append(part.Masked, max(hole[0], from)-from, min(hole[1], to)-from)
				}
			}
			dsp.Taper(part.Samples, int(g.AtomLength/2))
			t.Rows = append(t.Rows, part)
		}
		trials = append(trials, t)
	}
	return trials
}
