package dictionary

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// StartSamples is how much signal a first dictionary is learnt from, at most: room for some thousands of waveforms.
func StartSamples(atomLength int) int { return min(max(3000*atomLength, 1<<20), 1<<21) }

// Start is the way to a model's first version.
type Start struct {
	bus    *bus.Bus
	name   string
	rate   float64
	method acsc.Settings
	given  acsc.Dictionary
}

// NewStart finds a model's starting atoms in a file, which may be nil. Its errors mean that the settings cannot work.
func NewStart(b *bus.Bus, file *File, name, channel string, rate float64, method acsc.Settings) (s *Start, err error) {
	if err := method.Validate(); err != nil {
		return nil, usage.Errorf("%w", err)
	}
	if size := acsc.MaxModelBytes(method) + headerRoom; size > b.MaxPayload() {
		return nil, usage.Errorf("%d atoms of %d samples need %.1f MiB of shared state, and a message holds %.1f: lower --atoms or --resample, or raise the broker's max_payload",
			method.Atoms, method.AtomLength, float64(size)/(1<<20), float64(b.MaxPayload())/(1<<20))
	}
	s = &Start{bus: b, name: name, rate: rate, method: method}
	if file != nil {
		s.given, err = file.Choose(name, channel, rate, method)
	}
	return s, err
}

// Given reports whether there are atoms to start from.
func (s *Start) Given() bool { return len(s.given.Atoms) > 0 }

// NeedsTrials reports whether the atoms, λ or an atom's kind have to be found from signal.
func (s *Start) NeedsTrials() bool {
	return !s.Given() || s.needsLambda() || slices.ContainsFunc(s.given.Atoms, mayBeRhythm)
}

func (s *Start) needsLambda() bool {
	return s.method.Reg > 0 && s.given.Lambda == 0 && s.method.Lambda == 0
}

// mayBeRhythm reports whether an atom of unknown kind goes on to both its ends, as cycles do: each outer quarter
// holds a fifth of its share of the energy.
func mayBeRhythm(atom acsc.Atom) bool {
	d, quarter := atom.Waveform, len(atom.Waveform)/4
	first, last := d[:quarter], d[len(d)-quarter:]
	return atom.Kind == "" && min(floats.Dot(first, first), floats.Dot(last, last)) > floats.Dot(d, d)/20
}

// Store learns what is missing from trials, and stores version 1 unless another process was first.
func (s *Start) Store(ctx context.Context, trials []acsc.Trial) error {
	model, err := s.model(ctx, trials)
	if err != nil {
		return fmt.Errorf("start the dictionary %q: %w", s.name, err)
	}
	shared := &Shared{Header: Header{sharedFormat, s.name, 0, s.rate, s.method.Atoms, s.method.AtomLength}, Model: model}
	if err := shared.Store(ctx, s.bus); !errors.Is(err, bus.ErrConflict) {
		return err
	}
	return nil
}

func (s *Start) model(ctx context.Context, trials []acsc.Trial) (*acsc.Model, error) {
	if !s.Given() {
		return acsc.Learn(ctx, s.method, trials, nil)
	}
	start := s.given
	if s.NeedsTrials() {
		calibrated, err := acsc.Calibrate(ctx, s.method, s.given.Atoms, trials)
		if err != nil {
			return nil, err
		}
		start.Atoms = calibrated.Atoms
		if s.needsLambda() {
			start.Lambda = calibrated.Lambda
		}
	}
	return acsc.NewModel(s.method, start)
}
