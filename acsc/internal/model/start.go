package model

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
)

// An atom is judged after settlingPasses updates.
const settlingPasses = 2

// A group's filter and spatial matrix have each seen the other after groupRounds measurements.
const groupRounds = 3

// Pass codes the trials that a model starts from, and adds them to a summary.
type Pass func(dictionary.Dictionary, *Summary) error

// LearnBackground sets the whitening, given how to measure the trials under one, and a group's first gains.
// A group's spectrum depends on its spatial matrix, and that on the filter, so they are measured in turn.
func (m *Model) LearnBackground(gains []float64, measure func(dictionary.Whitening) (background.Estimate, error)) error {
	rounds := 1
	if m.settings.Channels > 1 {
		rounds = groupRounds
		m.whitening.Spatial = background.Diagonal(gains)
	}
	for range rounds {
		estimate, err := measure(m.whitening)
		if err != nil {
			return err
		}
		m.background = estimate
		m.updateWhitening()
	}
	return nil
}

// Calibrate learns how the given atoms are used. Those without a kind become a rhythm's if they have its frequency.
func (m *Model) Calibrate(code Pass, atoms []dictionary.Atom) error {
	if len(m.records) == 0 {
		return nil
	}
	if err := m.pass(code, new(Summary)); err != nil {
		return err
	}
	period, _ := m.rhythmPeriod()
	for k := range m.records {
		given := atoms[dictionary.IndexOf(atoms, m.records[k].id)]
		if given.Kind == "" && period > 0 && m.hasPeriod(given.Waveform, period) {
			m.records[k].kind = dictionary.Rhythm
		}
	}
	m.choosePeaks(false)
	return nil
}

// pass replaces the model's history with what the trials say about its present atoms, which it leaves in summary.
func (m *Model) pass(code Pass, summary *Summary) error {
	*summary = Summary{backgroundKnown: true}
	m.choosePeaks(false)
	if err := code(m.Dictionary(), summary); err != nil {
		return err
	}
	m.forget(0)
	m.absorb(summary)
	return nil
}

// Grow refines and adds atoms until they have settled, and drops those that chance explains. With an rng it sees a
// random half of the windows, which gives another start. It leaves a history of at most one half-life.
func (m *Model) Grow(code Pass, rng *rand.Rand) error {
	var summary Summary
	var tried [][]float64
	born := map[int]int{} // the pass in which each atom came
	for pass, changed := 0, 0; pass <= changed+settlingPasses; pass++ {
		if err := m.pass(code, &summary); err != nil {
			return err
		}
		coders := m.whitenedTransients()
		m.updateAtoms()
		count, nextID := len(m.records), m.nextID
		m.tidy()
		m.dropLeastLikely(func(id int) bool { return pass >= born[id]+settlingPasses })
		if len(m.records) < count {
			changed = max(changed, pass+1-settlingPasses)
		}
		if pass < m.settings.Atoms+2*settlingPasses {
			windows := summary.windows
			if rng != nil {
				windows = slices.DeleteFunc(windows, func(seed.Window) bool { return rng.IntN(2) == 0 })
			}
			// Transients come first, since a train of them looks like a rhythm.
			added := m.reseed(windows, coders, &tried)
			if !added || pass > 0 {
				m.tendRhythm()
			}
			m.windows = nil
		}
		for id := nextID; id < m.nextID; id++ {
			born[id], changed = pass, pass
		}
		if len(m.records) == 0 && m.nextID == nextID && count == 0 {
			break
		}
	}
	m.choosePeaks(false)
	if len(m.records) == 0 {
		m.lambda = 0
	}
	if summary.Seconds > m.settings.HalfLife {
		m.forget(m.settings.HalfLife / summary.Seconds)
		m.background.Scale(m.settings.HalfLife / summary.Seconds)
	}
	return nil
}

// dropLeastLikely drops the settled atoms that have no events, and the weakest of those that chance explains. Its events
// may then help another: in a short recording, each may have had its own atom.
func (m *Model) dropLeastLikely(settled func(id int) bool) {
	for k, record := range slices.Backward(m.records) {
		if settled(record.id) && record.use.Events == 0 {
			m.drop(k)
		}
	}
	weakest := -1
	for k, record := range m.records {
		if settled(record.id) && !m.beatsChance(k) && (weakest < 0 || record.use.Scores < m.records[weakest].use.Scores) {
			weakest = k
		}
	}
	if weakest >= 0 {
		m.drop(weakest)
	}
}

// TotalScore sums the scores of all events, by which starts are compared.
func (m *Model) TotalScore() (total float64) {
	for _, record := range m.records {
		total += record.use.Scores
	}
	return total
}

// Renumber gives a new model's atoms the ids 0, 1, …, from the most used down.
func (m *Model) Renumber() {
	order := make([]int, len(m.records))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(j, k int) int { return cmp.Compare(m.records[k].use.Events, m.records[j].use.Events) })
	atoms := make([][]float64, len(order))
	records := slices.Clone(m.records)
	for id, k := range order {
		atoms[id], m.records[id] = m.fit.Atom(k), records[k]
		m.records[id].id = id
	}
	m.rebuild(atoms, func(j int) int { return slices.Index(order, j) })
	m.nextID = len(order)
}
