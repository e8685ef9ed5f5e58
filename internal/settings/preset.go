package settings

import (
	"maps"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/usage"
)

var presets = map[string]map[string]string{
	// A P wave, QRS complex and the start of a T wave; a monitor's band, which leaves out mains and most muscle.
	"ecg": {"highpass": "1", "lowpass": "40", "resample": "250", "atom-length": "0.5s"},
	// A spike and wave, a blink or a few cycles of alpha, in the clinical band.
	"eeg": {"highpass": "1", "lowpass": "40", "resample": "128", "atom-length": "1s"},
	// Bursts of 11 to 16 Hz that last about a second.
	"spindles": {"highpass": "9", "lowpass": "18", "resample": "100", "atom-length": "1s"},
	// Two theta cycles, at a rate that keeps ripples of 250 Hz.
	"lfp": {"highpass": "1", "resample": "1000", "atom-length": "0.25s"},
	// An extracellular action potential with its after-potential.
	"spikes": {"highpass": "300", "lowpass": "6000", "atom-length": "0.003s"},
}

// Presets returns the names that --preset takes.
func Presets() []string { return slices.Sorted(maps.Keys(presets)) }

func (s *Settings) applyPreset() error {
	s.Preset = strings.ToLower(s.Preset)
	values, known := presets[s.Preset]
	if !known && s.Preset != "" {
		return usage.Errorf("--preset %q is unknown: choose from %s", s.Preset, strings.Join(Presets(), ", "))
	}
	for name, value := range values {
		s.fromPreset[name] = !s.given[name]
		if err := s.suggest(name, value); err != nil {
			return err
		}
	}
	return nil
}

// filtersAt leaves out what a preset asks for but a slower source, or a flag beside it, has no room for.
func (s *Settings) filtersAt(rate float64) dsp.Settings {
	f := s.Filters
	if s.fromPreset["lowpass"] && (f.Lowpass >= rate/2 || f.Lowpass <= f.Highpass) {
		f.Lowpass = 0
	}
	if s.fromPreset["resample"] && (f.Resample >= rate || max(f.Highpass, f.Lowpass) > 0.375*f.Resample) {
		f.Resample = 0
	}
	return f
}
