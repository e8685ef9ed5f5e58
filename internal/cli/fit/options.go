package fit

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	defaultAtomDuration = 500 * time.Millisecond
	// Without a rate, an atom is a quarter of a trial, up to defaultAtomSamples.
	defaultAtomSamples = 128
)

type options struct {
	flags                           *pflag.FlagSet
	method                          acsc.FitSettings
	atomLength                      settings.Length
	rate                            float64
	out, init                       string
	groups                          group.Rules
	freeze, overwrite, comodulogram bool
}

func (o *options) addFlags(flags *pflag.FlagSet) {
	o.flags = flags
	flags.SortFlags = false
	flags.StringVar(&o.out, "out", "", "`folder` for the results")
	flags.BoolVar(&o.overwrite, "overwrite", false, "replace an earlier fit in that folder")
	usage.FrequencyVar(flags, &o.rate, "rate", 0, "sample rate in `Hz`, needed for a length in seconds")
	flags.Var(&o.atomLength, "atom-length", "duration (0.5s, 250ms) or samples; auto is 0.5s, or without --rate a quarter of a trial up to 128")
	settings.AddMethodFlags(flags, &o.method.Settings)
	flags.Var(&o.groups, "group", "channels that an atom spans: all, a number for consecutive blocks, or names such as 'ch0,ch1'; repeat for more groups")
	flags.StringVar(&o.init, "init", "", "`path` of the atoms to start from: an .npy of atoms × samples, or an earlier fit")
	flags.StringVar(&o.init, "dictionary", "", "the same `path` as --init")
	flags.BoolVar(&o.freeze, "freeze", false, "keep the atoms of --init, and only find activations and weights")
	flags.BoolVar(&o.method.Published, "published", false, "run the algorithm as published")
	flags.IntVar(&o.method.Iterations, "iterations", 200, "largest `number` of E-steps in a start")
	flags.IntVar(&o.method.Updates, "updates", 1, "`number` of updates of activations and atoms after each E-step")
	flags.Float64Var(&o.method.Tolerance, "tolerance", 1e-5, "relative `change` of the objective at which to stop; 0 runs all iterations")
	flags.IntVar(&o.method.Workers, "workers", 0, "`number` of trials coded at once (default: one per core)")
	flags.BoolVar(&o.comodulogram, "comodulogram", false, "also write comodulogram.csv, the phase-amplitude coupling of the trials laid end to end")
}

// check refuses the flags that are wrong whatever the files hold.
func (o *options) check() error {
	switch {
	case o.out == "":
		return usage.Errorf("fit needs a folder for its results: pass --out DIR")
	case !(o.rate >= 0) || math.IsInf(o.rate, 0):
		return usage.Errorf("--rate is %g: give the samples per second", o.rate)
	case o.rate == 0 && o.atomLength.Duration > 0:
		return usage.Errorf("--atom-length is a duration, and an array states no sample rate: pass --rate HZ, or a number of samples")
	case o.rate == 0 && o.comodulogram:
		return usage.Errorf("--comodulogram needs the sample rate: pass --rate HZ")
	case o.flags.Changed("reg") && o.method.Reg == 0:
		return usage.Errorf("--reg is 0: give a positive number, such as 0.3")
	case len(o.groups) > 0 && o.comodulogram:
		return usage.Errorf("--comodulogram takes one channel: leave out --group")
	case o.freeze && o.init == "":
		return usage.Errorf("--freeze needs atoms to keep: pass --init ATOMS.npy")
	case o.method.Iterations < 1 || o.method.Updates < 1:
		return usage.Errorf("--iterations is %d and --updates is %d: both must be at least 1", o.method.Iterations, o.method.Updates)
	case !(o.method.Tolerance >= 0):
		return usage.Errorf("--tolerance is %g: give a small number such as 1e-5, or 0 to run all iterations", o.method.Tolerance)
	}
	return settings.CheckMethod(o.method.Settings)
}

// settingsFor returns the settings for trials of the given size, and the atoms at init if that is not empty.
func (o *options) settingsFor(ctx context.Context, channels, trialLength int, init string) (s acsc.FitSettings, err error) {
	s = o.method
	s.Channels = channels
	if s.Tolerance == 0 {
		s.Tolerance = -1
	}
	// The library's defaults depend on --published and --init, so it must see which flags were left out.
	for name, unset := range map[string]func(){
		"atoms":       func() { s.Atoms = 0 },
		"estep":       func() { s.EStep = "" },
		"solver":      func() { s.Solver = "" },
		"atom-solver": func() { s.AtomSolver = "" },
		"seeding":     func() { s.Init = "" },
		"iterations":  func() { s.Iterations = 0 },
		"updates":     func() { s.Updates = 0 },
		"tolerance":   func() { s.Tolerance = 0 },
	} {
		if !o.flags.Changed(name) {
			unset()
		}
	}
	if init != "" {
		if s.Start, err = readAtoms(init, channels); err != nil {
			return s, err
		}
	}
	if s.AtomLength, err = o.samplesInAtom(ctx, trialLength); err != nil {
		return s, err
	}
	if err := s.Validate(); err != nil {
		return s, usage.Errorf("%w", err)
	}
	return s, nil
}

// samplesInAtom returns 0 where --init decides.
func (o *options) samplesInAtom(ctx context.Context, trialLength int) (int, error) {
	length := o.atomLength
	switch {
	case length != settings.Length{}:
	case o.init != "":
		return 0, nil
	case o.rate > 0:
		length.Duration = defaultAtomDuration
	default:
		length.Samples = int64(min(max(trialLength/4, 2), defaultAtomSamples))
		zerolog.Ctx(ctx).Info().Msgf("learning atoms of %d samples: choose another length with --atom-length", length.Samples)
	}
	samples := length.At(o.rate)
	if samples < 1 {
		return 0, usage.Errorf("an atom of %s holds no sample at %g Hz: raise --atom-length", &length, o.rate)
	}
	return int(min(samples, math.MaxInt32)), nil
}

// given returns the flags that the user set.
func (o *options) given() map[string]string {
	given := map[string]string{}
	o.flags.VisitAll(func(f *pflag.Flag) {
		if f.Changed {
			given[f.Name] = f.Value.String()
		}
	})
	return given
}

func readAtoms(path string, channels int) ([][]float64, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, atomsFile)
	}
	atoms, spanned, err := readRows(path, "atoms")
	if err == nil && spanned != channels {
		return nil, usage.Errorf("the atoms in %s span %d channels, and the trials have %d: give atoms made for them", path, spanned, channels)
	}
	return atoms, err
}
