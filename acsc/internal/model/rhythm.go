package model

import (
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/events"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

const (
	// A rhythm holds at least rhythmShare of the power.
	rhythmShare = 0.1
	// Its usual period is at most longestPeriod atom lengths.
	longestPeriod = 2
)

// rhythm returns the background's, if it is worth trying. A train of transients puts a peak of its own in the spectrum:
// one that holds less than they explain would seldom win a trial from them, unless they are faint and come with many of its cycles, or are themselves runs of its cycles.
func (m *Model) rhythm() (r background.Rhythm, found bool) {
	r = m.background.Rhythm()
	ofCycles := slices.ContainsFunc(m.transients(), func(t *record) bool { return m.atom(t).TilesCycles(r.Period) })
	var all trial.Use
	for _, t := range m.transients() {
		all.Add(t.use, 1)
	}
	faint := all.Scores < trial.ClearScore*m.settings.Threshold*all.Events && 3*all.Events*r.Period > m.seen.Samples
	return r, r.Share >= rhythmShare && (ofCycles || faint || r.Share*m.seen.Samples >= m.seen.Explained)
}

// tendRhythm gives a rhythm its atom, at the cost of the least used if need be. A model has one awake.
func (m *Model) tendRhythm() {
	rhythm, found := m.rhythm()
	if !found || m.nextID > dictionary.MaxID {
		return
	}
	follows := func(r *record) bool {
		return r.kind == dictionary.Rhythm && m.periodsApart(r, rhythm.Period) < math.Log(events.PeriodReach)
	}
	if k := slices.IndexFunc(m.awake, func(r *record) bool { return r.kind == dictionary.Rhythm }); k >= 0 {
		if follows(m.awake[k]) || m.awake[k].fixed || m.awake[k].unused <= m.idleSeconds() {
			return
		}
		m.putToSleep(m.awake[k])
	}
	var sleeper *record
	if k := slices.IndexFunc(m.asleep, follows); k >= 0 {
		sleeper = m.asleep[k]
	}
	if sleeper != nil && sleeper.barred > 0 {
		return
	}
	if !m.makeRoom(true) {
		if len(m.awake) == 0 || m.settings.Shared {
			return
		}
		m.putToSleep(slices.MinFunc(m.awake, fewerEvents))
	}
	if sleeper != nil {
		m.wake(sleeper)
		return
	}
	m.add(m.firstCycle(rhythm), dictionary.Rhythm).period = rhythm.Period
}

// periodsApart returns the magnitude of the logarithm of an atom's period over another.
func (m *Model) periodsApart(r *record, period float64) float64 {
	own := r.period
	if leading := shape.Factors(r.waveform(), m.settings.Channels, 1); own == 0 && len(leading) > 0 {
		own = background.Period(leading[0].Waveform)
	}
	return math.Abs(math.Log(own / period))
}

// firstCycle returns a trough between two crests, or a crest between two troughs if those stand out more. It lies on the
// background's strongest spatial pattern.
func (m *Model) firstCycle(rhythm background.Rhythm) []float64 {
	length, height := m.settings.AtomLength, -1.0
	if rhythm.Crested {
		height = 1
	}
	cycle := shape.Factor{Pattern: m.whitener.LeadingPattern(), Waveform: make([]float64, length)}
	for l := range cycle.Waveform {
		if turn := float64(l-length/2) / rhythm.Period; math.Abs(turn) < 1 {
			cycle.Waveform[l] = math.Cos(2*math.Pi*turn) * (1 + math.Cos(math.Pi*turn))
		}
	}
	atom := make([]float64, m.settings.Channels*length)
	cycle.AddTo(atom, height)
	shape.Normalise(atom)
	return atom
}
