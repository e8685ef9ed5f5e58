// Package model learns a dictionary from summaries of coded trials. It updates the atoms and the whitening, gives atoms to
// what has begun to recur, splits those that are two waveforms, retires those that add nothing, and saves itself.
package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/seed"
	"github.com/acscflow/acscflow/acsc/internal/atoms/update"
	"github.com/acscflow/acscflow/acsc/internal/background"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/internal/trial"
)

const (
	// A summary is due after a half-life over foldsPerHalfLife, or after dueTrials trials.
	foldsPerHalfLife = 20
	dueTrials        = 512
	// An atom that keeps moving one way lags behind its waveform. It forgets up to driftForgetting times faster.
	driftForgetting = 8
	// Its direction is the mean over driftFolds updates, in which noise mostly cancels.
	driftFolds = 4
	// A given atom counts as one event, a given whitening as priorTrials trials, and a given λ as priorLengths atom lengths
	// of signal, so that one artifact at the start does not replace them.
	priorTrials  = 3
	priorLengths = 60
	// An atom never forgets its last heldEvents, so that after a long pause one odd event cannot make it another waveform.
	// In a shared model it keeps its shape from four times as many on.
	heldEvents = 8
)

// Model is online dictionary learning (Mairal et al., 2010): it keeps a fading quadratic in each atom, and a fading
// estimate of the background. Neither grows with the signal, and an update costs O(L²) for each atom and channel.
// Choose it over package batch where the trials do not fit in memory, or the waveforms change.
type Model struct {
	settings      config.Settings
	awake, asleep []*record
	// room is the most atoms that may be awake.
	room   int
	nextID int
	lambda float64
	// largest holds each trial's largest correlation, which Settings.Reg is a share of.
	largest    robust.Histogram
	seen       trial.Tally
	background background.Estimate
	whitening  dictionary.Whitening
	whitener   *background.Whitener
	// windows holds the latest that the atoms explain poorly, oldest first.
	windows []seed.Window
	// growing says that a first dictionary is being learnt, whose events are not reported.
	growing bool
}

// New returns a model that starts from a dictionary's whitening and its atoms, scaled to unit norm.
// Atoms for which the settings have no room are asleep: the last ones.
func New(s config.Settings, d dictionary.Dictionary) (m *Model, err error) {
	if err := d.Check(s); err != nil {
		return nil, err
	}
	m = &Model{settings: s, room: s.Atoms, lambda: d.Lambda, whitening: d.Whitening.Clone()}
	m.whitener, err = m.whitening.Whitener(s.Channels)
	if err != nil {
		return nil, err
	}
	for _, atom := range d.Atoms {
		m.nextID = max(m.nextID, atom.ID+1)
	}
	for _, atom := range dictionary.UnitAtoms(d.Atoms) {
		if s.Rank < s.Channels {
			m.whitener.Truncate(atom.Waveform, s.Rank)
			shape.Normalise(atom.Waveform)
		}
		r := m.newRecord(atom.ID, atom.Kind, atom.Waveform)
		r.reported, r.fixed = true, s.Shared
		if m.awake = append(m.awake, r); len(m.awake) > m.room {
			m.putToSleep(r)
		}
	}
	m.choosePeaks(false)
	m.background.Assume(m.whitener, s.AtomLength, priorTrials)
	if s.Reg > 0 {
		m.largest.Add(min(d.Lambda/s.Reg, 1e9), float64(priorLengths*s.AtomLength))
	}
	return m, nil
}

// Dictionary returns a copy of the atoms that are awake, with their λ and whitening.
func (m *Model) Dictionary() dictionary.Dictionary {
	d := dictionary.Dictionary{Atoms: m.atoms(), Lambda: m.lambda, Whitening: m.whitening.Clone()}
	d.CorrelationTime = m.correlationTime()
	for k, r := range m.awake {
		d.Atoms[k].Waveform = slices.Clone(d.Atoms[k].Waveform)
		// The recordings that share a model have no usual rate of scores in common.
		if r.kind == dictionary.Transient && m.seen.Samples > 0 && !m.settings.Shared {
			d.ScoreRate += r.use.Scores / m.seen.Samples
		}
	}
	return d
}

func (m *Model) correlationTime() float64 { return m.background.CorrelationTime(m.whitening.Filter) }

// Due reports whether a summary holds enough to be worth folding.
func (m *Model) Due(s *Summary) bool {
	return s.Seconds >= m.settings.HalfLife/foldsPerHalfLife || s.trials >= dueTrials
}

