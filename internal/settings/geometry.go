package settings

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/usage"
)

// Lengths in samples at the fitting rate.
const (
	shortestAtom = 4
	decimateFrom = 512
	LongestAtom  = 4096
	longestCore  = 1 << 16 // half as much again, with margins, still fits one message
	atomsPerCore = 20
)

// Geometry is how signal of one rate is filtered and cut. Lengths count samples at the fitting rate.
type Geometry struct {
	Filters    dsp.Settings
	Plan       *dsp.Plan
	AtomLength int64
	Core       int64
	Decimated  bool   // the rate was lowered unasked, to keep the atom short
	Settings   string // the cutting flags as applied, in JSON

	sourceRate float64
}

// Geometry works the settings out for a source rate in Hz. Its errors are usage errors.
func (s *Settings) Geometry(rate float64) (*Geometry, error) {
	filters, length := s.filtersAt(rate), s.AtomLength.At(rate)
	if length < shortestAtom && filters.Highpass >= rate/2 {
		return nil, usage.Errorf("a signal of %g Hz is too slow for --highpass %g and --atom-length %s: try --highpass %.2g --atom-length %.0fs",
			rate, filters.Highpass, &s.AtomLength, rate/200, math.Ceil(50/rate))
	}
	keepsRate := s.given["resample"] || s.Dictionary != nil && s.Dictionary.Rateless() && !s.given["atom-length"]
	if filters.Resample == 0 && !keepsRate {
		if s.Dictionary != nil && !s.given["atom-length"] {
			filters.Resample = s.Dictionary.OnlyRate()
		}
		filters.Decimate = int(min((length+decimateFrom-1)/decimateFrom, math.MaxInt32))
	}
	if filters.Resample == rate {
		filters.Resample, filters.Decimate = 0, 1
	}
	plan, err := dsp.NewPlan(filters, rate)
	if err != nil && filters.Resample == 0 && filters.Decimate > 1 && plans(s.filtersAt(rate), rate) {
		return nil, usage.Errorf("--atom-length %s is fitted at %.3g Hz, which leaves nothing above --highpass %g: shorten the one or lower the other",
			&s.AtomLength, rate/float64(filters.Decimate), filters.Highpass)
	} else if err != nil {
		return nil, err
	}
	g := &Geometry{sourceRate: rate, Filters: filters, Plan: plan, Decimated: filters.Resample == 0 && filters.Decimate > 1}
	if g.AtomLength = s.AtomLength.At(plan.Rate()); g.Decimated && s.AtomLength.Samples > 0 {
		g.AtomLength = int64(math.Round(float64(length) / float64(filters.Decimate)))
	}
	switch {
	case g.AtomLength < shortestAtom:
		return nil, usage.Errorf("--atom-length %s is %d samples at %g Hz, too few for a shape: give at least %.3gs",
			&s.AtomLength, g.AtomLength, plan.Rate(), shortestAtom/plan.Rate())
	case g.AtomLength > LongestAtom:
		return nil, usage.Errorf("--atom-length %s is %d samples at %g Hz, and the limit is %d: shorten it, or lower --resample",
			&s.AtomLength, g.AtomLength, plan.Rate(), LongestAtom)
	}
	if g.Core, err = s.core(g); err != nil {
		return nil, err
	}
	values := s.Cutting()
	values["lowpass"], values["resample"] = formatHz(filters.Lowpass), formatHz(filters.Resample)
	text, err := json.Marshal(values)
	g.Settings = string(text)
	return g, err
}

func plans(filters dsp.Settings, rate float64) bool {
	_, err := dsp.NewPlan(filters, rate)
	return err == nil
}

func formatHz(hz float64) string { return strconv.FormatFloat(hz, 'g', -1, 64) }

func (s *Settings) core(g *Geometry) (int64, error) {
	if s.TrialLength == (Length{}) {
		// Each trial is filtered on its own, so a core much shorter than the filter would repeat most of that work.
		from, to := g.Plan.Needs(0, 1)
		return min(max(atomsPerCore*g.AtomLength, g.FitSample(to-from)), longestCore), nil
	}
	core := s.TrialLength.At(g.Plan.Rate())
	if core < g.AtomLength || core > longestCore {
		return 0, usage.Errorf("--trial-length %s is %d samples at %g Hz: give from one atom (%d) to %d samples",
			&s.TrialLength, core, g.Plan.Rate(), g.AtomLength, longestCore)
	}
	return core, nil
}

// FitRate returns the fitting rate in Hz, exactly as a batch states it.
func (g *Geometry) FitRate() float64 {
	up, down := g.Plan.Ratio()
	return g.sourceRate * float64(up) / float64(down)
}

// FitSample returns the first sample at the fitting rate that lies at or after a source sample, which is not negative.
func (g *Geometry) FitSample(source int64) int64 {
	up, down := g.Plan.Ratio()
	return scaleUp(source, up, down)
}

// SourceSample is FitSample the other way.
func (g *Geometry) SourceSample(fit int64) int64 {
	up, down := g.Plan.Ratio()
	return scaleUp(fit, down, up)
}

// scaleUp returns ⌈n × times / over⌉ without forming the product.
func scaleUp(n, times, over int64) int64 { return n/over*times + (n%over*times+over-1)/over }

// MethodFor returns the library's settings for atoms of a length.
func (s *Settings) MethodFor(atomLength int64) acsc.Settings {
	method := s.Method
	method.AtomLength = int(atomLength)
	return method
}

// MethodIn is MethodFor the trials of a batch, with the band that they were filtered to.
func (s *Settings) MethodIn(atomLength int64, fitRate float64, cutting string) acsc.Settings {
	var values map[string]string
	_ = json.Unmarshal([]byte(cutting), &values) // another segmenter's settings may state no band
	hz := func(flag string) float64 {
		if v, err := strconv.ParseFloat(values[flag], 64); err == nil && v > 0 && v < fitRate/2 {
			return v
		}
		return 0
	}
	method := s.MethodFor(atomLength)
	method.Band = acsc.Band{RateHz: fitRate, LowHz: hz("highpass"), HighHz: hz("lowpass")}
	return method
}

// Stride returns how many samples share a stored weight.
func (s *Settings) Stride(atomLength int64) int {
	if s.WeightStride > 0 {
		return s.WeightStride
	}
	return int(max(atomLength/8, 1))
}

// Family names the models that a recording's channels use: they differ only in rate and channel.
func (s *Settings) Family(recording string) string {
	if s.Model != "" {
		return s.Model
	}
	return recording
}

// ModelName names the dictionary that codes a channel.
func (s *Settings) ModelName(recording, channel string, fitRate float64) string {
	name := s.Family(recording)
	if s.PerChannel {
		name += "/" + channel
	}
	return name + "@" + strconv.FormatFloat(fitRate, 'g', 10, 64) + "Hz"
}
