package model

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/update"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/worth"
)

const (
	// An atom is a part of another's waveform if that is behind more than partShare of its events, or lostShare of a rhythm's.
	partShare, lostShare = 0.75, 0.95
	// peakHysteresis is how high, against the highest, a crest must stay to go on timing events.
	peakHysteresis = 0.85
	// An atom is an impulse if one sample holds impulseShare of its energy.
	impulseShare = 0.85
	// A shifted atom keeps shiftedShare of its history, which says nothing about its new samples and would hold them at zero.
	shiftedShare = 0.1
	// Two waveforms less than an atom's length over collisionPart apart look like one wide one.
	collisionPart = 6
	// An atom counts as at least leastPurity waveform, or a noisy one would resemble any other.
	leastPurity = 0.5
)

// tidy follows each update of the atoms. It re-centres them, and retires those that are no waveform of their own.
// Of worthless atoms that resemble each other only the least used goes, since its events may make another worth keeping.
// It reports whether any was worthless.
func (m *Model) tidy(worthless func(*record) bool) bool {
	for _, r := range slices.Clone(m.awake) {
		if r.fixed {
			continue
		}
		// A rhythm's lost cycles are not reported, so it may stay for the few trials that it wins.
		most := partShare
		if r.kind == dictionary.Rhythm {
			most = lostShare
		}
		isPart := r.use.Followers > most*r.use.Events && r.use.Events >= recurrences
		if isPart || r.kind == dictionary.Transient && m.isImpulse(r.waveform(), m.purity(r)) {
			m.retire(r)
		} else if r.kind == dictionary.Transient {
			m.recentre(r)
		}
	}
	transients := m.transients()
	slices.SortStableFunc(transients, fewerEvents)
	whitened := m.whitened(transients)
	var gone [][]float64
	for k, r := range transients {
		if !r.fixed && (worthless(r) || k+2 < len(transients) && m.growing && m.isCollision(whitened[k], whitened[k+1:], m.purity(r))) {
			if similarity, _ := m.closest(whitened[k], gone); similarity < shape.HalfSimilarity {
				m.retire(r)
				gone = append(gone, whitened[k])
			}
		}
	}
	for k, r := range transients { // what it lost to a rival no longer counts against it
		if similarity, _ := m.closest(whitened[k], gone); similarity >= shape.HalfSimilarity && slices.Contains(m.awake, r) {
			r.use.Gains = max(r.use.Gains, 0)
		}
	}
	return len(gone) > 0
}

// isImpulse reports whether an atom would code what the weights should deal with: one instant holds impulseShare
// of what is not noise in it. In a very short atom it may do so for any waveform.
func (m *Model) isImpulse(atom []float64, purity float64) bool {
	return m.settings.Robust() && m.settings.AtomLength >= shape.Slices/2 && shape.Concentration(atom, m.settings.Channels, 1) > impulseShare*purity
}

// isCollision reports whether a whitened atom is two of the others, far enough apart to be told from one wide waveform.
// Waveforms that often collide are still two.
func (m *Model) isCollision(atom []float64, others [][]float64, purity float64) bool {
	one, both, apart := shape.AsPair(atom, others, m.settings.Channels)
	// The second must explain half of what the first leaves, and more than misfit.
	second := both*both - one*one
	return both > shape.TwinSimilarity*math.Sqrt(purity) && apart > m.settings.AtomLength/collisionPart && second > max((purity-one*one)/2, worth.Tolerance*worth.Tolerance)
}

// recentre shifts an atom that runs off one end.
func (m *Model) recentre(r *record) {
	if atom, by := update.Recentred(r.waveform(), m.whitener, true); by != 0 {
		r.fit.Shift(by)
		r.fit.Scale(shiftedShare)
		copy(r.waveform(), atom)
		if r.heldPeak > 0 {
			r.heldPeak += by
		}
	}
}

// choosePeaks sets the sample that times each atom's events: its largest within the span that stands out from the
// background, so that a QRS complex goes before a taller T wave. With hold, a crest stays while it is nearly the highest.
func (m *Model) choosePeaks(hold bool) {
	channels, length := m.settings.Channels, m.settings.AtomLength
	for _, r := range m.awake {
		if r.fixed && r.heldPeak > 0 {
			continue
		}
		atom := m.atom(r)
		near := slices.Clone(atom.Waveform)
		m.whitener.Truncate(near, 1) // a group's lesser factors hold most of its noise
		heldSize := math.Abs(near[atom.Peak()])
		if atom.Kind == dictionary.Transient {
			// Whitening would turn an end that is cut off into a spike.
			tapered, taper := slices.Clone(near), background.Hann(length)
			for i := range tapered {
				tapered[i] *= min(2*taper[i%length], 1)
			}
			centre, duration := events.Extent(m.whitener.Atom(tapered), channels, length, events.StepsPerAtom)
			centre -= m.whitener.Reach()
			for row := range slices.Chunk(near, length) {
				clear(row[:min(max(centre-duration, 0), length)])
				clear(row[min(max(centre+duration+1, 0), length):])
			}
		}
		highest, held := shape.Peak(near), atom.Peak()
		if !hold || atom.HeldPeak == 0 || heldSize < peakHysteresis*math.Abs(near[highest]) {
			held = highest
		}
		r.heldPeak = held + 1
	}
}

// freedom is the number of independent values in a whitened atom.
func (m *Model) freedom() float64 {
	return float64(m.settings.Rank) * (float64(m.settings.AtomLength)/m.correlationTime() + float64(m.settings.Channels-1))
}

// purity estimates the share of an atom's whitened energy that is waveform. Fitted to n windows of noise, it would score √(freedom/n).
func (m *Model) purity(r *record) float64 {
	if r.use.Events < 1 {
		return 1
	}
	return max(1-m.freedom()*r.use.Events/(r.use.Scores*r.use.Scores), leastPurity)
}
