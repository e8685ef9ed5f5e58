package model

import (
	"cmp"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// An atom that has reported events keeps its id for good. It may sleep: it is then in no dictionary, and costs no time.

const (
	// An atom gives way to a new one once it has had fewer than two events in each idleHalfLives.
	idleHalfLives = 0.25
	// It sleeps unasked after restHalfLives of that. An atom that was retired stays asleep for as long.
	restHalfLives = 6
	// mostAsleep bounds a model. Beyond it the sleeper with the fewest events is forgotten, and its id is never given again.
	mostAsleep = 128
)

func (m *Model) idleSeconds() float64 { return idleHalfLives * m.settings.HalfLife }

func (m *Model) restSeconds() float64 { return restHalfLives * m.settings.HalfLife }

// drop takes an atom out of the dictionary.
func (m *Model) drop(r *record) {
	m.awake = slices.DeleteFunc(m.awake, func(other *record) bool { return other == r })
}

// putToSleep lets an atom wake as soon as its waveform returns.
func (m *Model) putToSleep(r *record) {
	m.drop(r)
	if !r.reported {
		r.id = unnumbered
	}
	r.restart(m.newFit(r.waveform()))
	clear(r.drift)
	if m.asleep = append(m.asleep, r); len(m.asleep) > mostAsleep {
		least := slices.MinFunc(m.asleep, func(a, b *record) int { return cmp.Or(min(a.id, 0)-min(b.id, 0), fewerEvents(a, b)) })
		m.asleep = slices.DeleteFunc(m.asleep, func(other *record) bool { return other == least })
	}
}

// retire puts an atom to sleep that adds nothing to the others. Its waveform is still there, so it is barred from waking,
// and while it sleeps no atom like it is born.
func (m *Model) retire(r *record) {
	r.barred = m.restSeconds()
	m.putToSleep(r)
}

func (m *Model) wake(r *record) {
	m.asleep = slices.DeleteFunc(m.asleep, func(other *record) bool { return other == r })
	if r.id == unnumbered {
		r.id, m.nextID = m.nextID, m.nextID+1
	}
	r.unused, r.use.Followers, r.use.Gains = 0, 0, max(r.use.Gains, 0)
	m.awake = append(m.awake, r)
}

// rest counts some seconds of signal, and puts the atoms to sleep that have long been idle. Those of a shared model
// stay awake while there is room, since its seconds are those of all its recordings.
func (m *Model) rest(seconds float64) {
	for _, r := range m.asleep {
		r.barred = max(r.barred-seconds, 0)
	}
	for _, r := range slices.Clone(m.awake) {
		if r.unused > m.restSeconds() && !m.settings.Shared {
			m.putToSleep(r)
		}
	}
}

// makeRoom reports whether one more atom may be awake, after putting the idlest to sleep if need be. For a waveform
// whose events are lost, an atom whose events another would find gives way too.
func (m *Model) makeRoom(lost bool) bool {
	if len(m.awake) < m.room || m.nextID > dictionary.MaxID {
		return m.nextID <= dictionary.MaxID
	}
	var spare *record
	if len(m.awake) > 0 {
		spare = slices.MaxFunc(m.awake, func(a, b *record) int { return cmp.Compare(a.unused, b.unused) })
	}
	if spare != nil && (spare.unused <= m.idleSeconds() || m.growing) {
		if spare = nil; lost {
			spare = m.spareAtom()
		}
	}
	if spare != nil {
		m.putToSleep(spare)
	}
	return spare != nil
}

// spareAtom returns the least used transient that a more used one explains half of, or nil.
func (m *Model) spareAtom() *record {
	transients := m.transients()
	slices.SortStableFunc(transients, fewerEvents)
	whitened := m.whitened(transients)
	for k, r := range transients {
		if similarity, _ := m.closest(whitened[k], whitened[k+1:]); similarity > shape.HalfSimilarity && !r.fixed {
			return r
		}
	}
	return nil
}

// closest returns the largest similarity of a whitened atom to some others, and the index of that one, or −1.
func (m *Model) closest(atom []float64, others [][]float64) (most float64, at int) {
	at = -1
	for k, other := range others {
		if similarity, _ := shape.Align(atom, other, m.settings.Channels); similarity > most {
			most, at = similarity, k
		}
	}
	return most, at
}

// AddSleeper takes over an atom that was asleep in another model, with its history. It wakes if there is room, unless
// it had been retired: a frozen dictionary has no later chance to wake it.
func (m *Model) AddSleeper(atom dictionary.Atom, history []float64) error {
	if err := (dictionary.Dictionary{Atoms: []dictionary.Atom{atom}}).Check(m.settings); err != nil {
		return err
	}
	m.nextID = max(m.nextID, atom.ID+1)
	for _, unit := range dictionary.UnitAtoms([]dictionary.Atom{atom}) {
		r := m.newRecord(unit.ID, unit.Kind, unit.Waveform)
		r.reported, r.fixed = true, m.settings.Shared
		m.putToSleep(r)
		m.RestoreHistory(r.id, history)
		earned := r.use.Events > 0 && r.use.Followers < r.use.Events/2 && (r.use.Gains > 0 || r.kind == dictionary.Rhythm)
		if earned && len(m.awake) < m.room {
			m.wake(r)
		}
	}
	return nil
}
