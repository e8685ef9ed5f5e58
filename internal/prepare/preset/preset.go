// Package preset holds the band, rate and atom length that suit each kind of signal.
package preset

import (
	"maps"
	"slices"
	"time"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
)

// Preset has frequencies in Hz. A field is 0 where it leaves the choice open.
type Preset struct {
	Highpass, Lowpass, Resample float64
	AtomLength, TrialLength     time.Duration
	Threshold                   float64
	Finds                       string
}

// Two names are no kind of signal: Auto has a survey choose, and None is Default.
const (
	Auto = "auto"
	None = "none"
)

// Default applies where no preset is named, and no survey is made.
var Default = Preset{Highpass: 1, AtomLength: 500 * time.Millisecond}

var presets = map[string]Preset{
	// A breath of 1.5 to 10 s, from a belt, a thermistor or an impedance.
	"breaths": {Highpass: 0.05, Lowpass: 2, Resample: 16, AtomLength: 6 * time.Second, Finds: "breaths"},
	// A beat of 40 to 200 a minute in a pressure or a photoplethysmogram. The band starts well below the slowest.
	"pulse": {Highpass: 0.3, Lowpass: 15, Resample: 64, AtomLength: time.Second, Finds: "pulse waves"},
	// A wave of 0.5 to 2 Hz with the troughs beside it, without the spindles that ride on it.
	"slow-waves": {Highpass: 0.15, Lowpass: 10, Resample: 32, AtomLength: 2 * time.Second, Finds: "slow waves of sleep"},
	// A P wave, QRS complex and the start of a T wave; a monitor's band, which leaves out mains and most muscle.
	"ecg": {Highpass: 1, Lowpass: 40, Resample: 250, AtomLength: 500 * time.Millisecond, Finds: "heartbeats"},
	// A spike and wave, a blink or a few cycles of alpha, in the clinical band.
	"eeg": {Highpass: 1, Lowpass: 40, Resample: 128, AtomLength: time.Second, Finds: "spikes, blinks and rhythms on the scalp"},
	// A potential of 5 to 15 ms with its satellites; the band leaves out movement.
	"emg": {Highpass: 20, Lowpass: 3000, Resample: 10000, AtomLength: 16 * time.Millisecond, Finds: "motor units"},
	// The child's QRS complex lasts 40 ms. The band leaves out the mother's P and T waves. Muscle noise comes and goes
	// within a second. The beats are faint, but so frequent that the few events which chance gives at 3.5 hardly count.
	"fetal": {
		Highpass: 20, Lowpass: 100, Resample: 500, AtomLength: 100 * time.Millisecond, TrialLength: time.Second, Threshold: 3.5,
		Finds: "a mother's and a child's heart, with --group all",
	},
	// Two theta cycles, at a rate that keeps ripples of 250 Hz.
	"lfp": {Highpass: 1, Resample: 1000, AtomLength: 250 * time.Millisecond, Finds: "rhythms and transients of field potentials"},
	// A rise of about 1 ms and a decay of about 10, at the bandwidth that patch-clamp recordings are analysed in.
	"psc": {Highpass: 1, Lowpass: 1500, Resample: 5000, AtomLength: 40 * time.Millisecond, Finds: "synaptic currents"},
	// Up to 150 ms of oscillation, from human ripples at 80 Hz to those of rodents.
	"ripples": {Highpass: 80, Lowpass: 250, Resample: 1000, AtomLength: 150 * time.Millisecond, Finds: "hippocampal ripples"},
	// An extracellular action potential with its after-potential.
	"spikes": {Highpass: 300, Lowpass: 6000, AtomLength: 3 * time.Millisecond, Finds: "action potentials"},
	// The scoring manuals' band, which leaves out alpha, for about a second. A spindle must also stand out from the signal
	// around that band, which does the work of a higher threshold.
	"spindles": {Highpass: 11, Lowpass: 16, Resample: 100, AtomLength: time.Second, Threshold: 4, Finds: "sleep spindles"},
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
