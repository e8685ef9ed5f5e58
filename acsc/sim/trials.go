package sim

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/acsc/stable"
)

// Corruption is what is added to a corrupted trial.
type Corruption int

// The paper uses Gaussian; the other two are harder.
const (
	Gaussian Corruption = iota // noise of sd 0.1 throughout
	Impulses                   // 1.2-stable noise of scale 0.1 throughout
	Bursts                     // noise of sd 1 for 40 to 200 samples
)

// Event is one planted occurrence of an atom.
type Event struct {
	Trial int     // 0 in a recording
	Atom  int     // index into the atoms
	Onset int     // the atom's first sample
	Peak  int     // the sample at which the atom is largest in magnitude
	Value float64 // the factor on the atom
}

// TrialSettings describes the simulation of Jas et al. (2017): each atom occurs once in each trial, at
// a uniform onset and with a value uniform in [0, 1].
type TrialSettings struct {
	Trials, Length int         // N and T
	Atoms          [][]float64 // see Shapes
	Noise          float64     // sd of the white noise in every trial
	Corrupted      float64     // share of trials that are corrupted, in [0, 1]
	Corruption     Corruption
	Seed           uint64
}

// Robustness returns the settings of the paper's robustness experiment: 100 trials of 512 samples, two
// atoms of 64, and noise of sd 0.01.
func Robustness(corruption Corruption, share float64, seed uint64) TrialSettings {
	return TrialSettings{
		Trials: 100, Length: 512, Atoms: Shapes(2, 64), Noise: 0.01,
		Corrupted: share, Corruption: corruption, Seed: seed,
	}
}

// Trials is a simulated set of trials with its truth.
type Trials struct {
	Signals   [][]float64
	Events    []Event
	Corrupted []int // the corrupted trials, in order
}

// NewTrials simulates trials. Corruption changes nothing else: events and noise depend only on the seed.
func NewTrials(s TrialSettings) (*Trials, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(s.Seed, 1))
	trials := &Trials{Signals: make([][]float64, s.Trials)}
	for n := range trials.Signals {
		x := make([]float64, s.Length)
		addWhite(rng, x, s.Noise)
		for k, atom := range s.Atoms {
			onset, value := rng.IntN(s.Length-len(atom)+1), rng.Float64()
			floats.AddScaled(x[onset:onset+len(atom)], value, atom)
			trials.Events = append(trials.Events, Event{n, k, onset, onset + shape.Peak(atom), value})
		}
		trials.Signals[n] = x
	}
	trials.Corrupted = rng.Perm(s.Trials)[:int(math.Round(s.Corrupted*float64(s.Trials)))]
	slices.Sort(trials.Corrupted)
	for _, n := range trials.Corrupted {
		s.Corruption.add(rng, trials.Signals[n])
	}
	return trials, nil
}

func (s TrialSettings) check() error {
	switch {
	case s.Trials < 1 || s.Length < 1:
		return fmt.Errorf("%d trials of %d samples: both must be at least 1", s.Trials, s.Length)
	case !(s.Corrupted >= 0 && s.Corrupted <= 1):
		return fmt.Errorf("the corrupted share is %v: it must lie in [0, 1]", s.Corrupted)
	case s.Corruption < Gaussian || s.Corruption > Bursts:
		return errors.New("unknown corruption: use Gaussian, Impulses or Bursts")
	}
	return checkAtoms(s.Atoms, s.Length)
}

func checkAtoms(atoms [][]float64, length int) error {
	for k, atom := range atoms {
		if len(atom) > length || !(floats.Norm(atom, 2) > 0) {
			return fmt.Errorf("atom %d must have 1 to %d samples, not all zero", k, length)
		}
	}
	return nil
}

func (c Corruption) add(rng *rand.Rand, x []float64) {
	switch c {
	case Gaussian:
		addWhite(rng, x, 0.1)
	case Impulses:
		for t := range x {
			x[t] += 0.1 * stable.Noise(rng, 1.2)
		}
	case Bursts:
		length := min(40+rng.IntN(161), len(x))
		addWhite(rng, x[rng.IntN(len(x)-length+1):][:length], 1)
	}
}
