package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/shape"
)

// Transients that hold trainShare of the energy, and fall in half the windows of the spectrum, put peaks of their
// own in it. Those are no rhythm. Nor is a peak that holds less than that share.
const trainShare = 0.1

// rhythmPeriod returns that of the background's rhythm in samples, or 0. train reports that transients explain its peak.
func (m *Model) rhythmPeriod() (period float64, train bool) {
	period, share := m.background.Rhythm(m.fit.Length, m.settings.Band)
	transients := 0.0
	for _, record := range m.records {
		if record.kind == dictionary.Transient {
			transients += record.use.Events
		}
	}
	train = m.seen.Explained > trainShare*m.seen.Samples && transients*2*background.FineWindow*float64(m.fit.Length) > m.seen.Samples
	if train || share < trainShare {
		return 0, train
	}
	return period, false
}

// tendRhythm gives a rhythm its atom, at the cost of the least used if need be.
func (m *Model) tendRhythm() {
	period, train := m.rhythmPeriod()
	if k := slices.IndexFunc(m.records, func(r atomRecord) bool { return r.kind == dictionary.Rhythm }); k >= 0 {
		// An idle atom may be of another frequency.
		if train || period > 0 && m.records[k].unused > m.idleSeconds() && !m.hasPeriod(m.fit.Atom(k), period) {
			m.drop(k)
		}
		return
	}
	if period == 0 || m.nextID > dictionary.MaxID {
		return
	}
	if len(m.records) == m.settings.Atoms {
		least := slices.MinFunc(m.records, func(a, b atomRecord) int { return cmp.Compare(a.use.Events, b.use.Events) })
		m.drop(dictionary.IndexOf(m.atoms(), least.id))
	}
	m.add(m.firstCycle(period), dictionary.Rhythm)
}

// hasPeriod reports whether an atom is strongest near the given frequency.
func (m *Model) hasPeriod(atom []float64, period float64) bool {
	leading := shape.Factors(atom, m.fit.Channels, 1)
	return len(leading) > 0 && math.Abs(period/background.Period(leading[0].Waveform)-1) < events.PeriodTolerance
}

// firstCycle returns a trough between two crests, on the background's strongest spatial pattern.
func (m *Model) firstCycle(period float64) []float64 {
	cycle := shape.Factor{Pattern: m.whitener.LeadingPattern(), Waveform: make([]float64, m.fit.Length)}
	for l := range cycle.Waveform {
		if turn := float64(l-m.fit.Length/2) / period; math.Abs(turn) < 1 {
			cycle.Waveform[l] = -math.Cos(2*math.Pi*turn) * (1 + math.Cos(math.Pi*turn))
		}
	}
	atom := make([]float64, m.fit.Channels*m.fit.Length)
	cycle.AddTo(atom, 1)
	shape.Normalise(atom)
	return atom
}
