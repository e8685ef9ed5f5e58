// Package preset holds the band, rate and atom length that suit each kind of signal. The method has no other settings for them.
package preset

import (
	"maps"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

// Preset has frequencies in Hz, which are 0 where it leaves the choice open.
type Preset struct {
	Highpass, Lowpass, Resample float64
	AtomLength                  time.Duration
	Finds                       string
}

// Default applies where no preset is named.
var Default = Preset{Highpass: 1, AtomLength: 500 * time.Millisecond}

var presets = map[string]Preset{
	// A P wave, QRS complex and the start of a T wave; a monitor's band, which leaves out mains and most muscle.
	"ecg": {1, 40, 250, 500 * time.Millisecond, "heartbeats"},
	// A spike and wave, a blink or a few cycles of alpha, in the clinical band.
	"eeg": {1, 40, 128, time.Second, "spikes, blinks and rhythms on the scalp"},
	// A potential of 5 to 15 ms with its satellites; the band leaves out movement.
	"emg": {20, 3000, 10000, 16 * time.Millisecond, "motor units"},
	// The child's QRS complex lasts 40 ms. The band leaves out the mother's P and T waves.
	"fetal": {20, 100, 500, 100 * time.Millisecond, "a mother's and a child's heart, with --group all"},
	// Two theta cycles, at a rate that keeps ripples of 250 Hz.
	"lfp": {1, 0, 1000, 250 * time.Millisecond, "rhythms and transients of field potentials"},
	// A rise of about 1 ms and a decay of about 10, at the bandwidth that patch-clamp recordings are analysed in.
	"psc": {1, 1500, 5000, 40 * time.Millisecond, "synaptic currents"},
	// Up to 150 ms of oscillation, from human ripples at 80 Hz to those of rodents.
	"ripples": {80, 250, 1000, 150 * time.Millisecond, "hippocampal ripples"},
	// An extracellular action potential with its after-potential.
	"spikes": {300, 6000, 0, 3 * time.Millisecond, "action potentials"},
	// The scoring manuals' band, which leaves out alpha, for about a second.
	"spindles": {11, 16, 100, time.Second, "sleep spindles"},
}

// Names returns those of the presets, in order.
func Names() []string { return slices.Sorted(maps.Keys(presets)) }

// Named returns a preset, and whether it exists.
func Named(name string) (Preset, bool) {
	p, ok := presets[name]
	return p, ok
}

// Fit leaves out the low-pass filter and the rate that a preset asked for, where a slower source or another
// setting has no room for them.
func Fit(f dsp.Settings, rate float64, presetLowpass, presetResample bool) dsp.Settings {
	if presetLowpass && (f.Lowpass >= rate/2 || f.Lowpass <= f.Highpass) {
		f.Lowpass = 0
	}
	if presetResample && (f.Resample >= rate || max(f.Highpass, f.Lowpass) > 0.375*f.Resample) {
		f.Resample = 0
	}
	return f
}
