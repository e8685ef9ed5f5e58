package model

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/update"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

const (
	// An atom is a part of another's waveform if that is behind more than partShare of its events.
	partShare = 0.75
	// peakHysteresis is how high, against the highest, a crest must stay to go on timing events.
	peakHysteresis = 0.85
	// An atom is an impulse if two samples hold impulseShare of its energy. In one shorter than leastImpulseLength, they may
	// do so for any waveform.
	impulseShare       = 0.8
	leastImpulseLength = 8
	// A shifted atom keeps shiftedShare of its history, which says nothing about its new samples and would hold them at zero.
	shiftedShare = 0.1
	// Two waveforms less than an atom's length over collisionPart apart look like one wide one.
	collisionPart = 6
	// An atom counts as at least leastPurity waveform, or a noisy one would be the twin of any other.
	leastPurity = 0.5
)

// tidy is the upkeep that follows each update of the atoms.
func (m *Model) tidy() {
	m.recentre()
	m.mergeTwins()
	m.dropCollision()
	for k, record := range slices.Backward(m.records) {
		if m.isImpulse(m.fit.Atom(k), m.purity(k)) || record.use.Followers > partShare*record.use.Events && record.use.Events >= recurrences {
			m.drop(k)
		}
	}
}

// isImpulse reports whether an atom of unit norm would code what the weights should deal with: two instants hold
// impulseShare of what is not noise in it.
func (m *Model) isImpulse(atom []float64, purity float64) bool {
	heights := shape.Envelope(atom, m.fit.Channels)
	slices.Sort(heights)
	return m.settings.Robust() && len(heights) >= leastImpulseLength && shape.Norm(heights[len(heights)-2:]) > math.Sqrt(impulseShare*purity)
}

// recentre shifts the atoms that run off one end.
func (m *Model) recentre() {
	for k := range m.records {
		record := &m.records[k]
		if record.kind == dictionary.Rhythm {
			continue
		}
		if atom, by := update.Recentred(m.fit.Atom(k), m.whitener); by != 0 {
			m.fit.Shift(k, by)
			m.fit.ScaleAtom(k, shiftedShare)
			copy(m.fit.Atom(k), atom)
			if record.heldPeak > 0 {
				record.heldPeak += by
			}
		}
	}
}

// choosePeaks sets the sample that times each atom's events: its largest within the span that stands out from the
// background, so that a QRS complex goes before a taller T wave. With hold, a crest stays while it is nearly the highest.
func (m *Model) choosePeaks(hold bool) {
	channels, length := m.fit.Channels, m.fit.Length
	for k, atom := range m.atoms() {
		near := slices.Clone(atom.Waveform)
		if atom.Kind == dictionary.Transient {
			// Whitening would turn an end that is cut off into a spike.
			tapered, taper := slices.Clone(near), background.Hann(length)
			for i := range tapered {
				tapered[i] *= min(2*taper[i%length], 1)
			}
			centre, duration := events.Extent(m.whitener.Atom(tapered), channels, length)
			centre -= m.whitener.Reach()
			for row := range slices.Chunk(near, length) {
				clear(row[:min(max(centre-duration, 0), length)])
				clear(row[min(max(centre+duration+1, 0), length):])
			}
		}
		highest, held := shape.Peak(near), atom.Peak()
		if !hold || atom.HeldPeak == 0 || math.Abs(atom.Waveform[held]) < peakHysteresis*math.Abs(near[highest]) {
			held = highest
		}
		m.records[k].heldPeak = held + 1
	}
}

// mergeTwins drops the less used of two transients that have one shape. The other takes over its events.
func (m *Model) mergeTwins() {
	whitened := m.whitenedTransients()
	for j := len(whitened) - 1; j > 0; j-- {
		for k := range j {
			if whitened[j] == nil || whitened[k] == nil || !m.twins(whitened[j], whitened[k], m.purity(j)*m.purity(k)) {
				continue
			}
			if m.records[k].use.Events < m.records[j].use.Events {
				m.drop(k)
			} else {
				m.drop(j)
			}
			m.mergeTwins()
			return
		}
	}
}

// dropCollision drops the least used transient if it is the sum of two others: waveforms that often collide are still two.
func (m *Model) dropCollision() {
	whitened, least := m.whitenedTransients(), -1
	var others [][]float64
	for k, atom := range whitened {
		if atom != nil && (least < 0 || m.records[k].use.Events < m.records[least].use.Events) {
			least = k
		}
	}
	for k, atom := range whitened {
		if atom != nil && k != least {
			others = append(others, atom)
		}
	}
	if len(others) >= 2 && m.isCollision(whitened[least], others, m.purity(least)) {
		m.drop(least)
	}
}

// isCollision reports whether a whitened atom is two of the others, far enough apart to be told from one wide waveform.
func (m *Model) isCollision(atom []float64, others [][]float64, purity float64) bool {
	share, apart := shape.AsPair(atom, others, m.fit.Channels)
	return share > shape.TwinSimilarity*math.Sqrt(purity) && apart > m.fit.Length/collisionPart
}

// whitenedTransients follows the records, with nil for a rhythm.
func (m *Model) whitenedTransients() [][]float64 {
	whitened := make([][]float64, len(m.records))
	for k, record := range m.records {
		if record.kind == dictionary.Transient {
			whitened[k] = m.whitener.Atom(m.fit.Atom(k))
		}
	}
	return whitened
}

// twins allows for the noise in atoms that have had few events, which makes them look less alike.
func (m *Model) twins(a, b []float64, purity float64) bool {
	similarity, _ := shape.Align(a, b, m.fit.Channels)
	return similarity > shape.TwinSimilarity*math.Sqrt(purity)
}

// freedom is the number of independent values in a whitened atom. Fitted to n windows of noise, it scores √(freedom/n).
func (m *Model) freedom() float64 {
	return float64(m.settings.Rank) * (float64(m.fit.Length)/m.correlationTime() + float64(m.fit.Channels-1))
}

// purity estimates the share of atom k's whitened energy that is waveform, not noise.
func (m *Model) purity(k int) float64 {
	use := m.records[k].use
	if use.Events < 1 {
		return 1
	}
	return max(1-m.freedom()*use.Events/(use.Scores*use.Scores), leastPurity)
}

// beatsChance reports whether atom k's events are too many, or too clear, to be noise that it was fitted to.
func (m *Model) beatsChance(k int) bool {
	use := m.records[k].use
	if m.records[k].kind == dictionary.Rhythm {
		return use.Events > 0
	}
	return use.Events >= 2 && use.Scores/use.Events > m.settings.Threshold+math.Sqrt(m.freedom()/use.Events)
}
