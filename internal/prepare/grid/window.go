package grid

import (
	"math"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

// In atom lengths.
const (
	margin = 2
	// A short last core takes this much signal from before it, so that its noise and scores are judged on enough.
	tailContext = 6
)

// Window is the place of a trial, in samples at the fitting rate.
type Window struct{ Start, CoreStart, CoreStop, Stop int64 }

// Around returns the window of a core.
func (g *Geometry) Around(coreStart, coreStop int64) Window {
	return Window{coreStart - margin*g.AtomLength, coreStart, coreStop, coreStop + margin*g.AtomLength}
}

// From returns the window of a whole core that begins at a sample.
func (g *Geometry) From(coreStart int64) Window { return g.Around(coreStart, coreStart+g.Core) }

// First returns the first window of a stretch that begins at a source sample, for the channel or group at a position.
// Seams lie on a fixed grid. Beyond the first few positions each has its own, so that their trials do not all fall due at once.
func (g *Geometry) First(source int64, position int) Window {
	phase := int64(0)
	if position >= 4 {
		_, turn := math.Modf(float64(position) * math.Phi)
		phase = int64(turn * float64(g.Core))
	}
	start := g.FitSample(source)
	least := start + (g.Core+1)/2
	return g.Around(start, least+((phase-least)%g.Core+g.Core)%g.Core)
}

// Due returns the source position that a window waits for.
func (g *Geometry) Due(w Window) int64 {
	_, to := g.Needs(w.Start, w.Stop)
	return to
}

// Last returns the windows from next on, of a stretch that has the source samples from floor to end. There may be none.
func (g *Geometry) Last(next Window, floor, end int64) (windows []Window) {
	stop := g.FitSample(end)
	for ; stop-next.CoreStart > g.Core*3/2 && next.CoreStop < stop; next = g.From(next.CoreStop) {
		windows = append(windows, next)
	}
	if next.CoreStart >= stop {
		return windows
	}
	last := g.Around(next.CoreStart, stop)
	if stop-last.CoreStart < tailContext*g.AtomLength {
		last.Start = max(last.CoreStart-tailContext*g.AtomLength, g.FitSample(floor)-margin*g.AtomLength)
	}
	return append(windows, last)
}

// ContextFrom returns the first source sample that a trial may need, whose core begins at a sample.
func (g *Geometry) ContextFrom(coreStart int64) int64 {
	from, _ := g.Needs(coreStart-tailContext*g.AtomLength, coreStart+1)
	return from
}

// Held returns the most source samples that a channel has to keep.
func (g *Geometry) Held() int64 {
	from, to := g.Needs(-tailContext*g.AtomLength, g.Core*3/2+margin*g.AtomLength)
	return to - from
}

// Row is one channel's filtered, tapered window.
type Row struct {
	Samples []float32
	Masked  []int64    // start and stop, from Samples[0], of each stretch with weight 0
	Gaps    []dsp.Hole // the parts of those in the core, in the source's numbering
	// Surround is the energy beside a narrow band, in equal parts of the window, or nil.
	Surround []float32
}

// Prepare filters and tapers a window. raw begins at source sample rawFirst, and holds all that there is of what the window needs.
func (g *Geometry) Prepare(w Window, raw []float64, rawFirst int64) Row {
	from, to := g.Needs(w.Start, w.Stop)
	from, to = max(from, rawFirst), min(to, rawFirst+int64(len(raw)))
	row := Row{Samples: make([]float32, w.Stop-w.Start)}
	for _, hole := range g.Plan.Apply(row.Samples, w.Start, raw[from-rawFirst:to-rawFirst], from) {
		row.Masked = append(row.Masked, hole.Start-w.Start, hole.Stop-w.Start)
		if start, stop := max(hole.Start, w.CoreStart), min(hole.Stop, w.CoreStop); start < stop {
			row.Gaps = append(row.Gaps, dsp.Hole{Start: g.SourceSample(start), Stop: g.SourceSample(stop), Reason: hole.Reason})
		}
	}
	row.Surround = g.surroundOf(w, row.Samples, raw[from-rawFirst:to-rawFirst], from)
	dsp.Taper(row.Samples, int(g.AtomLength/2))
	return row
}

// Stack lays the rows of a group end to end, each times its gain. A lone row is returned as it is.
func Stack(rows []Row, gains []float64) Row {
	if len(rows) == 1 {
		return rows[0]
	}
	length := len(rows[0].Samples)
	all := Row{Samples: make([]float32, len(rows)*length)}
	for c, row := range rows {
		for i, v := range row.Samples {
			all.Samples[c*length+i] = float32(max(min(float64(v)*gains[c], math.MaxFloat32), -math.MaxFloat32))
		}
		for _, at := range row.Masked {
			all.Masked = append(all.Masked, at+int64(c*length))
		}
	}
	return all
}
