package models

import (
	"context"
	"errors"
	"fmt"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// Start is the way to a model's first version.
type Start struct {
	bus Bus
	given.Target
	atoms acsc.Dictionary
}

// NewStart finds a model's starting atoms in a file, which may be nil. Its errors mean that the settings cannot work.
func NewStart(b Bus, file *given.File, t given.Target) (s *Start, err error) {
	if err := t.Method.Validate(); err != nil {
		return nil, usage.Errorf("%w", err)
	}
	if size := MessageBytes(t.Method); size > b.MaxPayload() {
		return nil, usage.Errorf("%d atoms of %d samples on %d channels need %.1f MiB of shared state, and a message holds %.1f: lower --atoms or --resample, give a smaller --group, or raise the broker's max_payload",
			t.Method.Atoms, t.Method.AtomLength, t.Method.Channels, float64(size)/(1<<20), float64(b.MaxPayload())/(1<<20))
	}
	s = &Start{bus: b, Target: t}
	if file != nil {
		s.atoms, err = file.Choose(t)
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
func (s *Start) Given() bool { return len(s.atoms.Atoms) > 0 }

// Store makes the first model, from what draw returns if it needs signal, and stores it as version 1 unless the model exists by then.
func (s *Start) Store(ctx context.Context, draw func() ([]acsc.Trial, error)) error {
	if _, revision, err := get(ctx, s.bus, bus.Key(keyKind, s.Name)); err != nil || revision > 0 {
		return err
	}
	model, err := acsc.FirstModel(ctx, s.Method, s.atoms, draw)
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
