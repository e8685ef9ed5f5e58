package model

import (
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/modes"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/trial"
	"github.com/acscflow/acscflow/acsc/internal/worth"
)

// split gives an atom of its own to the lesser mode of each atom whose events in a summary fall in two. The greater keeps
// the id, unless the atom is fixed: then both are new.
func (m *Model) split(s *Summary, ripe func(*record) bool) {
	for k, place := range s.book.TransientAtoms {
		r := m.find(s.book.Atoms[place].ID)
		if r == nil || !ripe(r) || len(m.awake) >= m.room || m.nextID >= dictionary.MaxID {
			continue
		}
		pair, found := modes.Split(s.events(place), !m.settings.Shared)
		if !found && r.fixed {
			m.branch(s, k, r)
		}
		if !found || r.fixed && len(m.awake)+2 > m.room {
			continue
		}
		waveforms := [2][]float64{m.ofMode(s.book, k, pair[0]), m.ofMode(s.book, k, pair[1])}
		if waveforms[0] == nil || waveforms[1] == nil || m.isCollision(m.whitener.Atom(waveforms[1]), append(m.whitened(m.transients()), m.whitener.Atom(waveforms[0])), 1) {
			continue
		}
		use := r.use
		for i, mode := range pair {
			own, waveform := r, waveforms[i]
			if i > 0 || r.fixed {
				own = m.add(waveform, dictionary.Transient)
				own.heldPeak = r.heldPeak
			}
			own.restart(m.newFit(waveform))
			own.mode, own.use = true, trial.Use{}
			own.use.Add(use, mode.Events/(pair[0].Events+pair[1].Events))
			own.use.Sizes, own.use.SquaredSizes = own.use.Judged*mode.Size, own.use.Judged*mode.SquaredSize
			own.use.Gains = max(own.use.Gains, 0)
		}
	}
}

// branch gives a recording its own atom where its events differ from a fixed one, which cannot bend to them.
func (m *Model) branch(s *Summary, k int, r *record) {
	all, distance := modes.Apart(s.events(s.book.TransientAtoms[k]))
	if distance < worth.Tolerance {
		return
	}
	if waveform := m.ofMode(s.book, k, all); waveform != nil {
		own := m.add(waveform, dictionary.Transient)
		own.heldPeak, own.mode = r.heldPeak, true
		own.use.Add(r.use, 1)
		own.use.Gains = max(own.use.Gains, 0)
	}
}

// ofMode returns the waveform of one mode of a codebook's transient k, or nil.
func (m *Model) ofMode(book *trial.Codebook, k int, mode modes.Mode) []float64 {
	difference := book.Transients.Difference(k, mode.Difference)
	if len(difference) != m.settings.Channels*(m.settings.AtomLength+2*m.whitener.Reach()) { // the model has only just learnt its filter
		return nil
	}
	waveform := slices.Clone(book.Atoms[book.TransientAtoms[k]].Waveform)
	kernel.Axpy(waveform, book.Transients.Gains[k], m.unwhitened(difference))
	m.whitener.Truncate(waveform, m.settings.Rank)
	if !shape.Normalise(waveform) {
		return nil
	}
	return waveform
}
