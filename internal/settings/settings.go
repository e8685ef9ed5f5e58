// Package settings holds the flags that decide a pipeline's results, which all of its processes must agree on.
package settings

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/prepare/preset"
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/internal/usage"
)

// Settings are the shared flags. Make them with New, and call Resolve once the flags are parsed.
type Settings struct {
	Preset      string
	Filters     dsp.Settings
	AtomLength  Length
	TrialLength Length
	Groups      group.Rules

	Method       acsc.Settings // without AtomLength, which depends on the rate
	HalfLife     time.Duration
	WarmUp       time.Duration
	Freeze       bool
	Model        string
	PerChannel   bool
	WeightStride int
	Dictionary   *given.File // nil without --dictionary

	auto           bool                         // --preset auto was given
	scales         map[string]map[string]string // of a recording whose channels differ in scale
	dictionaryPath string
	flags          *pflag.FlagSet
	stated         map[string]bool // by the user
	fromPreset     map[string]bool
	sent           map[string]string // with a recording, instead of being claimed for the pipeline
}

// cuttingFlags are the segmenter's to apply. All others are the fitter's.
var cuttingFlags = []string{"preset", "highpass", "lowpass", "notch", "resample", "causal", "atom-length", "trial-length", "group"}

// New returns the defaults.
func New() *Settings {
	flags := pflag.NewFlagSet("settings", pflag.ContinueOnError)
	s := &Settings{AtomLength: Length{Duration: preset.Default.AtomLength}, flags: flags, stated: map[string]bool{}, fromPreset: map[string]bool{}}
	flags.StringVar(&s.Preset, "preset", "", presetUsage())
	usage.FrequencyVar(flags, &s.Filters.Highpass, "highpass", preset.Default.Highpass, "high-pass cut-off in `Hz`; 0 for none")
	usage.FrequencyVar(flags, &s.Filters.Lowpass, "lowpass", 0, "low-pass cut-off in `Hz`")
	usage.FrequencyVar(flags, &s.Filters.Notch, "notch", 0, "mains frequency in `Hz`, removed with its harmonics")
	usage.FrequencyVar(flags, &s.Filters.Resample, "resample", 0, "rate to fit at, in `Hz` (default: the source's, lowered if an atom would pass 512 samples)")
	flags.BoolVar(&s.Filters.Causal, "causal", false, "filter without waiting for future samples, which bends the shapes")
	flags.Var(&s.AtomLength, "atom-length", "length of a waveform, such as 0.5s or 250ms; a bare integer counts samples")
	flags.Var(&s.TrialLength, "trial-length", "length of a trial's core, about 20 atoms; shorter brings events sooner")
	flags.Var(&s.Groups, "group", "channels that an atom spans: all, the size of consecutive blocks, or names such as 'Fp*,F3'; repeat it for several groups")
	AddMethodFlags(flags, &s.Method)
	flags.Float64Var(&s.Method.Threshold, "threshold", 5, "least `score` of an event, in standard deviations of the noise around it")
	flags.StringVar((*string)(&s.Method.Background), "background", "auto", "`model` of the noise: auto learns its colour, white is as published")
	flags.DurationVar(&s.HalfLife, "half-life", 10*time.Minute, "signal after which the atoms have half forgotten the past")
	flags.DurationVar(&s.WarmUp, "warm-up", time.Minute, "signal that a stream's first dictionary is learnt from")
	flags.StringVar(&s.dictionaryPath, "dictionary", "", "start from the atoms at `path`: an earlier output folder or an .npy")
	flags.BoolVar(&s.Freeze, "freeze", false, "keep the starting atoms, whitening and λ")
	flags.StringVar(&s.Model, "model", "", "`name` of a dictionary that all recordings share (default: one per recording)")
	flags.BoolVar(&s.PerChannel, "per-channel", false, "learn a dictionary for each channel")
	flags.IntVar(&s.WeightStride, "weight-stride", 0, "`samples` per stored weight (default: an eighth of an atom)")
	return s
}

// Loader reads the atoms of --dictionary.
type Loader func(path string) (*given.File, error)

// Parse returns the settings that some flags give, which name no dictionary.
func Parse(args ...string) (*Settings, error) { return ParseWith(nil, args...) }

// ParseWith is Parse for any flags.
func ParseWith(load Loader, args ...string) (*Settings, error) {
	s := New()
	if err := s.flags.Parse(args); err != nil {
		return nil, usage.Errorf("%w", err)
	}
	return s, s.Resolve(load)
}

