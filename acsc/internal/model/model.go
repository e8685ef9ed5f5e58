// Package model learns a dictionary from summaries of coded trials. It updates the atoms and the whitening, drops atoms
// that add nothing, gives new ones to what has begun to recur, and saves itself.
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
)

// Model is online dictionary learning (Mairal et al., 2010): it keeps a fading quadratic in the atoms, and a fading
// estimate of the background. Neither grows with the signal, and an update costs O(K² L²) for each channel.
// Choose it over package batch where the trials do not fit in memory, or the waveforms change.
type Model struct {
	settings config.Settings
	// records follows the atoms of fit.
	records []atomRecord
	fit     *quad.Quadratic
	nextID  int
	lambda  float64
	// largest holds each trial's largest correlation, which Settings.Reg is a share of.
	largest    robust.Histogram
	seen       trial.Tally
	background background.Estimate
	whitening  dictionary.Whitening
	whitener   *background.Whitener
	// windows holds the latest that the atoms explain poorly, oldest first.
	windows []seed.Window
}

// New returns a model that starts from a dictionary's whitening and its atoms, scaled to unit norm.
func New(s config.Settings, d dictionary.Dictionary) (m *Model, err error) {
	if err := d.Check(s); err != nil {
		return nil, err
	}
	atoms := dictionary.UnitAtoms(d.Atoms)
	if len(atoms) > s.Atoms {
		return nil, fmt.Errorf("the dictionary has %d atoms, but the settings allow %d: allow more", len(atoms), s.Atoms)
	}
	m = &Model{settings: s, fit: quad.New(dictionary.Waveforms(atoms), s.Channels, s.AtomLength), lambda: d.Lambda, whitening: d.Whitening.Clone()}
	m.whitener, err = m.whitening.Whitener(s.Channels)
	if err != nil {
		return nil, err
	}
	for _, atom := range m.fit.Rows() {
		if s.Rank < s.Channels {
			m.whitener.Truncate(atom, s.Rank)
			shape.Normalise(atom)
		}
	}
	for _, atom := range d.Atoms {
		m.nextID = max(m.nextID, atom.ID+1)
	}
	for k, atom := range atoms {
		m.records = append(m.records, m.newRecord(atom.ID, atom.Kind))
		m.fit.Anchor(k, 1)
	}
	m.choosePeaks(false)
	m.background.Assume(m.whitener, s.AtomLength, priorTrials)
	if s.Reg > 0 {
		m.largest.Add(min(d.Lambda/s.Reg, 1e9), float64(priorLengths*s.AtomLength))
	}
	return m, nil
}

// Dictionary returns a copy of the present atoms, with their λ and whitening.
func (m *Model) Dictionary() dictionary.Dictionary {
	d := dictionary.Dictionary{Atoms: m.atoms(), Lambda: m.lambda, Whitening: m.whitening.Clone()}
	d.CorrelationTime = m.correlationTime()
	for k := range d.Atoms {
		d.Atoms[k].Waveform = slices.Clone(d.Atoms[k].Waveform)
		if record := m.records[k]; record.kind == dictionary.Transient && m.seen.Samples > 0 {
			d.ScoreRate += record.use.Scores / m.seen.Samples
		}
	}
	return d
}

func (m *Model) correlationTime() float64 { return m.background.CorrelationTime(m.whitening.Filter) }

// atoms returns the atoms without copying their waveforms.
func (m *Model) atoms() []dictionary.Atom {
	atoms := make([]dictionary.Atom, len(m.records))
	for k, record := range m.records {
		atoms[k] = dictionary.Atom{ID: record.id, Waveform: m.fit.Atom(k), Channels: m.fit.Channels, Kind: record.kind}
		atoms[k].AtomHistory = dictionary.AtomHistory{HeldPeak: record.heldPeak, Misfit: record.use.Misfit, Rate: record.use.Events / max(m.seen.Samples, 1)}
	}
	return atoms
}

