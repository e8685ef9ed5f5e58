// Package config holds the settings as the steps of the method read them: checked, and with their defaults filled in.
// acsc.Settings documents each.
package config

import (
	"math"

	"github.com/acscflow/acscflow/acsc/internal/background"
)

// Settings are shared by the batch and the streaming method.
type Settings struct {
	Atoms, AtomLength, Channels, Rank                   int
	Alpha, Threshold, Reg, Lambda, NoiseScale, HalfLife float64
	Seed                                                uint64
	Workers, Restarts                                   int
	// Coloured learns the background's spectrum and the correlation of its channels.
	Coloured bool
	Band     background.Band
	// MCMCIterations is 0 for the exact E-step.
	MCMCIterations, MCMCBurnIn int
	InverseVariance            bool
	// FromNoise starts the atoms from white noise.
	FromNoise bool
	// Shared keeps the shape of each atom once it is learnt.
	Shared             bool
	Solver, AtomSolver string
}

// Robust reports whether there are weights at all.
func (s *Settings) Robust() bool { return s.Alpha < 2 }

// Sampled reports whether the weights are MCMC estimates.
func (s *Settings) Sampled() bool { return s.MCMCIterations > 0 }

// FiniteSize reports whether v is finite and not negative.
func FiniteSize(v float64) bool { return v >= 0 && v <= math.MaxFloat64 }
