package acsc

import (
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/atoms/quad"
	"github.com/acscflow/acscflow/acsc/internal/atoms/shape"
	"github.com/acscflow/acscflow/acsc/internal/kernel"
	"github.com/acscflow/acscflow/acsc/internal/robust"
)

const (
	// A summary is due after a half-life over foldsPerHalfLife, or after dueTrials trials.
	foldsPerHalfLife = 20
	dueTrials        = 512
	// An update starts from atoms that are nearly right, and the next one goes on from it.
	atomSteps     = 30
	atomTolerance = 1e-4
	dualSweeps    = 3
	// priorMass is the weight, in typical trials, of an atom that comes without a history.
	priorMass = 1
	// An atom that keeps moving one way lags behind its waveform. It forgets up to haste times faster.
	haste = 8
)

// Model is a dictionary that goes on learning: its atoms, and a fading summary of the trials behind them.
// It is not safe for concurrent use.
type Model struct {
	settings Settings
	// records follows the atoms of fit.
	records []atomRecord
	fit     *quad.Quadratic
	nextID  int
	lambda  float64
	// largest holds each trial's largest correlation, and energies its Σz².
	largest, energies robust.Histogram
	// novelties holds the latest poorly explained windows, oldest first.
	novelties []novelty
}

type atomRecord struct {
	id int
	// unused is the recording time, in seconds, since the atom's last event.
	unused float64
	// heldPeak is that of the Atom.
	heldPeak int
	// use fades as the model forgets.
	use atomUse
	// heading is a running mean of the directions in which the atom has moved.
	heading []float64
}

func (m *Model) newRecord(id int) atomRecord {
	return atomRecord{id: id, heading: make([]float64, m.fit.Length)}
}

// NewModel returns a model that starts from a dictionary's atoms, scaled to unit norm.
func NewModel(s Settings, d Dictionary) (*Model, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	s = s.withDefaults()
	if err := d.check(s.AtomLength); err != nil {
		return nil, err
	}
	atoms := unitAtoms(d.Atoms)
	if len(atoms) > s.Atoms {
		return nil, fmt.Errorf("the dictionary has %d atoms, but the settings allow %d: allow more", len(atoms), s.Atoms)
	}
	m := &Model{settings: s, fit: quad.New(waveformsOf(atoms), s.AtomLength), lambda: d.Lambda}
	for _, atom := range d.Atoms {
		m.nextID = max(m.nextID, atom.ID+1)
	}
	typical := min(d.Lambda/s.Reg, 1e9)
	for k, atom := range atoms {
		m.records = append(m.records, m.newRecord(atom.ID))
		m.fit.Anchor(k, priorMass)
	}
	// As much as three trials, so that one artifact at the start does not set λ.
	m.largest.Add(typical, float64(60*s.AtomLength))
	return m, nil
}

// Dictionary returns a copy of the present atoms, with their λ.
func (m *Model) Dictionary() Dictionary {
	d := Dictionary{Atoms: m.atoms(), Lambda: m.lambda, typicalEnergy: m.energies.Median()}
	for k := range d.Atoms {
		d.Atoms[k].Waveform = slices.Clone(d.Atoms[k].Waveform)
	}
	return d
}

// atoms returns the atoms without copying their waveforms.
func (m *Model) atoms() []Atom {
	atoms := make([]Atom, len(m.records))
	for k, record := range m.records {
		atoms[k] = Atom{ID: record.id, Waveform: m.fit.Atom(k), heldPeak: record.heldPeak}
	}
	return atoms
}

// Due reports whether a summary holds enough to be worth folding.
func (m *Model) Due(s *Summary) bool {
	return s != nil && (s.seconds >= m.settings.HalfLife/foldsPerHalfLife || s.trials >= dueTrials)
}

// Fold learns from a summary, which it leaves as it is. The model forgets as much as the summary's seconds
// call for, updates its atoms and λ, re-centres atoms, merges twins, and gives an idle atom to a waveform
// that has begun to recur. The summary may come from an earlier dictionary of this model.
func (m *Model) Fold(s *Summary) error {
	if s == nil || s.trials == 0 {
		return nil
	}
	if s.fit.Length != m.fit.Length {
		return fmt.Errorf("the summary is for atoms of %d samples and the model for %d: give the coder and the model the same settings",
			s.fit.Length, m.fit.Length)
	}
	for k, atom := range m.atoms() {
		m.records[k].heldPeak = atom.PeakIndex() + 1
	}
	share, before := math.Exp2(-s.seconds/m.settings.HalfLife), slices.Clone(m.fit.Atoms)
	m.forget(share)
	m.absorb(s)
	m.updateAtoms()
	m.hasten(before, share)
	m.tidy()
	m.reseed(s.novelties)
	return nil
}

// forget keeps the given share of the past.
func (m *Model) forget(share float64) {
	m.fit.Scale(share)
	m.largest.Scale(share)
	m.energies.Scale(share)
	for k := range m.records {
		m.records[k].use.scale(share)
	}
}

// hasten shortens the memory of each atom that has just moved the way it has been moving. Noise moves an
// atom in a new direction each time; a waveform that changes, or a poor start, does not.
func (m *Model) hasten(before []float64, share float64) {
	for k, record := range m.records {
		move := slices.Clone(m.fit.Atom(k))
		kernel.Axpy(move, -1, before[k*len(move):][:len(move)])
		if shape.Norm(move) < atomTolerance || !shape.Normalise(move) {
			continue
		}
		persistence := min(max(kernel.Dot(move, record.heading), 0), 1)
		m.fit.ScaleAtom(k, math.Pow(share, (haste-1)*persistence))
		for l, v := range move {
			record.heading[l] += (v - record.heading[l]) / 4
		}
	}
}

func (m *Model) absorb(s *Summary) {
	m.fit.Merge(s.fit, s.placesAmong(m.atoms()))
	m.largest.Merge(&s.largest)
	m.energies.Merge(&s.energies)
	if median := m.largest.Median(); median > 0 {
		m.lambda = min(m.settings.Reg*median, math.MaxFloat32)
	}
	for k := range m.records {
		record := &m.records[k]
		if j := slices.Index(s.ids, record.id); j >= 0 && s.uses[j].events > 0 {
			record.unused = 0
			record.use.add(s.uses[j])
		} else if j >= 0 {
			record.unused = min(record.unused+s.seconds, math.MaxFloat32)
		}
	}
}

// updateAtoms is the M-step for the atoms.
func (m *Model) updateAtoms() {
	if m.fit.Count == 0 {
		return
	}
	var atoms [][]float64
	switch m.settings.AtomSolver {
	case AtomSolverDual:
		problem, start := m.fit.Dual()
		problem.InTurn(start, dualSweeps, nil)
		atoms = start
	case AtomSolverDualJoint:
		problem, start := m.fit.Dual()
		problem.Jointly(start, nil)
		atoms = start
	default:
		atoms = m.fit.Minimise(atomSteps, atomTolerance)
	}
	for k, atom := range atoms {
		if !shape.Normalise(atom) {
			copy(atom, m.fit.Atom(k))
		}
	}
	m.fit.MoveTo(atoms)
}
