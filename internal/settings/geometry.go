package settings

import (
	"encoding/json"
	"strconv"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/grid"
)

// Length is a flag that takes a duration or a number of samples.
type Length = grid.Length

// Geometry is how signal of one rate is filtered and cut.
type Geometry struct {
	*grid.Geometry
	Settings string // the cutting flags as applied, in JSON
}

// Request returns what the settings ask of signal at a rate in Hz.
func (s *Settings) Request(rate float64) grid.Request {
	r := grid.Request{Filters: s.filtersAt(rate), AtomLength: s.AtomLength, TrialLength: s.TrialLength, KeepRate: s.stated["resample"]}
	if s.Dictionary != nil && !s.stated["atom-length"] {
		r.KeepRate, r.UsualRate = r.KeepRate || s.Dictionary.Rateless(), s.Dictionary.OnlyRate()
	}
	return r
}

// Geometry works the settings out for a source rate in Hz. Its errors are usage errors.
func (s *Settings) Geometry(rate float64) (*Geometry, error) {
	g, err := s.Request(rate).Geometry(rate)
	if err != nil {
		return nil, err
	}
	values := s.Cutting()
	values["lowpass"], values["resample"] = formatHz(g.Filters.Lowpass), formatHz(g.Filters.Resample)
	text, err := json.Marshal(values)
	return &Geometry{g, string(text)}, err
}

func formatHz(hz float64) string { return strconv.FormatFloat(hz, 'g', -1, 64) }

// PassBand returns what the trials were filtered to, as the library takes it.
func (g *Geometry) PassBand() acsc.Band {
	low, high := g.Band()
	return acsc.Band{RateHz: g.FitRate(), LowHz: low, HighHz: high}
}

// MethodFor returns the library's settings for atoms of a length.
func (s *Settings) MethodFor(atomLength int64) acsc.Settings {
	method := s.Method
	method.AtomLength = int(atomLength)
	return method
}

// MethodIn is MethodFor trials of some channels, with the band that they were filtered to.
func (s *Settings) MethodIn(atomLength int64, channels int, band acsc.Band) acsc.Settings {
	method := s.MethodFor(atomLength)
	method.Channels, method.Band = max(channels, 1), band
	return method
}

// Stride returns how many samples share a stored weight.
func (s *Settings) Stride(atomLength int64) int {
	if s.WeightStride > 0 {
		return s.WeightStride
	}
	return int(max(atomLength/8, 1))
}

// Family names the models that a recording's channels use: they differ only in rate, channel and group.
func (s *Settings) Family(recording string) string {
	if s.Model != "" {
		return s.Model
	}
	return recording
}

// ModelName names the dictionary that codes a channel, whose group is empty if it is coded alone.
func (s *Settings) ModelName(recording, channel, group string, fitRate float64) string {
	name := s.Family(recording)
	if group != "" {
		name += "/[" + group + "]"
	} else if s.PerChannel {
		name += "/" + channel
	}
	return name + "@" + strconv.FormatFloat(fitRate, 'g', 10, 64) + "Hz"
}
