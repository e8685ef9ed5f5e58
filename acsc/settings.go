package acsc

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
)

// EStep names a way to compute the weights.
type EStep string

// The E-steps.
const (
	EStepExact EStep = "exact" // the expectation itself, from a table
	EStepMCMC  EStep = "mcmc"  // its Metropolis-Hastings estimate, as published
)

// Solver names an algorithm for the activations. All reach the same optimum.
type Solver string

// The activation solvers.
const (
	SolverWorkset Solver = "workset" // exact solves on a small set of activations; by far the fastest
	SolverLBFGSB  Solver = "lbfgsb"  // as published
	SolverISTA    Solver = "ista"
	SolverFISTA   Solver = "fista"
)

// AtomSolver names an algorithm for the atoms.
type AtomSolver string

// The atom solvers.
const (
	AtomSolverGradient  AtomSolver = "gradient"   // accelerated projected gradient
	AtomSolverDual      AtomSolver = "dual"       // the Lagrange dual, one atom at a time
	AtomSolverDualJoint AtomSolver = "dual-joint" // the Lagrange dual, all atoms at once
)

// Init names a way to choose the first atoms.
type Init string

// The starts.
const (
	InitRecurrence Init = "recurrence" // the waveforms that recur most among the peaks of energy
	InitNoise      Init = "noise"      // white noise, as published
)

// Background names a model of the noise.
type Background string

// The backgrounds.
const (
	BackgroundAuto  Background = "auto"  // coloured, and correlated between channels, as learnt from the signal
	BackgroundWhite Background = "white" // as published
)

// Band says how trials were filtered, so that neither the edge of a filter nor mains hum is taken for a rhythm.
type Band struct {
	// RateHz is the trials' sample rate. Without it the band is unknown.
	RateHz float64
	// LowHz and HighHz are the cut-offs, or 0 for none.
	LowHz, HighHz float64
}

// Settings say what to learn and how. Each field's zero value stands for its default.
type Settings struct {
	// Atoms is the most atoms that are awake in a Model; how many are comes from the data. The default is 16, or 64 if
	// Shared, and less for very long atoms. Fit returns exactly this many, by default 3.
	Atoms int
	// AtomLength is in samples. Default 128.
	AtomLength int
	// Alpha, in (0, 2], is the noise's stability: the lower, the less outliers count. 2 is plain
	// convolutional sparse coding. Default 1.5.
	Alpha float64
	// Threshold is the least score of an event, in standard deviations of the noise around it. Default 5.
	Threshold float64
	// Background defaults to BackgroundAuto. Fit and Transform always take it as white.
	Background Background
	// Band is optional.
	Band Band
	// Channels is the number of channels that an atom spans. Default 1. Trials, atoms and weights hold a row
	// for each channel, end to end.
	Channels int
	// Rank is the most products of a spatial pattern and a waveform that an atom is a sum of. Default 2.
	Rank int
	// Reg, if positive, sets λ as a share of a typical trial's largest correlation with an atom. By default λ
	// follows the noise, but Fit and Transform take 0.3.
	Reg float64
	// Lambda, if positive, is λ in the signal's unit. It overrides Reg.
	Lambda float64
	// Seed fixes every random choice.
	Seed uint64
	// HalfLife is the signal time, in seconds, over which a Model forgets half of what it saw. Default 600.
	HalfLife float64
	// Shared is for a Model that several recordings share. An atom keeps its shape once it is learnt, so that its ID means
	// the same in each, and a recording's own waveform gets a new one.
	Shared bool
	// Workers is the number of trials coded at once. It changes no result. Default GOMAXPROCS.
	Workers int

	// EStep defaults to EStepExact.
	EStep EStep
	// MCMCIterations is the length of each chain, of which the first MCMCBurnIn steps are discarded.
	// Default 10; the burn-in then defaults to 5.
	MCMCIterations, MCMCBurnIn int
	// NoiseScale, if positive, fixes the noise scale σ, in the signal's unit. By default it is estimated.
	NoiseScale float64
	// InverseVariance starts each trial's weights from the inverse of its variance instead of 1.
	InverseVariance bool
	// Solver defaults to SolverWorkset.
	Solver Solver
	// AtomSolver defaults to AtomSolverGradient.
	AtomSolver AtomSolver
	// Init defaults to InitRecurrence.
	Init Init
	// Restarts is the number of starts, of which the best is kept. Default 1, and 3 in Fit.
	Restarts int
}

const (
	maxAtoms      = dictionary.MaxAtoms
	fitAtoms      = 3
	minAtomLength = 2
	maxAtomLength = 1 << 14
	maxRestarts   = 1000
	maxChannels   = 1024
)

// withDefaults fills in the zero fields.
func (s Settings) withDefaults() Settings {
	s.AtomLength = cmp.Or(s.AtomLength, 128)
	s.Alpha = cmp.Or(s.Alpha, 1.5)
	s.Threshold = cmp.Or(s.Threshold, 5)
	s.Background = cmp.Or(s.Background, BackgroundAuto)
	s.Channels = cmp.Or(s.Channels, 1)
	s.Rank = min(cmp.Or(s.Rank, 2), max(s.Channels, 1))
	s.Atoms = cmp.Or(s.Atoms, s.usualAtoms())
	s.HalfLife = cmp.Or(s.HalfLife, 600)
	s.Workers = cmp.Or(s.Workers, runtime.GOMAXPROCS(0))
	s.EStep = cmp.Or(s.EStep, EStepExact)
	if s.MCMCIterations == 0 {
		s.MCMCIterations, s.MCMCBurnIn = 10, cmp.Or(s.MCMCBurnIn, 5)
	}
	s.Solver = cmp.Or(s.Solver, SolverWorkset)
	s.AtomSolver = cmp.Or(s.AtomSolver, AtomSolverGradient)
	s.Init = cmp.Or(s.Init, InitRecurrence)
	s.Restarts = cmp.Or(s.Restarts, 1)
	return s
}

