package dsp

import (
	"math"
	"slices"
	"sync"

	"github.com/acscflow/acscflow/internal/buffer"
)

// Hole is a run of outputs, [Start, Stop), that carry no signal and get weight 0.
type Hole struct {
	Start, Stop int64
	Reason      string
}

// The reasons for a Hole.
const (
	Missing = "missing"
	Flat    = "flat"
	Clipped = "clipped"
)

type workspace struct{ mended, bridged, padded, front, back []float64 }

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// Apply fills dst with outputs [start, start+len(dst)), and returns the holes among them, in order; dst is 0 there.
// raw begins at source sample rawFirst and holds what Needs asks for, as far as the stretch has it. It is not changed.
func (p *Plan) Apply(dst []float32, start int64, raw []float64, rawFirst int64) []Hole {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	needed, _ := p.resampler.needs(start-p.past, start+1)
	raw = w.mend(raw, rawFirst, needed)
	faults := p.detector.find(raw)
	raw = w.bridge(raw, faults)

	stop := start + int64(len(dst))
	output := func(index int) int64 {
		return min(max(p.resampler.firstOutput(rawFirst+int64(index)), start), stop)
	}
	runStart := 0
	endRun := func(runStop int) {
		if from, to := output(runStart), output(runStop); from < to {
			p.filterRun(w, dst[from-start:to-start], from, raw[runStart:runStop], rawFirst+int64(runStart))
		}
	}
	holes := appendHole(nil, Hole{start, output(0), Missing})
	for _, f := range faults {
		holes = appendHole(holes, Hole{output(f.start), output(f.stop), f.reason})
		if !f.bridged {
			endRun(f.start)
			runStart = f.stop
		}
	}
	endRun(len(raw))
	holes = appendHole(holes, Hole{output(len(raw)), stop, Missing})
	for _, h := range holes {
		clear(dst[h.Start-start : h.Stop-start])
	}
	return holes
}

func appendHole(holes []Hole, h Hole) []Hole {
	if h.Start >= h.Stop {
		return holes
	}
	if last := len(holes) - 1; last >= 0 && holes[last].Stop == h.Start && holes[last].Reason == h.Reason {
		holes[last].Stop = h.Stop
		return holes
	}
	return append(holes, h)
}

// bridge returns raw with a straight line across each fault that the filters may run over.
func (w *workspace) bridge(raw []float64, faults []fault) []float64 {
	if !slices.ContainsFunc(faults, func(f fault) bool { return f.bridged }) {
		return raw
	}
	w.bridged = append(w.bridged[:0], raw...)
	for _, f := range faults {
		if f.bridged {
			slope := (raw[f.stop] - raw[f.start-1]) / float64(f.stop-f.start+1)
			for i := f.start; i < f.stop; i++ {
				w.bridged[i] = raw[f.start-1] + slope*float64(i-f.start+1)
			}
		}
	}
	return w.bridged
}

// filterRun fills dst with the outputs from start on, which all lie within one unbroken run.
func (p *Plan) filterRun(w *workspace, dst []float32, start int64, run []float64, runFirst int64) {
	first, stop := start-p.past, start+int64(len(dst))+p.future
	from, to := p.resampler.needs(first, stop)
	x := p.padder.window(&w.padded, run, int(from-runFirst), int(to-runFirst))
	next := func(n int) []float64 {
		w.front, w.back = buffer.Resized(w.back, n), w.front
		return w.front
	}
	if p.resampler.up != p.resampler.down {
		y := next(int(stop - first))
		p.resampler.apply(y, first, x)
		x = y
	}
	at := place{first, p.resampler.firstOutput(runFirst), p.resampler.firstOutput(runFirst + int64(len(run)))}
	for _, f := range p.filters {
		past, future := f.reach()
		y := next(len(x))
		f.apply(y, x, at)
		at.first += int64(past)
		x = y[:len(x)-past-future]
	}
	for i, v := range x[:len(dst)] {
		dst[i] = float32(v)
	}
}

// Taper applies a Tukey window: the first and last edge samples fade in and out along half a cosine.
func Taper(samples []float32, edge int) {
	edge = min(edge, len(samples)/2)
	for i := range edge {
		gain := float32(0.5 - 0.5*math.Cos(math.Pi*float64(i)/float64(edge)))
		samples[i] *= gain
		samples[len(samples)-1-i] *= gain
	}
}
