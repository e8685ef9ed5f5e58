package events

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// rarest is the least that an atom's rate counts for, against the commonest's, so that a new atom can win events.
const rarest = 0.05

// match is the best fit of one atom to an occurrence.
type match struct {
	workset.Activation
	// strength is the value times the root of the atom's weighted energy, at an offset from the onset.
	strength, offset float64
}

// Classify gives each event to the likeliest of the atoms that resemble its lead, by
//
//	½ (strength / noise)² + log p(size | atom) + log rate(atom)
//
// Units of one shape differ in size, so shape alone would not do. It costs a few products for each event and atom.
func (f *Finder) Classify() {
	commonest := 1e-300
	for _, habit := range f.book.Habits {
		commonest = max(commonest, habit.Rate)
	}
	for i := range f.Events {
		e := &f.Events[i]
		f.book.AddOne(f.Residual, e.Atom, e.Onset, e.Value)
		noise, usual := e.Value/e.Score, f.levels.Usual(e.Atom)
		best, likeliest := match{Activation: e.Activation}, math.Inf(-1)
		f.matches = f.matches[:0]
		for _, r := range f.book.traits[e.Atom].relatives {
			m := f.match(r.atom, e.Onset+r.lag)
			f.matches = append(f.matches, m)
			if m.Value < f.threshold*noise {
				continue
			}
			habit := &f.book.Habits[r.atom]
			likelihood := m.strength*m.strength/(2*noise*noise) + habit.logDensity(math.Log(m.Value/usual)) + math.Log(max(habit.Rate/commonest, rarest))
			if likelihood > likeliest {
				best, likeliest = m, likelihood
			}
		}
		*e = Event{Activation: best.Activation, Score: best.Value / noise, Offset: best.offset, Lead: e.Atom, Size: math.Log(best.Value / usual)}
		for _, m := range f.matches {
			// Two modes were shown to differ, however alike their shapes.
			if m.Atom != e.Atom && best.strength > 0 && (!f.book.Habits[m.Atom].Mode || !f.book.Habits[e.Atom].Mode) {
				e.Rival = max(e.Rival, e.Score*m.strength/best.strength)
			}
		}
		f.book.AddOne(f.Residual, e.Atom, e.Onset, -e.Value)
	}
	slices.SortStableFunc(f.Events, func(a, b Event) int { return a.Onset - b.Onset })
}

// logDensity is that of Student's t with four degrees of freedom, so that an odd size cannot outweigh a clear shape.
func (h *Habit) logDensity(size float64) float64 {
	if h.Spread == 0 {
		return 0
	}
	z := (size - h.Size) / h.Spread
	return -2.5*math.Log1p(z*z/4) - math.Log(h.Spread)
}

// match climbs from an onset to atom k's best fit to the residual.
func (f *Finder) match(k, onset int) match {
	at := func(onset int) match {
		m := match{Activation: workset.Activation{Atom: k, Onset: onset}}
		if onset >= 0 && onset < f.book.Onsets(f.Residual) {
			value, energy := f.fit(k, onset)
			m.Value, m.strength = value, value*math.Sqrt(energy)
		}
		return m
	}
	before, here, after := at(onset-1), at(onset), at(onset+1)
	for step := 0; step < f.book.Step && max(before.strength, after.strength) > here.strength; step++ {
		if after.strength > before.strength {
			before, here, after = here, after, at(after.Onset+1)
		} else {
			before, here, after = at(before.Onset-1), before, here
		}
	}
	here.offset, here.strength = shape.Top(before.strength, here.strength, after.strength)
	return here
}

// HandedOver returns an activation of a lead as one of the atom that its event went to.
func (f *Finder) HandedOver(a workset.Activation) workset.Activation {
	b := f.book
	first, _ := slices.BinarySearchFunc(f.Events, a.Onset-b.Len(), func(e Event, onset int) int { return e.Onset - onset })
	for _, e := range f.Events[first:] {
		if e.Onset > a.Onset+b.Len() {
			break
		}
		if e.Lead != a.Atom || e.Atom == a.Atom {
			continue
		}
		relatives := b.traits[a.Atom].relatives
		onset := a.Onset + relatives[slices.IndexFunc(relatives, func(r relative) bool { return r.atom == e.Atom })].lag
		if max(onset-e.Onset, e.Onset-onset) < b.traits[a.Atom].duration && onset >= 0 && onset < b.Onsets(f.Residual) {
			return workset.Activation{Atom: e.Atom, Onset: onset, Value: a.Value}
		}
	}
	return a
}
