package segment

import (
	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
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
func Around(g *settings.Geometry, coreStart, coreStop int64) Window {
	return Window{coreStart - margin*g.AtomLength, coreStart, coreStop, coreStop + margin*g.AtomLength}
}

// Held returns the most source samples that a channel has to keep.
func Held(g *settings.Geometry) int64 {
	from, to := g.Plan.Needs(-tailContext*g.AtomLength, g.Core*3/2+margin*g.AtomLength)
	return to - from
}

// Prepare filters and tapers a window. raw begins at source sample rawFirst, and holds all that there is of what the window needs.
func Prepare(g *settings.Geometry, w Window, raw []float64, rawFirst int64) *schemas.Trial {
	from, to := g.Plan.Needs(w.Start, w.Stop)
	from, to = max(from, rawFirst), min(to, rawFirst+int64(len(raw)))
	t := &schemas.Trial{Start: w.Start, Samples: make([]float32, w.Stop-w.Start), Peers: 1}
	t.CoreStart, t.CoreStop, t.After = w.CoreStart, w.CoreStop, w.CoreStart
	for _, hole := range g.Plan.Apply(t.Samples, w.Start, raw[from-rawFirst:to-rawFirst], from) {
		t.Masked = append(t.Masked, hole.Start-w.Start, hole.Stop-w.Start)
		if start, stop := max(hole.Start, w.CoreStart), min(hole.Stop, w.CoreStop); start < stop {
			t.Gaps = append(t.Gaps, g.SourceSample(start), g.SourceSample(stop), int64(gapReasons[hole.Reason]))
		}
	}
	dsp.Taper(t.Samples, int(g.AtomLength/2))
	return t
}

var gapReasons = map[string]schemas.GapReason{dsp.Missing: schemas.GapMissing, dsp.Flat: schemas.GapFlat, dsp.Clipped: schemas.GapClipped}

// Measure lets a channel's tracker see its next trial, and gives the trial the channel's level.
func Measure(t *schemas.Trial, tracker *acsc.LevelTracker) {
	level := tracker.Observe(ForCoding(t, 1, false))
	t.Scale, t.Noise = level.Scale, level.Noise
}

// ForCoding returns a trial as the library takes it. Channels that share a model share its time, unless alone.
func ForCoding(t *schemas.Trial, fitRate float64, alone bool) acsc.Trial {
	trial := acsc.Trial{
		Samples: t.Samples,
		Core:    acsc.Span{Start: int(t.CoreStart - t.Start), Stop: int(t.CoreStop - t.Start)},
		Level:   acsc.Level{Scale: t.Scale, Noise: t.Noise},
		Seconds: float64(t.CoreStop-t.CoreStart) / fitRate,
	}
	if !alone {
		trial.Seconds /= float64(t.Peers)
	}
	for i := 0; i < len(t.Masked); i += 2 {
		trial.Masked = append(trial.Masked, acsc.Span{Start: int(t.Masked[i]), Stop: int(t.Masked[i+1])})
	}
	return trial
}
