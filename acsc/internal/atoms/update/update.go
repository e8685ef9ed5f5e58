// Package update is the M-step for the atoms, with their constraints and their re-centring. The batch and the
// streaming method both use it.
package update

import (
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/dual"
	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// The solvers of the Lagrange dual. Any other name stands for accelerated projected gradient.
const (
	dualInTurn = "dual"
	dualJoint  = "dual-joint"
)

// Problem is the weighted error as a function of the atoms, in the form that each solver takes.
type Problem interface {
	Minimise(steps int, tolerance float64) [][]float64
	Dual() (problem *dual.Quadratic, start [][]float64)
}

// Atoms returns those that lower the error from the former ones, within their constraints.
func Atoms(s *config.Settings, p Problem, former [][]float64, w *background.Whitener, done <-chan struct{}) (atoms [][]float64) {
	const sweeps = 3 // the next update goes on from these
	var exact *dual.Quadratic
	switch s.AtomSolver {
	case dualInTurn:
		exact, atoms = p.Dual()
		exact.InTurn(atoms, sweeps, done)
	case dualJoint:
		exact, atoms = p.Dual()
		exact.Jointly(atoms, done)
	default:
		atoms = p.Minimise(quad.Steps, quad.Tolerance)
	}
	Constrain(atoms, former, w, s.Rank)
	return atoms
}

// Constrain gives updated atoms their rank and unit norm, or else their former value. Growing an atom to unit norm
// lets its activations shrink, which can only lower the objective.
func Constrain(atoms, former [][]float64, w *background.Whitener, rank int) {
	for k, atom := range atoms {
		w.Truncate(atom, rank)
		usable := shape.Normalise(atom)
		if !usable {
			copy(atom, former[k])
		}
	}
}

// Recentred returns a copy of an atom that runs off one end, shifted to give it room, and the shift. It returns a
// shift of 0 for any other. The whitened atom decides, since that finds the events. With forTail, a slow tail gets what room is then left.
func Recentred(atom []float64, w *background.Whitener, forTail bool) (moved []float64, by int) {
	length := len(atom) / w.Channels
	if by = shape.Recentring(shape.Envelope(w.Atom(atom), w.Channels)[w.Reach():][:length]); by <= 0 && forTail {
		by = min(by, shape.ForTail(shape.Envelope(atom, w.Channels)))
	}
	if by == 0 {
		return nil, 0
	}
	moved = slices.Clone(atom)
	for row := range slices.Chunk(moved, length) {
		shape.Shift(row, by)
	}
	if !shape.Normalise(moved) {
		return nil, 0
	}
	return moved, by
}
