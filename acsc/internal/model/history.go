package model

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
)

// historyFormat is the first value of a saved history. One of another format is passed over.
const historyFormat = 1

// historyFields lists what a model has seen of atom k, as far as it bears on the events that are found.
func (m *Model) historyFields(k int) []*float64 {
	use := &m.records[k].use
	fields := []*float64{&m.seen.Seconds, &m.seen.Samples, &m.seen.Explained, &use.Events, &use.Scores, &use.Followers}
	for place := range use.Misfit {
		fields = append(fields, &use.Misfit[place].Events)
		for lag := range use.Misfit[place].Shares {
			fields = append(fields, &use.Misfit[place].Shares[lag])
		}
	}
	return fields
}

// SavedHistory returns what RestoreHistory takes. It states the peak by its time and height, which outlast a change in the order of the channels.
func (m *Model) SavedHistory(k int) []float64 {
	atom := m.atoms()[k]
	history := []float64{historyFormat, float64(atom.PeakIndex()), atom.Waveform[atom.Peak()]}
	for _, field := range m.historyFields(k) {
		history = append(history, *field)
	}
	return history
}

// RestoreHistory gives the atom that has an ID what another model had seen of it.
func (m *Model) RestoreHistory(id int, history []float64) {
	const head = 3
	k := slices.IndexFunc(m.atoms(), func(a dictionary.Atom) bool { return a.ID == id })
	if k < 0 {
		return
	}
	fields, length := m.historyFields(k), m.fit.Length
	if len(history) != head+len(fields) || history[0] != historyFormat || !(history[1] >= 0 && history[1] < float64(length)) ||
		slices.ContainsFunc(history[head:], func(v float64) bool { return !config.FiniteSize(v) }) {
		return
	}
	for i, field := range fields {
		*field = history[head+i]
	}
	peak, height, atom := int(history[1]), history[2], m.fit.Atom(k)
	for at := peak; at < len(atom); at += length {
		if math.Abs(atom[at]-height) < math.Abs(atom[peak]-height) {
			peak = at
		}
	}
	m.records[k].heldPeak = peak + 1
}
