package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const (
	// A waveform recurs once so many windows hold it. In a first dictionary, one in fewWindowsPart will do for a free
	// place, and any for the first: the events then show whether it does.
	recurrences    = 5
	fewWindowsPart = 4
	// An atom may be replaced once it has had fewer than two events in each idleHalfLives.
	idleHalfLives = 0.25
)

// reseed remembers fresh windows that the atoms explain poorly. If one of them recurs and there is room, it becomes an
// atom, unless it is like one of those in tried. It reports whether one did. tried is nil in a stream.
// coders are the whitened atoms that left the windows. An update moves those towards what they miss, and it would pass for a twin.
func (m *Model) reseed(fresh []seed.Window, coders [][]float64, tried *[][]float64) bool {
	m.windows = append(m.windows, fresh...)
	m.windows = slices.Delete(m.windows, 0, max(len(m.windows)-max(seed.KeptWindows, len(fresh)), 0))
	replaced, room := m.room()
	if !room {
		// A waveform whose events are lost goes before an atom whose events another would find.
		m.windows = slices.DeleteFunc(m.windows, func(w seed.Window) bool { return !w.Missed })
		fresh = slices.DeleteFunc(slices.Clone(fresh), func(w seed.Window) bool { return !w.Missed })
		if len(fresh) > 0 && len(m.windows) >= recurrences {
			replaced, room = m.spareAtom()
		}
	}
	if !room || len(fresh) == 0 || m.nextID > dictionary.MaxID {
		return false
	}
	known, least := slices.DeleteFunc(coders, func(atom []float64) bool { return atom == nil }), recurrences
	switch {
	case tried != nil && len(m.records)+len(*tried) == 0:
		least = 1
	case tried != nil && replaced < 0:
		least = min(max(len(m.windows)/fewWindowsPart, 2), least)
	}
	first := len(m.windows) - len(fresh)
	groups := seed.Recurring(m.windows, first, m.fit.Length, least, m.settings.Threshold)
	// Waveforms that fill the signal are their own noise. One window of them is too rough a start, so weaker ones join it.
	if len(groups) > 0 && len(groups[0].Members) == 1 {
		groups = seed.Recurring(m.windows, first, m.fit.Length, least, m.settings.Threshold/2)
	}
	for _, group := range groups {
		whitened := padded(group.Atom, m.fit.Channels, m.whitener.Reach())
		twin := func(atom []float64) bool { return m.twins(whitened, atom, 1) }
		if slices.ContainsFunc(known, twin) || tried != nil && slices.ContainsFunc(*tried, twin) || m.isCollision(whitened, known, 1) {
			continue
		}
		atom := m.unwhiten(whitened)
		if atom == nil || m.isImpulse(atom, max(group.Purity, leastPurity)) {
			continue
		}
		if replaced >= 0 {
			m.drop(replaced)
		}
		m.add(atom, dictionary.Transient)
		if tried != nil {
			*tried = append(*tried, whitened)
		}
		for _, i := range slices.Backward(group.Members) {
			m.windows = slices.Delete(m.windows, i, i+1)
		}
		return true
	}
	return false
}

// padded returns an atom with zeros at both ends of each row.
func padded(atom []float64, channels, pad int) (longer []float64) {
	for row := range slices.Chunk(atom, len(atom)/channels) {
		longer = slices.Concat(longer, make([]float64, pad), row, make([]float64, pad))
	}
	return longer
}

// unwhiten returns the atom of unit norm whose whitened shape is nearest to the given one, or nil if there is none.
func (m *Model) unwhiten(target []float64) []float64 {
	channels := m.fit.Channels
	whitened := quad.New([][]float64{make([]float64, len(target))}, channels, len(target)/channels)
	whitened.Pull(0, 1, target)
	fit := quad.New([][]float64{make([]float64, channels*m.fit.Length)}, channels, m.fit.Length)
	fit.AddFiltered(whitened, []int{0}, m.whitener.Filter, m.whitener.Unmix, []float64{1})
	// So small an atom stays clear of the bound on its norm.
	floats.Scale(1e-6/max(shape.Norm(fit.Descent), 1e-300), fit.Descent)
	atom := fit.Minimise(2*quad.Steps, 0)[0]
	if !shape.Normalise(atom) {
		return nil
	}
	return atom
}

func (m *Model) idleSeconds() float64 { return idleHalfLives * m.settings.HalfLife }

// room reports whether a new atom could be added, and the idle atom that it would replace, or −1.
func (m *Model) room() (replaced int, ok bool) {
	if len(m.records) < m.settings.Atoms {
		return -1, true
	}
	replaced, longest := -1, m.idleSeconds()
	for k, record := range m.records {
		if record.unused > longest {
			replaced, longest = k, record.unused
		}
	}
	return replaced, replaced >= 0
}

// spareAtom returns the least used transient that a more used one explains half of, and whether there is one.
func (m *Model) spareAtom() (spare int, ok bool) {
	whitened, spare := m.whitenedTransients(), -1
	for k, atom := range whitened {
		for j, other := range whitened {
			if atom == nil || other == nil || m.records[j].use.Events <= m.records[k].use.Events {
				continue
			}
			similarity, _ := shape.Align(atom, other, m.fit.Channels)
			if similarity > shape.HalfSimilarity && (spare < 0 || m.records[k].use.Events < m.records[spare].use.Events) {
				spare = k
			}
		}
	}
	return spare, spare >= 0
}
