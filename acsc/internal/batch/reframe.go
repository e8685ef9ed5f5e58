package batch

import (
	"context"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/coding"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// Alternation often stalls with an atom that holds only part of its waveform, since no small step can
// shift it. The signal around the atom's activations shows the rest.
const (
	// A change of the objective is notable from this share on.
	notableChange = 5e-3
	// An atom moves if another frame holds reframeGain times as much of its waveform.
	reframeGain = 1.01
	// reframeUpdates is the number of updates that the moved atoms get before they are judged.
	reframeUpdates = 2
)

// reframeDue reports whether a run from given atoms has stalled, notably below where it last tried to reframe.
// The other starts are re-centred while they settle.
func (r *descent) reframeDue(before, now float64) bool {
	if r.frozen || r.settings.Published || r.settings.Channels > 1 || len(r.settings.Start) == 0 || r.settling() {
		return false
	}
	return before-now <= notableChange*now && (r.refusedAt == 0 || now < (1-notableChange)*r.refusedAt)
}

// reframe tries the atoms in better frames. If that lowers the objective notably, it counts as an update.
func (r *descent) reframe(ctx context.Context) bool {
	r.refusedAt = r.objective()
	atoms, moved := r.reframedAtoms()
	if !moved {
		return false
	}
	other := *r
	other.trials = make([]trialState, len(r.trials))
	for n, t := range r.trials {
		other.trials[n].weights, other.trials[n].impulses = slices.Clone(t.weights), slices.Clone(t.impulses)
	}
	other.setAtoms(atoms)
	other.code(ctx, coding.RoughTolerance)
	for range reframeUpdates {
		other.updateAtoms(ctx)
		other.weigh(ctx)
		other.code(ctx, 0)
	}
	if ctx.Err() != nil || other.objective() >= (1-notableChange)*r.objective() {
		return false
	}
	*r = other
	r.refusedAt = 0
	r.updates++
	r.report(ctx)
	return true
}

// reframedAtoms replaces each atom with the strongest part of its surroundings, if that lies elsewhere.
func (r *descent) reframedAtoms() (atoms [][]float64, moved bool) {
	atoms, length := slices.Clone(r.atoms), r.settings.AtomLength
	for k, around := range r.surroundings() {
		most := reframeGain * kernel.Dot(around[length:2*length], around[length:])
		for start := range 2*length + 1 {
			if frame := around[start:][:length]; kernel.Dot(frame, frame) > most {
				atoms[k], most, moved = frame, kernel.Dot(frame, frame), true
			}
		}
	}
	return shape.UnitRows(atoms), moved
}

// surroundings sums the weighted signal around each atom's activations, with an atom's length on both sides.
func (r *descent) surroundings() [][]float64 {
	length := r.settings.AtomLength
	sums, padded := make([][]float64, len(r.atoms)), make([]float64, r.length+2*length)
	for k := range sums {
		sums[k] = make([]float64, 3*length)
	}
	for n, share := range r.shares() {
		signal := padded[length:][:r.length]
		copy(signal, r.signals[n])
		if r.trials[n].weights != nil {
			kernel.Mul(signal, signal, r.trials[n].weights)
		}
		for _, a := range r.trials[n].activations {
			kernel.Axpy(sums[a.Atom], share*a.Value, padded[a.Onset:][:3*length])
		}
	}
	return sums
}
