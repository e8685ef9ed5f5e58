package acsc

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
)

const (
	// A waveform recurs once recurrences of the last modelNovelties windows are recurrenceSimilarity alike.
	recurrences          = 5
	recurrenceSimilarity = 0.7
	modelNovelties       = 40
	// A new atom is at most novelSimilarity like any other, or it would soon be merged again.
	novelSimilarity = 0.85
	// An atom may be replaced once it has had no event for idleHalfLives.
	idleHalfLives = 0.25
	// An atom whose events typically score below backgroundScore codes the background. It may give way to
	// a waveform with an RMS of strikingContrast times the background's.
	backgroundScore  = 3
	strikingContrast = 2
)

// reseed remembers fresh windows that the atoms explain poorly. If one of them recurs and there is room,
// it becomes an atom.
func (m *Model) reseed(fresh []novelty) {
	victim, contrast, room := m.room()
	first := len(m.novelties)
	for _, n := range fresh {
		// Windows that could not win an atom would only push out those that could.
		if !room || n.contrast >= contrast {
			m.novelties = append(m.novelties, n)
		}
	}
	excess := max(len(m.novelties)-modelNovelties, 0)
	m.novelties = slices.Delete(m.novelties, 0, excess)
	if !room || len(m.novelties) < recurrences || m.nextID > maxAtomID {
		return
	}
	windows := make([]seed.Window, len(m.novelties))
	for i, n := range m.novelties {
		windows[i] = n.Window
	}
	for leader := first - excess; leader < len(windows); leader++ {
		group := seed.Gather(windows, leader, m.fit.Length, recurrenceSimilarity)
		if !m.deservesAtom(group) {
			continue
		}
		if victim >= 0 {
			m.drop(victim)
		}
		m.add(group.Atom)
		for _, i := range slices.Backward(group.Members) {
			m.novelties = slices.Delete(m.novelties, i, i+1)
		}
		return
	}
}

// room reports whether a new atom could be added, the atom that it would replace or −1, and the contrast
// that its windows must have.
func (m *Model) room() (victim int, contrast float64, ok bool) {
	if len(m.records) < m.settings.Atoms {
		return -1, 0, true
	}
	victim, longest := -1, idleHalfLives*m.settings.HalfLife
	for k, record := range m.records {
		if record.unused > longest {
			victim, longest = k, record.unused
		}
	}
	if victim >= 0 {
		return victim, 0, true
	}
	// One atom stays with the background, which may be a rhythm and the very thing that is studied.
	background := 0
	for k, record := range m.records {
		if record.use.score < record.use.events*math.Log(backgroundScore) {
			background++
			if victim < 0 || m.fit.Mass(k) < m.fit.Mass(victim) {
				victim = k
			}
		}
	}
	return victim, strikingContrast, background >= 2
}

// deservesAtom reports whether a group of windows is a new waveform, and more than chance.
func (m *Model) deservesAtom(group seed.Group) bool {
	use := atomUse{events: float64(len(group.Members))}
	for _, i := range group.Members {
		use.clarity += m.novelties[i].missed / max(m.novelties[i].noise, 1e-9)
	}
	return use.events >= recurrences && use.beatsChance(m.fit.Length) && !m.isImpulse(group.Atom) &&
		!slices.ContainsFunc(m.fit.Rows(), func(atom []float64) bool {
			similarity, _ := shape.Align(group.Atom, atom)
			return similarity > novelSimilarity
		})
}

// beatsChance reports whether events are too many, or too clear, to be noise that an atom was fitted to.
// The mean of n windows of white noise correlates with each at √(length/n), and picking the windows that
// agree adds up to 3.5 to that.
func (u atomUse) beatsChance(length int) bool {
	return u.events >= 2 && u.clarity/u.events > math.Sqrt(float64(length)/u.events)+3.5
}
