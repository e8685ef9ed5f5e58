package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/worth"
)

// A waveform recurs once so many windows hold it.
const recurrences = 5

// leastWindows is how many windows must hold a waveform. In a first dictionary its events will show whether it is
// worth an atom, so a short recording needs only a quarter of its windows, and the very first atom only one.
func (m *Model) leastWindows() int {
	switch {
	case !m.growing:
		return recurrences
	case len(m.awake)+len(m.asleep) == 0:
		return 1
	}
	return min(max(len(m.windows)/4, 2), recurrences)
}

// bear remembers fresh windows that the atoms explain poorly. It wakes the sleepers whose waveform they hold, and gives
// an atom to what recurs among them, if that is worth one. known are the whitened atoms that left the windows.
func (m *Model) bear(fresh []seed.Window, known [][]float64) {
	m.windows = append(m.windows, fresh...)
	m.windows = slices.Delete(m.windows, 0, max(len(m.windows)-max(seed.KeptWindows, len(fresh)), 0))
	if len(fresh) == 0 {
		return
	}
	sleepers := slices.DeleteFunc(slices.Clone(m.asleep), func(r *record) bool { return r.kind != dictionary.Transient })
	whitened := m.whitened(sleepers)
	m.wakeFor(fresh, known, sleepers, whitened)

	first, least, length := len(m.windows)-len(fresh), m.leastWindows(), m.settings.AtomLength
	groups := seed.Recurring(m.windows, first, length, least, m.settings.Threshold)
	// Waveforms that fill the signal are their own noise. One window of them is too rough a start, so weaker ones join it.
	if len(groups) > 0 && len(groups[0].Members) == 1 {
		groups = seed.Recurring(m.windows, first, length, least, m.settings.Threshold/2)
	}
	updated := m.whitened(m.transients())
	taken, born := make([]bool, len(m.windows)), 0
	for _, group := range groups {
		// The first atom changes what the others must explain, so it comes alone.
		if born > 0 && (len(known) == 1 || born == mostBirths) {
			break
		}
		if slices.ContainsFunc(group.Members, func(i int) bool { return taken[i] }) {
			continue
		}
		for _, i := range group.Members {
			taken[i] = true
		}
		candidate := m.padded(group.Atom)
		if m.bearGroup(group, candidate, slices.Concat(known, updated, whitened), known) {
			known, born = append(known, candidate), born+1
			for _, i := range group.Members {
				m.windows[i].Samples = nil
			}
		}
	}
	m.windows = slices.DeleteFunc(m.windows, func(w seed.Window) bool { return w.Samples == nil })
}

// One fold or pass gives at most mostBirths atoms, since each changes what the others leave.
const mostBirths = 3

// bearGroup gives a group of windows an atom, unless one that is awake or asleep explains it, and reports whether it did.
func (m *Model) bearGroup(group seed.Group, candidate []float64, rivals, awake [][]float64) bool {
	purity := max(group.Purity, leastPurity)
	similarity, _ := m.closest(candidate, rivals)
	similarity = min(similarity/math.Sqrt(purity), 1)
	gains, lost := 0.0, 0
	for _, i := range group.Members {
		score := m.windows[i].Score()
		gains += worth.Gain(score, similarity*score, m.settings.Threshold)
		if m.windows[i].Missed {
			lost++
		}
	}
	worthy := worth.Of(gains, float64(len(group.Members)), m.freedom(), m.settings.Threshold) > 0
	if m.growing { // the windows are a few of its events, and all of those will be counted
		worthy = similarity*similarity < 1-worth.Tolerance*worth.Tolerance
	}
	if !worthy || m.isCollision(candidate, awake, 1) {
		return false
	}
	atom := m.unwhitened(candidate)
	if !shape.Normalise(atom) || m.isImpulse(atom, purity) || !m.makeRoom(lost >= recurrences) {
		return false
	}
	m.add(atom, dictionary.Transient)
	return true
}

// wakeFor wakes each sleeper that would have made an event of one of the windows, and a better one than the atoms that are awake.
func (m *Model) wakeFor(windows []seed.Window, known [][]float64, sleepers []*record, whitened [][]float64) {
	if !slices.ContainsFunc(sleepers, func(r *record) bool { return r.barred == 0 }) {
		return
	}
	for _, w := range windows {
		middle := m.padded(w.Middle())
		similarity, k := m.closest(middle, whitened)
		if k < 0 || sleepers[k].barred > 0 || slices.Contains(m.awake, sleepers[k]) || !w.Holds(similarity) {
			continue
		}
		rival, _ := m.closest(middle, known)
		if worth.Gain(similarity*w.Norm, rival*w.Norm, m.settings.Threshold) > 0 && m.makeRoom(w.Missed) {
			m.wake(sleepers[k])
		}
	}
}

// padded returns an atom's length of whitened signal with the zeros at both ends that a whitened atom has room for.
func (m *Model) padded(rows []float64) (longer []float64) {
	pad := make([]float64, m.whitener.Reach())
	for row := range slices.Chunk(rows, m.settings.AtomLength) {
		longer = slices.Concat(longer, pad, row, pad)
	}
	return longer
}

// unwhitened returns the waveform whose whitened shape is nearest to the given one.
func (m *Model) unwhitened(target []float64) []float64 {
	channels := m.settings.Channels
	whitened := quad.New([][]float64{make([]float64, len(target))}, channels, len(target)/channels)
	whitened.Pull(0, 1, target)
	fit := m.newFit(make([]float64, channels*m.settings.AtomLength))
	fit.AddFiltered(whitened, m.whitener.Filter, m.whitener.Unmix, 1)
	// So small an atom stays clear of the bound on its norm.
	shrink := 1e-6 / max(shape.Norm(fit.Descent), 1e-300)
	floats.Scale(shrink, fit.Descent)
	atom := fit.Minimise(2*quad.Steps, 0)[0]
	floats.Scale(1/shrink, atom)
	return atom
}
