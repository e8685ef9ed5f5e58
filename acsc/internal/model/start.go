package model

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/trial"
	"github.com/acscflow/acscflow/acsc/internal/worth"
)

const (
	// A first dictionary gains atoms in its first growingPasses, and judges each after settlingPasses updates.
	growingPasses, settlingPasses = 7, 2
	// A group's filter and spatial matrix have each seen the other after groupRounds measurements.
	groupRounds = 3
)

// Pass codes the trials that a model starts from, and adds them to a summary.
type Pass func(dictionary.Dictionary, *Summary) error

// LearnBackground sets the whitening, given how to measure the trials under one, and a group's first gains.
// A group's spectrum depends on its spatial matrix, and that on the filter, so they are measured in turn.
func (m *Model) LearnBackground(gains []float64, measure func(dictionary.Whitening) (background.Estimate, error)) error {
	rounds := 1
	if m.settings.Channels > 1 {
		rounds = groupRounds
		m.whitening.Spatial = background.Diagonal(gains)
	}
	for range rounds {
		estimate, err := measure(m.whitening)
		if err != nil {
			return err
		}
		m.background = estimate
		m.updateWhitening()
	}
	return nil
}

// Calibrate learns how the given atoms are used. Those without a kind become a rhythm's if they have its frequency.
func (m *Model) Calibrate(code Pass, atoms []dictionary.Atom) error {
	if len(m.awake) == 0 {
		return nil
	}
	if rhythm, found := m.rhythm(); found {
		for _, r := range m.awake {
			if atoms[dictionary.IndexOf(atoms, r.id)].Kind == "" && m.periodsApart(r, rhythm.Period) < 1.0/3 {
				r.kind = dictionary.Rhythm
			}
		}
	}
	return m.pass(code, new(Summary), false)
}

// pass replaces the model's history with what the trials say about its present atoms, which it leaves in summary.
func (m *Model) pass(code Pass, summary *Summary, keepImpulses bool) error {
	*summary = Summary{backgroundKnown: true}
	m.choosePeaks(false)
	d := m.Dictionary()
	d.KeepImpulses = keepImpulses
	if err := code(d, summary); err != nil {
		return err
	}
	m.forget(0, 0)
	m.absorb(summary)
	return nil
}

// Grow refines, adds and splits atoms until they have settled, and retires those that are not worth keeping. With an rng
// it sees a random half of the windows, which gives another start. It leaves a history of at most one half-life.
func (m *Model) Grow(code Pass, rng *rand.Rand) error {
	m.growing = true
	defer func() { m.growing = false }()
	var summary Summary
	bearing := true
	born := map[*record]int{} // the pass in which each atom came
	for pass, last := 0, 1; pass <= last; pass++ {
		// What recurs is no impulse, so the first atom is sought with the impulses left in.
		if err := m.pass(code, &summary, pass == 0 && len(m.awake) == 0); err != nil {
			return err
		}
		before, known := slices.Clone(m.awake), m.whitened(m.transients())
		for _, r := range m.awake {
			m.update(r)
			r.unused = 0
		}
		age := func(r *record) int {
			if !slices.Contains(before, r) {
				return 0
			}
			return pass - born[r]
		}
		m.retireUnused(func(r *record) bool { return age(r) >= settlingPasses })
		if pass < growingPasses {
			m.split(&summary, func(r *record) bool { return age(r) >= settlingPasses || r.mode || r.fixed })
		}
		// The likeliest waveforms are tried first, so after one has failed the rest are left to the stream.
		failed := m.tidy(func(r *record) bool {
			return age(r) >= settlingPasses && worth.Of(r.use.Gains, r.use.Events, m.freedom(), m.settings.Threshold) < 0
		})
		bearing = bearing && !failed
		if pass < growingPasses && bearing {
			windows := summary.windows
			if rng != nil {
				windows = slices.DeleteFunc(windows, func(seed.Window) bool { return rng.IntN(2) == 0 })
			}
			m.bear(windows, known)
			m.windows = nil
		}
		if pass > 0 && pass < growingPasses { // by now it is known what transients explain
			m.tendRhythm()
		}
		for _, r := range m.awake {
			if !slices.Contains(before, r) {
				born[r], last = pass, pass+settlingPasses
			} else if pass == 0 {
				last = settlingPasses
			}
		}
		if slices.ContainsFunc(before, func(r *record) bool { return !slices.Contains(m.awake, r) }) && len(m.awake) > 0 {
			last = max(last, pass+1)
		}
	}
	m.choosePeaks(false)
	if len(m.awake) == 0 {
		m.lambda = 0
	}
	if summary.Seconds > m.settings.HalfLife {
		m.forget(m.settings.HalfLife/summary.Seconds, heldEvents)
		m.background.Scale(m.settings.HalfLife / summary.Seconds)
	}
	return nil
}

// retireUnused deletes the settled atoms that have no events.
func (m *Model) retireUnused(settled func(*record) bool) {
	for _, r := range slices.Clone(m.awake) {
		if settled(r) && r.use.Events == 0 && !r.fixed {
			m.putToSleep(r)
		}
	}
}

// TotalScore sums the scores of all events, by which starts are compared.
func (m *Model) TotalScore() (total float64) {
	for _, r := range m.awake {
		total += r.use.Scores
	}
	return total
}

// Finish numbers the atoms that have not reported events, from the most used down, and lets none of a shared model change its shape again.
func (m *Model) Finish() {
	fresh := slices.DeleteFunc(slices.Clone(m.awake), func(r *record) bool { return r.reported })
	if len(fresh) > 0 {
		m.nextID = 0
		for _, r := range slices.Concat(m.awake, m.asleep) {
			if r.reported {
				m.nextID = max(m.nextID, r.id+1)
			}
		}
	}
	slices.SortStableFunc(fresh, func(a, b *record) int { return cmp.Compare(b.use.Events-b.use.Followers, a.use.Events-a.use.Followers) })
	for _, r := range fresh {
		r.id, r.reported, r.fixed = m.nextID, true, m.settings.Shared
		m.nextID++
	}
	slices.SortStableFunc(m.awake, func(a, b *record) int { return a.id - b.id })
	// An atom that the start did not bear out may still recur later.
	m.asleep = slices.DeleteFunc(m.asleep, func(r *record) bool { return !r.reported && r.use.Events < recurrences })
}

// Extend grows a shared model on one of some recordings that are left. Its history then holds them all.
func (m *Model) Extend(code Pass, left int) error {
	seen, uses := m.seen, map[*record]trial.Use{}
	for _, r := range m.awake {
		uses[r] = r.use
	}
	// What one recording had no use for, another may.
	m.asleep = slices.DeleteFunc(m.asleep, func(r *record) bool { return !r.reported })
	free := m.settings.Atoms - len(m.awake)
	m.room = len(m.awake) + min((2*free+left-1)/left, free)
	err := m.Grow(code, nil)
	m.room = m.settings.Atoms
	m.Finish()
	m.seen.Add(seen, 1)
	for r, use := range uses {
		r.use.Add(use, 1)
	}
	return err
}