// Agreed returns the cutting settings that a pipeline's segmenters apply, or nil if none has joined it yet.
func Agreed(values map[string]string) (*Settings, error) {
	named, err := Parse("--preset=" + values["preset"])
	if err != nil {
		return nil, err
	}
	args := []string{"--preset=" + values["preset"]}
	for name, usual := range named.Cutting() {
		if value, ok := values[name]; !ok && name != "group" { // which the first release lacks
			return nil, nil
		} else if value != usual {
			args = append(args, "--"+name+"="+value)
		}
	}
	return Parse(args...)
}

// AddFlags offers the settings on a command.
func (s *Settings) AddFlags(flags *pflag.FlagSet) { flags.AddFlagSet(s.flags) }

// Resolve fills in what the user left out, from the preset and else from the dictionary, and checks the whole.
func (s *Settings) Resolve(load Loader) error {
	s.flags.VisitAll(func(f *pflag.Flag) { s.stated[f.Name] = f.Changed })
	if err := s.loadDictionary(load); err != nil {
		return err
	}
	if err := s.applyPreset(); err != nil {
		return err
	}
	s.Method.HalfLife, s.Method.Shared = s.HalfLife.Seconds(), s.Model != ""
	switch {
	case s.AtomLength == Length{}:
		return usage.Errorf("--atom-length cannot be auto: give a length such as 0.5s, or choose a --preset")
	case !(s.Method.Threshold > 0):
		return usage.Errorf("--threshold is %g: give a positive number of standard deviations, such as 5", s.Method.Threshold)
	case s.flags.Changed("atoms") && s.Method.Atoms == 0:
		return usage.Errorf("--atoms is 0: ask for at least 1, or leave it out")
	case s.flags.Changed("reg") && s.Method.Reg == 0:
		return usage.Errorf("--reg is 0: give a positive number, such as 0.3, or leave it out")
	case s.HalfLife <= 0 || s.WarmUp <= 0:
		return usage.Errorf("--half-life and --warm-up must be positive durations, such as 10m and 1m")
	case s.WeightStride < 0 || s.WeightStride > grid.LongestCore:
		return usage.Errorf("--weight-stride is %d: give 1 to %d samples", s.WeightStride, grid.LongestCore)
	case len(s.Model) > 256:
		return usage.Errorf("--model is %d bytes long: give a name of at most 256", len(s.Model))
	}
	return errors.Join(s.checkFrequencies(), CheckMethod(s.Method))
}

func (s *Settings) checkFrequencies() error {
	f := s.Filters
	for name, hz := range map[string]float64{"highpass": f.Highpass, "lowpass": f.Lowpass, "notch": f.Notch, "resample": f.Resample} {
		if !(hz >= 0 && hz <= 1e9) {
			return usage.Errorf("--%s %g is not a frequency: give one in Hz, or 0 for none", name, hz)
		}
	}
	return nil
}

func (s *Settings) loadDictionary(load Loader) (err error) {
	if s.dictionaryPath != "" {
		if s.Dictionary, err = load(s.dictionaryPath); err != nil {
			return err
		}
	}
	if s.Dictionary == nil {
		return nil
	}
	for name, value := range s.Dictionary.Defaults {
		if err := s.suggest(name, value); err != nil {
			return usage.Errorf("%s was made with --%s %q, which cannot be read: pass that flag yourself", s.dictionaryPath, name, value)
		}
	}
	return nil
}

// suggest sets a flag unless the user did.
func (s *Settings) suggest(name, value string) error {
	if s.stated[name] {
		return nil
	}
	return s.flags.Lookup(name).Value.Set(value)
}

// values spells out the flags that keep chooses. A dictionary counts by its contents, since paths differ between machines.
func (s *Settings) values(keep func(name string) bool) map[string]string {
	values := map[string]string{}
	s.flags.VisitAll(func(f *pflag.Flag) {
		if keep(f.Name) {
			values[f.Name] = f.Value.String()
		}
	})
	if keep("dictionary") && s.Dictionary != nil {
		values["dictionary"] = s.Dictionary.Digest
	}
	return values
}

// All returns every value, for a process that runs all the stages.
func (s *Settings) All() map[string]string { return s.values(func(string) bool { return true }) }

// Cutting returns the values that a segmenter applies.
func (s *Settings) Cutting() map[string]string {
	values := s.values(func(name string) bool { return slices.Contains(cuttingFlags, name) })
	if len(s.scales) > 0 {
		values[scalesKey] = encodeScales(s.scales)
	}
	return values
}

// Fitting returns the values that a fitter applies.
func (s *Settings) Fitting() map[string]string {
	return s.values(func(name string) bool { return !slices.Contains(cuttingFlags, name) })
}

// Claims returns what a process insists on: the values that it applies, and any other that its user gave.
func (s *Settings) Claims(applied map[string]string) map[string]string {
	claims := s.values(func(name string) bool { return s.stated[name] })
	for name := range s.sent {
		delete(claims, name)
	}
	maps.Copy(claims, applied)
	return claims
}
