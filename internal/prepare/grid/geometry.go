// Package grid decides where a signal is cut into trials, prepares them, and says which make a first dictionary and a batch.
// It knows no transport and no method, so the pipeline and acsc.Detect both cut by it.
package grid

import (
	"math"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/usage"
)

// Lengths in samples at the fitting rate.
const (
	ShortestAtom = 4
	LongestAtom  = 4096
	LongestCore  = 1 << 16 // half as much again, with margins, still fits one message
	decimateFrom = 512
	atomsPerCore = 20
)

// Request is what the user asks of signal of one rate.
type Request struct {
	Filters                 dsp.Settings
	AtomLength, TrialLength Length
	// Unless KeepRate is set or Filters resamples, the signal is fitted at UsualRate, or else decimated to keep the atom short.
	KeepRate  bool
	UsualRate float64
}

// Geometry is how signal of one rate is filtered and cut. Lengths count samples at the fitting rate.
type Geometry struct {
	Filters    dsp.Settings
	Plan       *dsp.Plan
	AtomLength int64
	Core       int64
	Decimated  bool // the rate was lowered unasked, to keep the atom short

	sourceRate float64
	surround   *dsp.Plan // of a wider band around a narrow one, or nil
}

// Geometry works a request out for a source rate in Hz. Its errors are usage errors.
func (r Request) Geometry(rate float64) (*Geometry, error) {
	filters, length := r.Filters, r.AtomLength.At(rate)
	if length < ShortestAtom && filters.Highpass >= rate/2 {
		return nil, usage.Errorf("a signal of %g Hz is too slow for --highpass %g and --atom-length %s: try --highpass %.2g --atom-length %.0fs",
			rate, filters.Highpass, &r.AtomLength, rate/200, math.Ceil(50/rate))
	}
	if filters.Resample == 0 && !r.KeepRate {
		filters.Resample, filters.Decimate = r.UsualRate, int(min((length+decimateFrom-1)/decimateFrom, math.MaxInt32))
	}
	if filters.Resample == rate {
		filters.Resample, filters.Decimate = 0, 1
	}
	decimated := filters.Resample == 0 && filters.Decimate > 1
	plan, err := dsp.NewPlan(filters, rate)
	if err != nil && decimated && plans(r.Filters, rate) {
		return nil, usage.Errorf("--atom-length %s is fitted at %.3g Hz, which leaves nothing above --highpass %g: shorten the one or lower the other",
			&r.AtomLength, rate/float64(filters.Decimate), filters.Highpass)
	} else if err != nil {
		return nil, err
	}
	g := &Geometry{sourceRate: rate, Filters: filters, Plan: plan, Decimated: decimated, AtomLength: r.AtomLength.At(plan.Rate())}
	g.planSurround()
	if decimated && r.AtomLength.Samples > 0 {
		g.AtomLength = int64(math.Round(float64(length) / float64(filters.Decimate)))
	}
	switch {
	case g.AtomLength < ShortestAtom:
		return nil, usage.Errorf("--atom-length %s is %d samples at %g Hz, too few for a shape: give at least %.3gs",
			&r.AtomLength, g.AtomLength, plan.Rate(), ShortestAtom/plan.Rate())
	case g.AtomLength > LongestAtom:
		return nil, usage.Errorf("--atom-length %s is %d samples at %g Hz, and the limit is %d: shorten it, or lower --resample",
			&r.AtomLength, g.AtomLength, plan.Rate(), LongestAtom)
	}
	if g.Core, err = r.core(g); err != nil {
		return nil, err
	}
	return g, nil
}

// Within is Geometry for a signal whose longest unbroken stretch has some samples. It refuses an atom that is longer.
func (r Request) Within(rate float64, longest int64) (*Geometry, error) {
	g, err := r.Geometry(rate)
	if err == nil && g.AtomLength > g.FitSample(longest) || err != nil && r.AtomLength.At(rate) > longest {
		return nil, usage.Errorf("--atom-length %s is longer than the signal, which lasts %.4gs (%d samples) without a break: shorten it%s",
			&r.AtomLength, float64(longest)/rate, longest, SpikeHint(rate))
	}
	return g, err
}

// SpikeHint is for signal so fast that it was probably recorded for its spikes.
func SpikeHint(rate float64) string {
	if rate < 10000 {
		return ""
	}
	return "; for action potentials, pass --preset spikes"
}

func plans(filters dsp.Settings, rate float64) bool {
	_, err := dsp.NewPlan(filters, rate)
	return err == nil
}

func (r Request) core(g *Geometry) (int64, error) {
	if r.TrialLength == (Length{}) {
		// Each trial is filtered on its own, so a core much shorter than the filter would repeat most of that work.
		from, to := g.Plan.Needs(0, 1)
		return min(max(atomsPerCore*g.AtomLength, g.FitSample(to-from)), LongestCore), nil
	}
	core := r.TrialLength.At(g.Plan.Rate())
	if core < g.AtomLength || core > LongestCore {
		return 0, usage.Errorf("--trial-length %s is %d samples at %g Hz: give from one atom (%d) to %d samples",
			&r.TrialLength, core, g.Plan.Rate(), g.AtomLength, LongestCore)
	}
	return core, nil
}

// FitRate returns the fitting rate in Hz, exactly as a batch states it.
func (g *Geometry) FitRate() float64 {
	up, down := g.Plan.Ratio()
	return g.sourceRate * float64(up) / float64(down)
}

// Band returns the cut-offs in Hz that show in the trials, or 0.
func (g *Geometry) Band() (low, high float64) {
	shows := func(hz float64) float64 {
		if hz < g.FitRate()/2 {
			return hz
		}
		return 0
	}
	return shows(g.Filters.Highpass), shows(g.Filters.Lowpass)
}

// FitSample returns the first sample at the fitting rate that lies at or after a source sample, which is not negative.
func (g *Geometry) FitSample(source int64) int64 {
	up, down := g.Plan.Ratio()
	return Scale(source, up, down)
}

// SourceSample is FitSample the other way.
func (g *Geometry) SourceSample(fit int64) int64 {
	up, down := g.Plan.Ratio()
	return Scale(fit, down, up)
}

// Scale returns ⌈n × times / over⌉ without forming the product.
func Scale(n, times, over int64) int64 { return n/over*times + (n%over*times+over-1)/over }

// Nearest returns the source sample that is closest to one at a fitting rate of up / down times the source's.
func Nearest(fit, up, down int64) int64 {
	return int64(math.Round(float64(fit) * float64(down) / float64(up)))
}
