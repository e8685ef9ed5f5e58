package report

import (
	"errors"
	"io/fs"
	"math"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/results/runinfo"
)

// sources reads the recordings that a folder's results came from. Where it cannot, it returns nil and keeps the reason.
type sources struct {
	run     *runinfo.Run
	name    string // of the one recording that is open
	signal  *runinfo.Signal
	failed  map[string]bool
	problem error // the first
}

func openSources(dir string) *sources {
	run, err := runinfo.Load(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("this folder does not say where the signal came from")
	}
	return &sources{run: run, problem: err, failed: map[string]bool{}}
}

func (s *sources) close() {
	if s.signal != nil {
		s.signal.Close()
		s.signal = nil
	}
}

func (s *sources) fail(c *channel, err error) {
	s.failed[c.Recording.Recording] = true
	if s.problem == nil {
		s.problem = err
	}
}

// raw returns n unfiltered samples from first on, with NaN where there are none.
func (s *sources) raw(c *channel, first int64, n int) []float64 {
	name := c.Recording.Recording
	if s.run == nil || s.failed[name] || n <= 0 {
		return nil
	}
	if s.signal == nil || s.name != name {
		s.close()
		signal, err := s.run.Open(name)
		if err != nil {
			s.fail(c, err)
			return nil
		}
		s.name, s.signal = name, signal
	}
	samples := make([]float64, n)
	if err := s.signal.Read(c.Channel, first, samples); err != nil {
		s.fail(c, err)
		return nil
	}
	return samples
}

// prepared returns n of a plan's outputs from first on, with NaN in its holes.
func (s *sources) prepared(c *channel, plan *dsp.Plan, first int64, n int) []float64 {
	from, to := plan.Needs(first, first+int64(n))
	raw := s.raw(c, from, int(to-from))
	if raw == nil || n <= 0 {
		return nil
	}
	filtered, samples := make([]float32, n), make([]float64, n)
	holes := plan.Apply(filtered, first, raw, from)
	for i, v := range filtered {
		samples[i] = float64(v)
	}
	for _, hole := range holes {
		for i := hole.Start; i < hole.Stop; i++ {
			samples[i-first] = math.NaN()
		}
	}
	return samples
}

// fitted returns the signal as the atoms saw it, counted in samples at their rate.
func (s *sources) fitted(c *channel, first int64, n int) []float64 {
	if c.plan == nil && s.run != nil {
		var err error
		if c.plan, err = c.newPlan(); err != nil {
			s.fail(c, err)
		}
	}
	if c.plan == nil {
		return nil
	}
	return s.prepared(c, c.plan, first, n)
}

func (c *channel) newPlan() (*dsp.Plan, error) {
	return dsp.NewPlan(dsp.Settings{Highpass: c.number("highpass"), Lowpass: c.number("lowpass"), Notch: c.number("notch"),
		Resample: c.FitRateHz, Causal: c.settings()["causal"] == "true"}, c.RateHz)
}