// Due reports whether a summary holds enough to be worth folding.
func (m *Model) Due(s *Summary) bool {
	return s.Seconds >= m.settings.HalfLife/foldsPerHalfLife || s.trials >= dueTrials
}

// Fold forgets as much as a summary's seconds call for, learns from it, and tends the atoms. It leaves the summary as it is.
func (m *Model) Fold(s *Summary) error {
	if s.trials == 0 {
		return nil
	}
	if s.fit.Length != m.fit.Length || s.fit.Channels != m.fit.Channels {
		return fmt.Errorf("the summary is for atoms of %d × %d samples and the model for %d × %d: give the coder and the model the same settings",
			s.fit.Channels, s.fit.Length, m.fit.Channels, m.fit.Length)
	}
	share, before := math.Exp2(-s.Seconds/m.settings.HalfLife), slices.Clone(m.fit.Atoms)
	m.forget(share)
	m.background.Scale(share)
	m.absorb(s)
	m.updateAtoms()
	m.followDrift(before, share)
	m.tidy()
	added := m.reseed(s.windows[:min(len(s.windows), seed.KeptWindows/recurrences)], m.whitenedTransients(), nil)
	if !added {
		m.tendRhythm()
	}
	m.background.Merge(&s.background, float64(s.trials)/float64(max(s.backgrounds, 1)))
	m.updateWhitening()
	m.choosePeaks(true)
	return nil
}

// forget keeps the given share of what the model knows of its atoms.
func (m *Model) forget(share float64) {
	m.fit.Scale(share)
	m.largest.Scale(share)
	m.seen.Add(m.seen, share-1)
	for k := range m.records {
		m.records[k].use.Add(m.records[k].use, share-1)
	}
}

// followDrift shortens the memory of each atom that has just moved the way it has been moving. Noise moves an
// atom in a new direction each time; a waveform that changes, or a poor start, does not.
func (m *Model) followDrift(before []float64, share float64) {
	for k, record := range m.records {
		move := slices.Clone(m.fit.Atom(k))
		kernel.Axpy(move, -1, shape.Row(before, len(m.records), k))
		if !(shape.Norm(move) >= quad.Tolerance) {
			continue
		}
		shape.Normalise(move)
		persistence := min(max(kernel.Dot(move, record.drift), 0), 1)
		m.fit.ScaleAtom(k, math.Pow(share, (driftForgetting-1)*persistence))
		for l, v := range move {
			record.drift[l] += (v - record.drift[l]) / driftFolds
		}
	}
}

func (m *Model) absorb(s *Summary) {
	m.fit.Merge(s.restated(m.atoms()))
	m.seen.Add(s.Tally, 1)
	m.largest.Merge(&s.largest)
	if median := m.largest.Median(); median > 0 && m.settings.Reg > 0 {
		m.lambda = min(m.settings.Reg*median, math.MaxFloat32)
	}
	for k := range m.records {
		record := &m.records[k]
		if j := slices.Index(s.ids, record.id); j >= 0 {
			record.use.Add(s.uses[j], 1)
			record.unused = min(max(record.unused+s.Seconds-s.uses[j].Events*m.idleSeconds()/2, 0), math.MaxFloat32)
		}
	}
}

// updateAtoms is the M-step for the atoms.
func (m *Model) updateAtoms() {
	if m.fit.Count == 0 {
		return
	}
	m.fit.MoveTo(update.Atoms(&m.settings, m.fit, m.fit.Rows(), m.whitener, nil))
}

// updateWhitening follows the background. A white one still gives each channel of a group its own gain.
func (m *Model) updateWhitening() {
	coloured := m.settings.Coloured
	next := dictionary.Whitening{Spatial: m.background.Mix(m.fit.Channels, coloured)}
	if coloured {
		next.Filter = m.background.Filter(m.fit.Length)
	}
	if next.Check(m.settings) != nil {
		return
	}
	if whitener, err := next.Whitener(m.fit.Channels); err == nil {
		m.whitening, m.whitener = next, whitener
	}
}
