package acsc

import (
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/dual"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/background"
)

// This file holds the part of the atoms' update that Fit and a Model share.

func minimiseDual(solver AtomSolver, problem *dual.Quadratic, atoms [][]float64, done <-chan struct{}) {
	const sweeps = 3 // the next update goes on from these
	if solver == AtomSolverDualJoint {
		problem.Jointly(atoms, done)
	} else {
		problem.InTurn(atoms, sweeps, done)
	}
}

// constrain gives updated atoms their rank and unit norm, or else their former value. Growing an atom to unit norm
// lets its activations shrink, which can only lower the objective.
func constrain(atoms, former [][]float64, w *background.Whitener, rank int) {
	for k, atom := range atoms {
		w.Truncate(atom, rank)
		if !shape.Normalise(atom) {
			copy(atom, former[k])
		}
	}
}

// recentred returns a copy of an atom that runs off one end, shifted to give it room, and the shift. It returns a
// shift of 0 for any other. It judges by the whitened atom, so that the slow tail of a sharp waveform does not count.
func recentred(atom []float64, w *background.Whitener) (moved []float64, by int) {
	length := len(atom) / w.Channels
	by = shape.Recentring(shape.Envelope(w.Atom(atom), w.Channels)[w.Reach():][:length])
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
