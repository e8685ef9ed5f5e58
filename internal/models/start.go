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

// Start is the way to a model's first version.
type Start struct {
	bus *bus.Bus
	Target
	given acsc.Dictionary
}

// NewStart finds a model's starting atoms in a file, which may be nil. Its errors mean that the settings cannot work.
func NewStart(b *bus.Bus, file *File, t Target) (s *Start, err error) {
	if err := t.Method.Validate(); err != nil {
		return nil, usage.Errorf("%w", err)
	}
	if size := MessageBytes(t.Method); size > b.MaxPayload() {
		return nil, usage.Errorf("%d atoms of %d samples on %d channels need %.1f MiB of shared state, and a message holds %.1f: lower --atoms or --resample, give a smaller --group, or raise the broker's max_payload",
			t.Method.Atoms, t.Method.AtomLength, t.Method.Channels, float64(size)/(1<<20), float64(b.MaxPayload())/(1<<20))
	}
	s = &Start{bus: b, Target: t}
	if file != nil {
		s.given, err = file.Choose(t)
	}
	return s, err
}

// MessageBytes returns what a message must hold for a model. A group's model may lie in parts, but every result has its atoms
// and its spatial matrix.
func MessageBytes(method acsc.Settings) int {
	channels := max(method.Channels, 1)
	if channels == 1 {
		return acsc.MaxModelBytes(method) + 8<<10
	}
	rank := min(method.Rank, channels)
	return 8*method.Atoms*((rank+2)*method.AtomLength+rank*channels) + channels*(4*channels+64) + 128<<10
}

// Given reports whether there are atoms to start from.
func (s *Start) Given() bool { return len(s.given.Atoms) > 0 }

// NeedsTrials reports whether the atoms, λ or an atom's kind have to be found from signal.
func (s *Start) NeedsTrials() bool {
	return !s.Given() || s.needsSpatial() || s.needsLambda() || slices.ContainsFunc(s.given.Atoms, mayBeRhythm)
}

// needsSpatial reports that a group's atoms came as an array, without the whitening that its channels' common noise calls for.
func (s *Start) needsSpatial() bool { return len(s.Group) > 1 && len(s.given.Whitening.Spatial) == 0 }

func (s *Start) needsLambda() bool {
	return s.Method.Reg > 0 && s.given.Lambda == 0 && s.Method.Lambda == 0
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
		return fmt.Errorf("start the dictionary %q: %w", s.Name, err)
	}
	shared := &Shared{Header: Header{sharedFormat, s.Name, 0, s.Method.Band.RateHz, s.Method.Atoms, s.Method.AtomLength, s.Group, 0}, Model: model}
	if len(s.Group) > 0 {
		shared.Rank = s.Method.Rank
	}
	if err := shared.Store(ctx, s.bus); !errors.Is(err, bus.ErrConflict) {
		return err
	}
	return nil
}

func (s *Start) model(ctx context.Context, trials []acsc.Trial) (*acsc.Model, error) {
	if !s.Given() {
		return acsc.Learn(ctx, s.Method, trials, nil)
	}
	start := s.given
	if s.NeedsTrials() {
		calibrated, err := acsc.Calibrate(ctx, s.Method, s.given.Atoms, trials)
		if err != nil {
			return nil, err
		}
		start.Atoms = calibrated.Atoms
		if s.needsSpatial() {
			start.Whitening = calibrated.Whitening
		}
		if s.needsLambda() {
			start.Lambda = calibrated.Lambda
		}
	}
	return acsc.NewModel(s.Method, start)
}
