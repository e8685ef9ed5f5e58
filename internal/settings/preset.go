package settings

import (
	"fmt"
	"strings"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/prepare/preset"
	"github.com/acscflow/acscflow/internal/usage"
)

// Presets returns the names that --preset takes.
func Presets() []string { return append([]string{preset.Auto, preset.None}, preset.Names()...) }

// presetUsage lists each preset's band and atom length.
func presetUsage() string {
	var text strings.Builder
	text.WriteString("band, rate and atom length for a `kind` of signal:")
	fmt.Fprintf(&text, "\n  %-10s found by a survey; the default of run, unless those or a --dictionary are given", preset.Auto)
	fmt.Fprintf(&text, "\n  %-10s %-15s %v", preset.None, fmt.Sprintf("from %g Hz", preset.Default.Highpass), preset.Default.AtomLength)
	for _, name := range preset.Names() {
		p, _ := preset.Named(name)
		band := fmt.Sprintf("%g to %g Hz", p.Highpass, p.Lowpass)
		if p.Lowpass == 0 {
			band = fmt.Sprintf("from %g Hz", p.Highpass)
		}
		fmt.Fprintf(&text, "\n  %-10s %-15s %-6v %s", name, band, p.AtomLength, p.Finds)
	}
	return text.String()
}

func (s *Settings) applyPreset() error {
	s.Preset = strings.ToLower(s.Preset)
	if s.Preset == preset.Auto || s.Preset == preset.None { // neither sets a flag, so all processes agree on them as on no preset
		s.auto, s.Preset = s.Preset == preset.Auto, ""
	}
	if s.auto && (s.stated["atom-length"] || s.dictionaryPath != "") {
		return usage.Errorf("--preset auto chooses the atoms' length, which --atom-length and --dictionary give: leave one out")
	}
	if s.Preset == "" {
		return nil
	}
	p, known := preset.Named(s.Preset)
	if !known {
		return usage.Errorf("--preset %q is unknown: choose from %s", s.Preset, strings.Join(Presets(), ", "))
	}
	values := map[string]string{"atom-length": p.AtomLength.String()}
	if p.TrialLength > 0 {
		values["trial-length"] = p.TrialLength.String()
	}
	for name, number := range map[string]float64{"highpass": p.Highpass, "lowpass": p.Lowpass, "resample": p.Resample, "threshold": p.Threshold} {
		if number > 0 {
			values[name] = formatHz(number)
		}
	}
	for name, value := range values {
		s.fromPreset[name] = !s.stated[name]
		if err := s.suggest(name, value); err != nil {
			return err
		}
	}
	return nil
}

func (s *Settings) filtersAt(rate float64) dsp.Settings {
	return preset.Fit(s.Filters, rate, s.fromPreset["lowpass"], s.fromPreset["resample"])
}
