package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

// unnumbered is the id of a sleeper that has never been in a dictionary that reported events.
const unnumbered = -1

// record is all that a model knows of one atom.
type record struct {
	id   int
	kind dictionary.Kind
	// fit is the error as a function of this atom, around its present waveform.
	fit *quad.Quadratic
	// heldPeak, period and mode are those of the dictionary's Atom.
	heldPeak int
	period   float64
	mode     bool
	// fixed atoms keep their shape. reported ones may have had events under their id, and so are never deleted.
	fixed, reported bool
	// unused is the recording time, in seconds, that the atom's events have not made up for. A sleeper stays asleep for barred more.
	unused, barred float64
	// use fades as the model forgets.
	use trial.Use
	// drift is a running mean of the directions in which the atom has moved.
	drift []float64
}

func (m *Model) newRecord(id int, kind dictionary.Kind, waveform []float64) *record {
	r := &record{id: id, kind: cmp.Or(kind, dictionary.Transient), drift: make([]float64, len(waveform))}
	r.restart(m.newFit(waveform))
	return r
}

func (m *Model) newFit(waveform []float64) *quad.Quadratic {
	return quad.New([][]float64{waveform}, m.settings.Channels, m.settings.AtomLength)
}

// restart lets a waveform count as one event.
func (r *record) restart(fit *quad.Quadratic) {
	r.fit = fit
	fit.Anchor(0, 1)
}

func (r *record) waveform() []float64 { return r.fit.Atom(0) }

// add appends an atom under a new id.
func (m *Model) add(waveform []float64, kind dictionary.Kind) *record {
	r := m.newRecord(m.nextID, kind, waveform)
	m.awake, m.nextID = append(m.awake, r), m.nextID+1
	return r
}

// atom describes a record without copying its waveform.
func (m *Model) atom(r *record) dictionary.Atom {
	habit := events.Habit{Misfit: r.use.Misfit, Rate: r.use.Events / max(m.seen.Samples, 1), Overlaps: r.use.Followers / max(m.seen.Samples, 1), Mode: r.mode || r.fixed}
	// Sizes are in units of the noise, which differs between the recordings that share a model.
	if n := r.use.Judged; n > 0 && !m.settings.Shared {
		const priorVariance = 0.25 // as if one more event had lain far off
		habit.Size = r.use.Sizes / n
		habit.Spread = math.Sqrt((max(r.use.SquaredSizes-n*habit.Size*habit.Size, 0) + priorVariance) / (n + 1))
	}
	return dictionary.Atom{
		ID: r.id, Waveform: r.waveform(), Channels: m.settings.Channels, Kind: r.kind,
		AtomHistory: dictionary.AtomHistory{HeldPeak: r.heldPeak, Habit: habit, Period: r.period, Lock: r.lock()},
	}
}

// lock compares the squared length of the mean phase, less what chance gives it, with a third: that of phases within about
// a sixth of a cycle of their mean.
func (r *record) lock() dictionary.Lock {
	n := r.use.Timed
	switch {
	case n < 3 || r.kind == dictionary.Rhythm:
		return dictionary.Untimed
	case r.use.Cosines*r.use.Cosines+r.use.Sines*r.use.Sines-n > n*(n-1)/3:
		return dictionary.Locked
	}
	return dictionary.Free
}

func (m *Model) atoms() []dictionary.Atom {
	atoms := make([]dictionary.Atom, len(m.awake))
	for k, r := range m.awake {
		atoms[k] = m.atom(r)
	}
	return atoms
}

// find returns the atom that is awake under an id, or nil.
func (m *Model) find(id int) *record {
	if k := slices.IndexFunc(m.awake, func(r *record) bool { return r.id == id }); k >= 0 {
		return m.awake[k]
	}
	return nil
}

// transients returns those that are awake, in a list of its own.
func (m *Model) transients() []*record {
	return slices.DeleteFunc(slices.Clone(m.awake), func(r *record) bool { return r.kind != dictionary.Transient })
}

func (m *Model) whitened(records []*record) [][]float64 {
	whitened := make([][]float64, len(records))
	for k, r := range records {
		whitened[k] = m.whitener.Atom(r.waveform())
	}
	return whitened
}

func fewerEvents(a, b *record) int { return cmp.Compare(a.use.Events, b.use.Events) }
