package model

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

// A saved history is its format, the time and the height of the atom's peak, and then historyFields. Format 1 ends
// after the first trial.EarlierUseFields of the use. One of an unknown format is passed over.
const (
	historyFormat = 2
	historyHead   = 3
)

// historyFields lists what a model has seen of an atom, as far as it bears on the events that are found.
func (m *Model) historyFields(r *record, mode *float64) []*float64 {
	return append(r.use.Fields([]*float64{&m.seen.Seconds, &m.seen.Samples, &m.seen.Explained}), &r.period, mode)
}

// SavedHistory returns what RestoreHistory takes, for atom k of the dictionary. It states the peak by its time and height,
// which outlast a change in the order of the channels.
func (m *Model) SavedHistory(k int) []float64 {
	r, mode := m.awake[k], 0.0
	if r.mode {
		mode = 1
	}
	atom := m.atom(r)
	history := []float64{historyFormat, float64(atom.PeakIndex()), atom.Waveform[atom.Peak()]}
	for _, field := range m.historyFields(r, &mode) {
		history = append(history, *field)
	}
	return history
}

// RestoreHistory gives the atom that has an ID what another model had seen of it.
func (m *Model) RestoreHistory(id int, history []float64) {
	all, length := slices.Concat(m.awake, m.asleep), m.settings.AtomLength
	k := slices.IndexFunc(all, func(r *record) bool { return r.id == id })
	if k < 0 || len(history) < historyHead {
		return
	}
	r, mode := all[k], 0.0
	fields := m.historyFields(r, &mode)
	if history[0] == 1 {
		fields = fields[:3+trial.EarlierUseFields]
	} else if history[0] != historyFormat {
		return
	}
	if len(history) != historyHead+len(fields) || !(history[1] >= 0 && history[1] < float64(length)) ||
		slices.ContainsFunc(history, func(v float64) bool { return !config.FiniteSize(math.Abs(v)) }) {
		return
	}
	for i, field := range fields {
		*field = history[historyHead+i]
	}
	if !m.soundPeriod(r) {
		r.period = 0
	}
	peak, height, atom := int(history[1]), history[2], r.waveform()
	for at := peak; at < len(atom); at += length {
		if math.Abs(atom[at]-height) < math.Abs(atom[peak]-height) {
			peak = at
		}
	}
	r.heldPeak, r.mode = peak+1, mode == 1
}

// soundPeriod reports whether a period that was read is unknown, or one that a rhythm can have.
func (m *Model) soundPeriod(r *record) bool {
	return r.period == 0 || r.period >= 1 && r.period <= longestPeriod*float64(m.settings.AtomLength)
}
