package models

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

// A model has room for at least fewestAtoms, unless the user asks for fewer.
const fewestAtoms = 3

// Start is the way to a model's first version.
type Start struct {
	bus Bus
	given.Target
	atoms acsc.Dictionary
}

// NewStart finds a model's starting atoms in a file, which may be nil. Its errors mean that the settings cannot work.
func NewStart(b Bus, file *given.File, t given.Target) (s *Start, err error) {
	if t.Method.Atoms == 0 { // as many as usual, if a message has room for them
		t.Method.Atoms = t.Method.MostAtoms()
		for t.Method.Atoms > fewestAtoms && MessageBytes(t.Method) > b.MaxPayload() {
			t.Method.Atoms--
		}
		if file != nil {
			t.Method.Atoms = max(t.Method.Atoms, file.MostAtoms())
		}
	}
	if err := t.Method.Validate(); err != nil {
		return nil, usage.Errorf("%w", err)
	}
	if size := MessageBytes(t.Method); size > b.MaxPayload() {
		return nil, usage.Errorf("%d atoms of %d samples on %d channels need %.1f MiB in each result, and a message holds %.1f: lower --atoms or --resample, give a smaller --group, or raise the broker's max_payload",
			t.Method.Atoms, t.Method.AtomLength, t.Method.Channels, float64(size)/(1<<20), float64(b.MaxPayload())/(1<<20))
	}
	s = &Start{bus: b, Target: t}
	if file != nil {
		s.atoms, err = file.Choose(t)
	}
	return s, err
}

// MessageBytes returns what a message must hold for a model. The model itself may lie in parts, but every result has its atoms
// and their whitening.
func MessageBytes(method acsc.Settings) int {
	channels := max(method.Channels, 1)
	if method.Atoms = method.MostAtoms(); channels == 1 {
		return method.Atoms*(16*method.AtomLength+512) + 8*method.AtomLength + 8<<10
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
	if err := s.shared(model).Store(ctx, s.bus); !errors.Is(err, bus.ErrConflict) {
		return err
	}
	return nil
}

func (s *Start) shared(model *acsc.Model) *Shared {
	header := Header{Format: sharedFormat, Name: s.Name, RateHz: s.Method.Band.RateHz, Atoms: s.Method.Atoms, AtomLength: s.Method.AtomLength, Channels: s.Group}
	if len(s.Group) > 0 {
		header.Rank = s.Method.Rank
	}
	return &Shared{Header: header, Model: model}
}

// StoreFromAll has a model that files share learn from each of them in turn, by name, so that their order changes nothing.
// It passes over those that the stored model has learnt from.
func (s *Start) StoreFromAll(ctx context.Context, recordings []string, draw func(recording string) ([]acsc.Trial, error)) error {
	shared, err := Fetch(ctx, s.bus, s.Name, s.Method)
	if err != nil {
		return err
	}
	recordings = slices.Compact(slices.Sorted(slices.Values(recordings)))
	if shared == nil {
		model, err := acsc.FirstModel(ctx, s.Method, s.atoms, func() (trials []acsc.Trial, err error) {
			if s.Given() {
				trials, err = draw(recordings[0])
			}
			return trials, err
		})
		if err != nil {
			return fmt.Errorf("start the dictionary %q: %w", s.Name, err)
		}
		shared = s.shared(model)
	}
	left := slices.DeleteFunc(recordings, func(name string) bool { return slices.Contains(shared.Learnt, name) })
	for i, name := range left {
		trials, err := draw(name)
		if err == nil {
			err = shared.Model.Extend(ctx, s.Method, trials, len(left)-i)
		}
		if err != nil {
			return fmt.Errorf("learn the dictionary %q from %q: %w", s.Name, name, err)
		}
	}
	if len(left) == 0 {
		return nil
	}
	shared.Learnt = append(shared.Learnt, left...)
	return shared.Store(ctx, s.bus)
}
