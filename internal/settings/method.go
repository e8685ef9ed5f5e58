package settings

import (
	"math"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/usage"
)

// AddMethodFlags binds the flags that the pipeline and `fit` share, and sets m to their defaults.
// The atom's length is left to the caller, who knows the rate.
func AddMethodFlags(flags *pflag.FlagSet, m *acsc.Settings) {
	flags.IntVar(&m.Atoms, "atoms", 0, "largest `number` of atoms that are awake (default: 16, or 64 under --model; fit learns exactly 3)")
	flags.Float64Var(&m.Alpha, "alpha", 1.5, "tail `index` of the noise, in (0, 2]: lower is more robust, 2 is plain CSC")
	flags.Float64Var(&m.Reg, "reg", 0, "λ as a `share` of a typical trial's largest correlation (default: λ follows the noise; 0.3 in fit)")
	flags.Float64Var(&m.Lambda, "lambda", 0, "absolute sparsity `penalty`, in the channel's unit; overrides --reg")
	flags.IntVar(&m.Rank, "rank", 2, "`number` of spatial patterns in an atom of a --group, each with its own waveform")
	flags.Uint64Var(&m.Seed, "seed", 0, "`number` that seeds every random choice")
	flags.StringVar((*string)(&m.EStep), "estep", "exact", "`how` weights are found: exact, or mcmc as published")
	flags.IntVar(&m.MCMCIterations, "mcmc-iterations", 0, "Metropolis-Hastings `steps` per E-step (default: as published)")
	flags.IntVar(&m.MCMCBurnIn, "mcmc-burn-in", 0, "`steps` to discard (default: as published)")
	flags.Float64Var(&m.NoiseScale, "noise-scale", 0, "fixed noise `scale`, in the channel's unit (default: estimated)")
	flags.BoolVar(&m.InverseVariance, "inverse-variance", false, "start the weights from each trial's inverse variance")
	flags.StringVar((*string)(&m.Solver), "solver", "workset", "`name` of the activation solver: workset, lbfgsb, ista or fista")
	flags.StringVar((*string)(&m.AtomSolver), "atom-solver", "gradient", "`name` of the atom solver: gradient, dual or dual-joint")
	flags.StringVar((*string)(&m.Init), "seeding", "recurrence", "`how` atoms start: recurrence, or noise as published")
	flags.IntVar(&m.Restarts, "restarts", 0, "`number` of starts to compare (default: chosen by --seeding)")
}

// CheckMethod returns a usage error for an impossible flag, among them a zero that the library would take for its default.
func CheckMethod(m acsc.Settings) error {
	switch {
	case m.Atoms < 0:
		return usage.Errorf("--atoms is %d: ask for at least 1", m.Atoms)
	case m.Rank < 1:
		return usage.Errorf("--rank is %d: ask for at least 1", m.Rank)
	case !(m.Alpha > 0 && m.Alpha <= 2):
		return usage.Errorf("--alpha is %g: give a number in (0, 2], such as 1.5; 2 is plain CSC", m.Alpha)
	case !(m.Reg >= 0) || math.IsInf(m.Reg, 0):
		return usage.Errorf("--reg is %g: give a positive number, such as 0.3", m.Reg)
	case !(m.Lambda >= 0) || math.IsInf(m.Lambda, 0):
		return usage.Errorf("--lambda is %g: give a positive number, or leave it out", m.Lambda)
	}
	if m.AtomLength == 0 {
		m.AtomLength = grid.ShortestAtom
	}
	if err := m.Validate(); err != nil {
		return usage.Errorf("%w", err)
	}
	return nil
}