// Fold forgets as much as a summary's seconds call for, learns from it, and tends the atoms. It leaves the summary as it is.
func (m *Model) Fold(s *Summary) error {
	if s.trials == 0 {
		return nil
	}
	if s.book.Length != m.settings.AtomLength || s.book.Channels != m.settings.Channels {
		return fmt.Errorf("the summary is for atoms of %d × %d samples and the model for %d × %d: give the coder and the model the same settings",
			s.book.Channels, s.book.Length, m.settings.Channels, m.settings.AtomLength)
	}
	kept := math.Exp2(-s.Seconds / m.settings.HalfLife)
	m.forget(kept, heldEvents)
	m.background.Scale(kept)
	m.absorb(s)
	for _, r := range m.awake {
		r.reported = true // another fitter may have coded with it
		before := slices.Clone(r.waveform())
		m.update(r)
		r.followDrift(before, kept)
		r.fixed = r.fixed || m.settings.Shared && r.use.Events >= 4*heldEvents
	}
	m.split(s, func(*record) bool { return !m.settings.Shared })
	m.tidy(func(r *record) bool { return r.use.Judged >= recurrences && r.use.Gains < 0 })
	m.rest(s.Seconds)
	m.bear(s.windows[:min(len(s.windows), seed.KeptWindows/recurrences)], m.whitened(m.transients()))
	m.tendRhythm()
	m.background.Merge(&s.background, float64(s.trials)/float64(max(s.backgrounds, 1)))
	m.updateWhitening()
	m.choosePeaks(true)
	return nil
}

// forget keeps a share of what the model knows of its atoms, and at least the weight of some events on each waveform.
func (m *Model) forget(kept, events float64) {
	m.largest.Scale(kept)
	m.seen.Add(m.seen, kept-1)
	for _, r := range m.awake {
		r.fit.Scale(max(kept, min(events/max(r.fit.Mass(0), 1e-300), 1)))
		r.use.Add(r.use, kept-1)
	}
}

// followDrift shortens the memory of an atom that has just moved the way it has been moving. Noise moves an
// atom in a new direction each time; a waveform that changes, or a poor start, does not.
func (r *record) followDrift(before []float64, kept float64) {
	move := slices.Clone(r.waveform())
	kernel.Axpy(move, -1, before)
	if !(shape.Norm(move) >= quad.Tolerance) {
		return
	}
	shape.Normalise(move)
	persistence := min(max(kernel.Dot(move, r.drift), 0), 1)
	r.fit.Scale(math.Pow(kept, (driftForgetting-1)*persistence))
	for l, v := range move {
		r.drift[l] += (v - r.drift[l]) / driftFolds
	}
}

func (m *Model) absorb(s *Summary) {
	m.seen.Add(s.Tally, 1)
	m.largest.Merge(&s.largest)
	if median := m.largest.Median(); median > 0 && m.settings.Reg > 0 {
		m.lambda = min(m.settings.Reg*median, math.MaxFloat32)
	}
	// Trials that were coded with an older dictionary may have set an atom against a rival that has gone.
	rivalGone := s.book != nil && slices.ContainsFunc(s.book.Atoms, func(a dictionary.Atom) bool { return m.find(a.ID) == nil })
	for _, r := range m.awake {
		own := s.of(r.id)
		if own == nil {
			continue
		}
		if !r.fixed && own.fit.Mass(0) > 0 {
			r.fit.Merge(own.alignedWith(r.waveform()))
		}
		r.use.Add(own.use, 1)
		if rivalGone {
			r.use.Gains -= min(own.use.Gains, 0)
		}
		r.unused = min(max(r.unused+s.Seconds-own.use.Events*m.idleSeconds()/2, 0), math.MaxFloat32)
		if r.kind == dictionary.Rhythm && r.use.Timed >= 1 && !r.fixed {
			r.period = min(max(math.Exp(r.use.LogPeriods/r.use.Timed), 1), longestPeriod*float64(m.settings.AtomLength))
		}
	}
}

// update is the M-step for an atom, with the others held fixed.
func (m *Model) update(r *record) {
	if !r.fixed && shape.Norm(r.fit.Descent) > 0 {
		r.fit.MoveTo(update.Atoms(&m.settings, r.fit, r.fit.Rows(), m.whitener, nil))
	}
}

// updateWhitening follows the background. A white one still gives each channel of a group its own gain.
func (m *Model) updateWhitening() {
	coloured := m.settings.Coloured
	next := dictionary.Whitening{Spatial: m.background.Mix(m.settings.Channels, coloured)}
	if coloured {
		next.Filter = m.background.Filter(m.settings.AtomLength)
	}
	if next.Check(m.settings) != nil {
		return
	}
	if whitener, err := next.Whitener(m.settings.Channels); err == nil {
		m.whitening, m.whitener = next, whitener
	}
}
