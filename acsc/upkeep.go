package acsc

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
)

const (
	// Atoms more alike than twinSimilarity, at any shift, would split one waveform's events between them.
	twinSimilarity = 0.95
	leastPurity    = 0.7
)

// tidy is the upkeep that follows each update of the atoms.
func (m *Model) tidy() {
	for k := len(m.records) - 1; k >= 0; k-- {
		if m.isImpulse(m.fit.Atom(k)) {
			m.drop(k)
		}
	}
	m.recentre()
	m.mergeTwins()
}

// recentre shifts the atoms that run off one end.
func (m *Model) recentre() {
	for k := range m.records {
		if by := shape.Recentring(m.fit.Atom(k)); by != 0 {
			atom := slices.Clone(m.fit.Atom(k))
			shape.Shift(atom, by)
			// The history says nothing about the new samples, so it must not hold them at zero for long.
			if shape.Normalise(atom) {
				m.restart(k, atom, m.fit.Mass(k)/10)
				if record := &m.records[k]; record.heldPeak > 0 {
					record.heldPeak += by
				}
			}
		}
	}
}

// mergeTwins drops the less used of two atoms that have one shape. The other takes over its events.
func (m *Model) mergeTwins() {
	for j := 0; j < len(m.records); j++ {
		for k := range j {
			if !m.twins(j, k) {
				continue
			}
			if m.fit.Mass(k) < m.fit.Mass(j) {
				m.drop(k)
			} else {
				m.drop(j)
			}
			j--
			break
		}
	}
}

// twins allows for the noise in atoms that have had few events, which makes them look less alike.
func (m *Model) twins(j, k int) bool {
	similarity, _ := shape.Align(m.fit.Atom(j), m.fit.Atom(k))
	return similarity > twinSimilarity*math.Sqrt(m.purity(j)*m.purity(k))
}

// purity estimates the share of atom k's energy that is waveform, not white noise.
func (m *Model) purity(k int) float64 {
	use := m.records[k].use
	if use.events < 1 || use.clarity <= 0 {
		return 1
	}
	return max(1-float64(m.fit.Length)*use.events/(use.clarity*use.clarity), leastPurity)
}

// add appends an atom under a new id.
func (m *Model) add(atom []float64) {
	m.rebuild(append(m.fit.Rows(), atom), func(j int) int { return j })
	m.fit.Anchor(len(m.records), priorMass)
	m.records = append(m.records, m.newRecord(m.nextID))
	m.nextID++
}

// restart replaces atom k's waveform and history, but keeps its id.
func (m *Model) restart(k int, atom []float64, mass float64) {
	atoms := m.fit.Rows()
	atoms[k] = atom
	m.rebuild(atoms, func(j int) int {
		if j == k {
			return -1
		}
		return j
	})
	m.fit.Anchor(k, mass)
}

func (m *Model) drop(k int) {
	m.rebuild(slices.Delete(m.fit.Rows(), k, k+1), func(j int) int {
		switch {
		case j == k:
			return -1
		case j > k:
			return j - 1
		}
		return j
	})
	m.records = slices.Delete(m.records, k, k+1)
}

// rebuild carries the history over to other atoms, among which the present atom j is place(j), or absent.
func (m *Model) rebuild(atoms [][]float64, place func(int) int) {
	places := make([]int, m.fit.Count)
	for j := range places {
		places[j] = place(j)
	}
	fit := quad.New(atoms, m.fit.Length)
	fit.Merge(m.fit, places)
	m.fit = fit
}
