package acsc

import (
	"cmp"
	"fmt"
	"math"

	"github.com/acscflow/acscflow/acsc/internal/batch"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// FitSettings say what Fit and Transform do. Each field's zero value stands for its default.
type FitSettings struct {
	Settings

	// Start holds the first atoms, which are scaled to unit norm. It sets Atoms and AtomLength, and replaces
	// Init and Restarts. When the fit stalls, an atom is shifted onto the rest of its waveform if that
	// lowers the objective.
	Start [][]float64
	// Iterations is the most E-steps in a start: the paper's I. Default 200.
	Iterations int
	// Updates is the number of times that activations and atoms are updated after each E-step: the paper's M.
	// Default 1.
	Updates int
	// Tolerance is the relative change of the objective, over one iteration, at which a start has converged.
	// Default 1e-5; if it is negative, all iterations are run.
	Tolerance float64
	// Published runs Algorithm 1 of Jas et al. (2017) without this package's safeguards: a weight depends on
	// its own sample alone and is not divided by ω(0), no trial's influence is capped, and atoms are not
	// re-centred. The defaults become the paper's: EStepMCMC, a NoiseScale of 1, SolverLBFGSB, AtomSolverDual,
	// one start from InitNoise, and 5 Iterations of 50 Updates, all of which are run.
	Published bool
	// Progress, if not nil, is called after each coding of the trials, on the caller's goroutine.
	Progress func(Progress)
}

func (s FitSettings) withDefaults() FitSettings {
	if len(s.Start) > 0 {
		s.Atoms, s.AtomLength = cmp.Or(s.Atoms, len(s.Start)), cmp.Or(s.AtomLength, len(s.Start[0])/max(s.Channels, 1))
	}
	if s.Published {
		s.EStep, s.NoiseScale = cmp.Or(s.EStep, EStepMCMC), cmp.Or(s.NoiseScale, 1)
		s.Solver, s.AtomSolver = cmp.Or(s.Solver, SolverLBFGSB), cmp.Or(s.AtomSolver, AtomSolverDual)
		s.Init, s.Restarts = cmp.Or(s.Init, InitNoise), cmp.Or(s.Restarts, 1)
		s.Iterations, s.Updates, s.Tolerance = cmp.Or(s.Iterations, 5), cmp.Or(s.Updates, 50), cmp.Or(s.Tolerance, -1)
	}
	s.Atoms, s.Reg, s.Restarts = cmp.Or(s.Atoms, fitAtoms), cmp.Or(s.Reg, 0.3), cmp.Or(s.Restarts, 3)
	s.Settings = s.Settings.withDefaults()
	s.Iterations, s.Updates, s.Tolerance = cmp.Or(s.Iterations, 200), cmp.Or(s.Updates, 1), cmp.Or(s.Tolerance, 1e-5)
	return s
}

// resolved returns the settings as the batch method reads them, or the error of Validate.
func (s FitSettings) resolved() (batch.Settings, error) {
	if err := s.Validate(); err != nil {
		return batch.Settings{}, err
	}
	s = s.withDefaults()
	shared, err := s.Settings.resolved()
	b := batch.Settings{Settings: shared, Start: s.Start, Iterations: s.Iterations, Updates: s.Updates, Tolerance: s.Tolerance, Published: s.Published}
	if s.Progress != nil {
		b.Progress = func(p batch.Progress) { s.Progress(Progress(p)) }
	}
	return b, err
}

// maxDualValues bounds the matrices of the dual atom solvers, at 2 GiB.
const maxDualValues = 1 << 28

// Validate returns an error that names the first impossible setting.
func (s FitSettings) Validate() error {
	s = s.withDefaults()
	if err := cmp.Or(s.checkStart(), s.Settings.Validate()); err != nil {
		return err
	}
	switch size := float64(s.Atoms * s.AtomLength); {
	case s.Iterations < 1 || s.Updates < 1:
		return fmt.Errorf("cannot run %d iterations of %d updates: ask for at least 1 of each", s.Iterations, s.Updates)
	case math.IsNaN(s.Tolerance):
		return fmt.Errorf("the tolerance is %g: choose a small number, such as 1e-5", s.Tolerance)
	case s.AtomSolver != AtomSolverGradient && 2*size*size > maxDualValues:
		return fmt.Errorf("%d atoms of %d samples need over 2 GiB in the dual: choose the atom solver %q",
			s.Atoms, s.AtomLength, AtomSolverGradient)
	}
	return nil
}

func (s FitSettings) checkStart() error {
	if len(s.Start) > 0 && len(s.Start) != s.Atoms {
		return fmt.Errorf("%d atoms are given, but %d are asked for: make them agree", len(s.Start), s.Atoms)
	}
	for k, atom := range s.Start {
		switch {
		case len(atom) != s.Channels*s.AtomLength:
			return fmt.Errorf("given atom %d has %d samples, but the atom length is %d: make them agree", k, len(atom)/max(s.Channels, 1), s.AtomLength)
		case !config.FiniteSize(shape.Norm(atom)):
			return fmt.Errorf("given atom %d holds a value that is not finite, or far too large: remove the atom", k)
		case shape.Norm(atom) == 0:
			return fmt.Errorf("given atom %d is all zero: remove it", k)
		}
	}
	return nil
}