// MostAtoms returns Atoms, or its default.
func (s Settings) MostAtoms() int { return s.withDefaults().Atoms }

// usualAtoms is few enough for a result, which carries all its atoms, to fit a message of 1 MiB.
func (s Settings) usualAtoms() int {
	most := 16
	if s.Init == InitNoise { // which fills all the room
		return fitAtoms
	}
	if s.Shared {
		most = maxAtoms
	}
	return min(most, max((1<<15)/max(s.AtomLength*s.Rank, 1), fitAtoms))
}

// Validate returns an error that names the first impossible setting.
func (s Settings) Validate() error {
	s = s.withDefaults()
	switch {
	case s.Atoms < 1 || s.Atoms > maxAtoms:
		return fmt.Errorf("cannot learn %d atoms: ask for 1 to %d", s.Atoms, maxAtoms)
	case s.AtomLength < minAtomLength || s.AtomLength > maxAtomLength:
		return fmt.Errorf("the atom length is %d samples: choose %d to %d", s.AtomLength, minAtomLength, maxAtomLength)
	case !(s.Alpha > 0 && s.Alpha <= 2):
		return fmt.Errorf("alpha is %g: choose a value above 0 and at most 2", s.Alpha)
	case !config.FiniteSize(s.Threshold):
		return fmt.Errorf("the threshold is %g: choose a positive number of standard deviations, such as 5", s.Threshold)
	case s.Channels < 1 || s.Channels > maxChannels:
		return fmt.Errorf("an atom cannot span %d channels: choose 1 to %d", s.Channels, maxChannels)
	case s.Rank < 1:
		return fmt.Errorf("the rank is %d: choose at least 1", s.Rank)
	case s.Channels > 1 && s.AtomSolver != AtomSolverGradient:
		return fmt.Errorf("the atom solver %q takes one channel: choose %q for a group", s.AtomSolver, AtomSolverGradient)
	case !config.FiniteSize(s.Band.RateHz) || !config.FiniteSize(s.Band.LowHz) || !config.FiniteSize(s.Band.HighHz):
		return fmt.Errorf("the band %+v holds a frequency that is negative or not finite", s.Band)
	case !config.FiniteSize(s.Reg):
		return fmt.Errorf("reg is %g: choose a positive value, usually below 1", s.Reg)
	case !config.FiniteSize(s.Lambda):
		return fmt.Errorf("lambda is %g: choose a positive value, or leave it to reg", s.Lambda)
	case !config.FiniteSize(s.HalfLife):
		return fmt.Errorf("the half-life is %g s: choose a positive time", s.HalfLife)
	case !config.FiniteSize(s.NoiseScale):
		return fmt.Errorf("the noise scale is %g: choose a positive value, or leave it to be estimated", s.NoiseScale)
	case s.Workers < 0:
		return errors.New("the number of workers is negative: choose at least 1")
	case s.MCMCBurnIn < 0 || s.MCMCIterations <= s.MCMCBurnIn:
		return fmt.Errorf("a burn-in of %d in %d MCMC iterations is impossible: choose one from 0 to below the iterations",
			s.MCMCBurnIn, s.MCMCIterations)
	case s.Restarts < 1 || s.Restarts > maxRestarts:
		return fmt.Errorf("cannot make %d starts: ask for 1 to %d", s.Restarts, maxRestarts)
	}
	return cmp.Or(
		oneOf("background", s.Background, BackgroundAuto, BackgroundWhite),
		oneOf("E-step", s.EStep, EStepExact, EStepMCMC),
		oneOf("solver", s.Solver, SolverWorkset, SolverLBFGSB, SolverISTA, SolverFISTA),
		oneOf("atom solver", s.AtomSolver, AtomSolverGradient, AtomSolverDual, AtomSolverDualJoint),
		oneOf("start", s.Init, InitRecurrence, InitNoise),
	)
}

// resolved returns the settings as the steps read them, or the error of Validate.
func (s Settings) resolved() (config.Settings, error) {
	err := s.Validate()
	s = s.withDefaults()
	c := config.Settings{
		Atoms: s.Atoms, AtomLength: s.AtomLength, Channels: s.Channels, Rank: s.Rank,
		Alpha: s.Alpha, Threshold: s.Threshold, Reg: s.Reg, Lambda: s.Lambda, NoiseScale: s.NoiseScale, HalfLife: s.HalfLife,
		Seed: s.Seed, Workers: s.Workers, Restarts: s.Restarts,
		Coloured: s.Background == BackgroundAuto, Band: s.Band.perSample(),
		InverseVariance: s.InverseVariance, Shared: s.Shared, FromNoise: s.Init == InitNoise,
		Solver: string(s.Solver), AtomSolver: string(s.AtomSolver),
	}
	if s.EStep == EStepMCMC {
		c.MCMCIterations, c.MCMCBurnIn = s.MCMCIterations, s.MCMCBurnIn
	}
	return c, err
}

// perSample returns the band in cycles per sample.
func (b Band) perSample() background.Band {
	if b.RateHz == 0 {
		return background.Band{High: 0.5}
	}
	return background.Band{Low: b.LowHz / b.RateHz, High: min(cmp.Or(b.HighHz/b.RateHz, 0.5), 0.5), Mains: []float64{50 / b.RateHz, 60 / b.RateHz}}
}

func oneOf[T ~string](what string, value T, known ...T) error {
	if slices.Contains(known, value) {
		return nil
	}
	return fmt.Errorf("there is no %s %q: choose one of %q", what, value, known)
}
