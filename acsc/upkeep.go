package acsc

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/quad"
	"github.com/acscflow/acscflow/acsc/internal/seed"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const (
	// Atoms more alike than twinSimilarity, at any shift, would split one waveform's events between them.
	twinSimilarity = 0.95
	// A new atom must be less like the others than that, or it would soon be merged again.
	novelSimilarity = 0.85
	// A waveform recurs once recurrences of the last modelNovelties windows are recurrenceSimilarity alike.
	recurrences          = 5
	recurrenceSimilarity = 0.7
	modelNovelties       = 40
	// An atom may be replaced once it has had no event for idleHalfLives.
	idleHalfLives = 0.25
)

// recentre shifts the atoms that run off one end.
func (m *Model) recentre() {
	for k := range m.records {
		if by := shape.Recentring(m.fit.Atom(k)); by != 0 {
			atom := slices.Clone(m.fit.Atom(k))
			shape.Shift(atom, by)
			// The history says nothing about the new samples, so it must not hold them at zero for long.
			if shape.Normalise(atom) {
				m.restart(k, atom, m.fit.Mass(k)/10)
			}
		}
	}
}

// mergeTwins drops the less used of two atoms that have one shape. The other takes over its events.
func (m *Model) mergeTwins() {
	for j := 0; j < len(m.records); j++ {
		for k := range j {
			if similarity, _ := shape.Align(m.fit.Atom(j), m.fit.Atom(k)); similarity <= twinSimilarity {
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

// reseed remembers fresh windows that the atoms explain poorly. If one of them recurs and there is room,
// it becomes an atom.
func (m *Model) reseed(fresh []novelty) {
	m.novelties = append(m.novelties, fresh...)
	m.novelties = slices.Delete(m.novelties, 0, max(len(m.novelties)-modelNovelties, 0))
	idle := m.longestIdle()
	full := len(m.records) == m.settings.Atoms
	if full && idle < 0 || len(m.novelties) < recurrences || m.nextID > maxAtomID {
		return
	}
	windows := make([]seed.Window, len(m.novelties))
	for i, n := range m.novelties {
		windows[i] = n.Window
	}
	for leader := len(windows) - len(fresh); leader < len(windows); leader++ {
		group := seed.Gather(windows, leader, m.fit.Length, recurrenceSimilarity)
		size := m.sizeIfNovel(group)
		if size == 0 {
			continue
		}
		if full {
			m.drop(idle)
		}
		m.add(group.Atom, float64(len(group.Members))*size*size/4)
		m.novelties = nil
		return
	}
}

// sizeIfNovel returns the median norm of a group's windows, or 0 if the group deserves no atom.
func (m *Model) sizeIfNovel(group seed.Group) float64 {
	if len(group.Members) < recurrences {
		return 0
	}
	for k := range m.records {
		if similarity, _ := shape.Align(group.Atom, m.fit.Atom(k)); similarity > novelSimilarity {
			return 0
		}
	}
	var norms []float64
	var use atomUse
	for _, i := range group.Members {
		n := m.novelties[i]
		norms = append(norms, n.Norm)
		use.events++
		use.clarity += n.missed / max(n.noise, 1e-9)
	}
	if !use.beatsChance(m.fit.Length) {
		return 0
	}
	slices.Sort(norms)
	return min(norms[len(norms)/2], 1e9)
}

// beatsChance reports whether events are too many, or too clear, to be noise that an atom was fitted to.
// The mean of n windows of white noise correlates with each at √(length/n), and picking the windows that
// agree adds up to 3.5 to that.
func (u atomUse) beatsChance(length int) bool {
	n := float64(u.events)
	return u.events >= 2 && u.clarity/n > math.Sqrt(float64(length)/n)+3.5
}

// longestIdle returns the atom that has been idle for longest, or −1 if all are in use.
func (m *Model) longestIdle() int {
	idle, longest := -1, idleHalfLives*m.settings.HalfLife
	for k, record := range m.records {
		if record.unused > longest {
			idle, longest = k, record.unused
		}
	}
	return idle
}

// add appends an atom under a new id, and anchors it with the given mass.
func (m *Model) add(atom []float64, mass float64) {
	m.rebuild(append(m.fit.Rows(), atom), func(j int) int { return j })
	m.fit.Anchor(len(m.records), mass)
	m.records = append(m.records, atomRecord{id: m.nextID})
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
