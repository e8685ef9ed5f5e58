package model

import (
	"cmp"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

type atomRecord struct {
	id   int
	kind dictionary.Kind
	// unused is the recording time, in seconds, that the atom's events have not made up for.
	unused float64
	// heldPeak is that of the Atom.
	heldPeak int
	// use fades as the model forgets.
	use trial.Use
	// drift is a running mean of the directions in which the atom has moved.
	drift []float64
}

func (m *Model) newRecord(id int, kind dictionary.Kind) atomRecord {
	return atomRecord{id: id, kind: cmp.Or(kind, dictionary.Transient), drift: make([]float64, m.fit.Channels*m.fit.Length)}
}

// add appends an atom under a new id.
func (m *Model) add(atom []float64, kind dictionary.Kind) {
	m.rebuild(append(m.fit.Rows(), atom), func(j int) int { return j })
	m.fit.Anchor(len(m.records), 1)
	m.records = append(m.records, m.newRecord(m.nextID, kind))
	m.nextID++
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
	fit := quad.New(atoms, m.fit.Channels, m.fit.Length)
	fit.Merge(m.fit, places)
	m.fit = fit
}
