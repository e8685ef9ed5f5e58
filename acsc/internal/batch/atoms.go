package batch

import (
	"context"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/dual"
	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/update"
	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// A trial counts for at most energyCap times the median trial, so that one artifact cannot hold the atoms.
const energyCap = 2

// updateAtoms is the M-step for the atoms.
func (r *descent) updateAtoms(ctx context.Context) {
	r.setAtoms(update.Atoms(&r.settings.Settings, r, r.atoms, r.white, ctx.Done()))
}

// Minimise implements update.Problem.
func (r *descent) Minimise(steps int, tolerance float64) [][]float64 {
	q := quad.New(r.atoms, r.settings.Channels, r.settings.AtomLength)
	for n, share := range r.shares() {
		q.Add(&r.trials[n].term, share)
	}
	return q.Minimise(steps, tolerance)
}

// Dual implements update.Problem.
func (r *descent) Dual() (*dual.Quadratic, [][]float64) {
	return r.exactQuadratic(r.shares()), shape.UnitRows(r.atoms)
}

// shares returns how much each trial counts for the atoms: 1, unless its activations are far above the usual.
func (r *descent) shares() []float64 {
	shares := slices.Repeat([]float64{1}, len(r.trials))
	if !r.settings.Robust() || r.settings.Published {
		return shares
	}
	energies := make([]float64, len(r.trials))
	for n := range energies {
		energies[n] = r.trials[n].term.Energy
	}
	limit := energyCap * medianPositive(energies)
	for n, energy := range energies {
		if energy > limit {
			shares[n] = limit / energy
		}
	}
	return shares
}

// exactQuadratic returns the atoms' problem with every weight in it. Without weights it is block Toeplitz.
func (r *descent) exactQuadratic(shares []float64) *dual.Quadratic {
	if !r.settings.Robust() {
		q := dual.NewUniform(len(r.atoms), r.settings.AtomLength)
		for n, signal := range r.signals {
			q.Add(signal, nil, r.trials[n].activations)
		}
		return q
	}
	q, weights := dual.NewWeighted(len(r.atoms), r.settings.AtomLength), make([]float64, r.length)
	for n, signal := range r.signals {
		clear(weights)
		kernel.Axpy(weights, shares[n], r.trials[n].weights)
		q.Add(signal, weights, r.trials[n].activations)
	}
	return q
}

// recentre shifts the atoms that run off one end, and their activations the other way. It reports whether any did.
func (r *descent) recentre() bool {
	shifts := make([]int, len(r.atoms))
	for k, atom := range r.atoms {
		if moved, by := update.Recentred(atom, r.white, false); by != 0 {
			r.atoms[k], shifts[k] = moved, by
		}
	}
	if slices.Min(shifts) == 0 && slices.Max(shifts) == 0 {
		return false
	}
	r.setAtoms(r.atoms)
	last := r.length/r.settings.Channels - r.settings.AtomLength
	for n := range r.trials {
		z := r.trials[n].activations
		for i := range z {
			z[i].Onset -= shifts[z[i].Atom]
		}
		z = slices.DeleteFunc(z, func(a workset.Activation) bool { return a.Onset < 0 || a.Onset > last })
		slices.SortStableFunc(z, func(a, b workset.Activation) int { return a.Onset - b.Onset })
		r.trials[n].activations = z
	}
	return true
}
