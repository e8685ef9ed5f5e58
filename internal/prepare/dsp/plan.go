// Package dsp prepares a window of raw signal for coding: it bridges wild samples, finds what is unusable, resamples and filters.
// It keeps no state between windows, so results depend on neither chunk sizes nor restarts.
package dsp

import (
	"math"
	"sync"

	"github.com/acscflow/acscflow/internal/usage"
)

const (
	maxReach      = 1 << 21 // source samples on either side of a window
	maxDecimation = 10000
	maxUpsampling = 100
	holeContext   = 64 // source samples beside a window that tell a hole from signal
	causalContext = 4
	plansKept     = 16
)

// Settings say how to prepare a signal. The zero value only bridges wild samples.
type Settings struct {
	Highpass, Lowpass, Notch, Resample float64 // Hz; 0 is off
	Decimate                           int     // used when Resample is 0
	Causal                             bool    // recursive filters, which need no future samples but bend shapes
}

// Plan is Settings worked out for one source rate. It is safe for concurrent use.
type Plan struct {
	rate         float64
	resampler    *resampler
	filters      []filter // at the output rate
	past, future int64    // the filters' joint reach, in output samples
	context      int64    // the fewest future source samples that a window needs
	padder       padder
	detector     detector
}

// A filter maps n + past + future samples to n.
type filter interface {
	reach() (past, future int)
	// apply may use all of dst, which is as long as src, and leaves the result at its start.
	apply(dst, src []float64, at place)
}

// place says where a filter's input lies, in output samples: its first, and the run outside which it is padding.
type place struct{ first, runStart, runStop int64 }

// plans spares the stages of a process, and the recordings of a folder, from designing the same filters again.
var plans = struct {
	sync.Mutex
	made map[planKey]*Plan
}{made: map[planKey]*Plan{}}

type planKey struct {
	Settings
	sourceRate float64
}

// NewPlan returns the filters for a source rate, in Hz.
func NewPlan(s Settings, sourceRate float64) (*Plan, error) {
	plans.Lock()
	defer plans.Unlock()
	key := planKey{s, sourceRate}
	if p := plans.made[key]; p != nil {
		return p, nil
	}
	p, err := design(s, sourceRate)
	if err != nil {
		return nil, err
	}
	if len(plans.made) == plansKept {
		clear(plans.made)
	}
	plans.made[key] = p
	return p, nil
}

func design(s Settings, sourceRate float64) (*Plan, error) {
	if err := s.check(sourceRate); err != nil {
		return nil, err
	}
	up, down := int64(1), int64(max(s.Decimate, 1))
	if s.Resample > 0 {
		up, down = fraction(s.Resample / sourceRate)
	}
	p := &Plan{rate: sourceRate * float64(up) / float64(down), context: holeContext}
	if math.Abs(p.rate-s.Resample) < 1e-9*p.rate {
		p.rate = s.Resample // so that sources of different rates agree on it
	}
	if s.Highpass >= passEdge*p.rate && down > up {
		return nil, usage.Errorf("--highpass %g leaves nothing of a signal resampled to %g Hz: lower it, or raise --resample", s.Highpass, p.rate)
	}
	if s.Causal {
		p.filters, p.context = causalFilters(s, p.rate), causalContext
	} else {
		p.filters = linearPhaseFilters(s, p.rate)
	}
	for _, f := range p.filters {
		past, future := f.reach()
		p.past, p.future = p.past+int64(past), p.future+int64(future)
	}
	p.resampler = newResampler(up, down)
	p.padder = newPadder(s, sourceRate, p.rate)
	p.detector = newDetector(sourceRate, p.rate)
	return p, nil
}

func (s Settings) check(rate float64) error {
	if !(rate > 0) || math.IsInf(rate, 0) {
		return usage.Errorf("a sample rate of %g Hz is impossible: pass --rate HZ", rate)
	}
	for _, f := range []struct {
		flag       string
		hz, cycles float64 // cycles of hz that the filter reaches, at most
	}{{"highpass", s.Highpass, 4}, {"lowpass", s.Lowpass, 8}, {"notch", s.Notch, 130}} {
		switch lowest := f.cycles * rate / maxReach; {
		case f.hz == 0:
		case !(f.hz > 0):
			return usage.Errorf("--%s %g is not a frequency: give one in Hz, or 0 for none", f.flag, f.hz)
		case f.hz > rate/2 || f.hz == rate/2 && f.flag != "notch":
			return usage.Errorf("--%s %g is not below %g Hz, the Nyquist frequency at %g Hz: lower it, or pass --%[1]s 0", f.flag, f.hz, rate/2, rate)
		case f.hz < lowest:
			return usage.Errorf("--%s %g needs too long a filter at %g Hz: give at least %.2g, or 0 for none", f.flag, f.hz, rate, 1.05*lowest)
		}
	}
	switch {
	case s.Lowpass > 0 && s.Lowpass <= s.Highpass:
		return usage.Errorf("--lowpass %g is not above --highpass %g, which leaves nothing: raise the one or lower the other", s.Lowpass, s.Highpass)
	case s.Resample != 0 && !(s.Resample >= rate/maxDecimation && s.Resample <= rate*maxUpsampling):
		return usage.Errorf("--resample %g is out of reach from %g Hz: give %g to %g, or 0 for none", s.Resample, rate, rate/maxDecimation, rate*maxUpsampling)
	case s.Resample == 0 && (s.Decimate < 0 || s.Decimate > maxDecimation):
		return usage.Errorf("cannot decimate %g Hz by %d: shorten --atom-length", rate, s.Decimate)
	}
	return nil
}

// Rate is the output's, in Hz.
func (p *Plan) Rate() float64 { return p.rate }

// Ratio says that output sample m lies at source position m × down / up. Neither passes 2²⁰.
func (p *Plan) Ratio() (up, down int64) { return p.resampler.up, p.resampler.down }

// Needs returns the source samples that outputs [start, stop) depend on.
func (p *Plan) Needs(start, stop int64) (rawStart, rawStop int64) {
	rawStart, rawStop = p.resampler.needs(start-p.past, stop+p.future)
	coreStart, coreStop := p.resampler.position(start), p.resampler.position(stop-1)+1
	return min(rawStart-wildReach, coreStart-holeContext), max(rawStop+wildFuture, coreStop+p.context)
}
