package models

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

const (
	sharedFormat = 1
	keyKind      = "model"
)

// Header describes a shared model. It is stored as one line of JSON, ahead of the model's own encoding.
type Header struct {
	Format     int     `json:"format"`
	Name       string  `json:"name"`
	Version    int64   `json:"version"`
	RateHz     float64 `json:"rate_hz"`
	Atoms      int     `json:"atoms"`
	AtomLength int     `json:"atom_length"`
	// A group's model has its channels, in order, and its rank.
	Channels []string `json:"channels,omitempty"`
	Rank     int      `json:"rank,omitempty"`
	// Learnt lists the files that a model learnt from before it coded any. Such a model learns no more while it codes.
	Learnt []string `json:"learnt,omitempty"`
}

// Shared is one version of a model that all fitters use and improve.
type Shared struct {
	Header
	Model *acsc.Model

	revision uint64
}

// Fetch returns a model's newest version, or nil if it has none.
func Fetch(ctx context.Context, b Bus, name string, method acsc.Settings) (*Shared, error) {
	return FetchNewer(ctx, b, name, method, nil)
}

// FetchNewer is Fetch, but also returns nil if the version that the caller has, if any, is still the stored one.
func FetchNewer(ctx context.Context, b Bus, name string, method acsc.Settings, have *Shared) (*Shared, error) {
	var known uint64
	if have != nil {
		known = have.revision
	}
	value, revision, err := getNewer(ctx, b, bus.Key(keyKind, name), known)
	if err != nil || revision == 0 {
		return nil, err
	}
	s := &Shared{revision: revision}
	return s, s.decode(value, method)
}

// FetchAll returns every model, for looking at.
func FetchAll(ctx context.Context, b Bus) ([]*Shared, error) {
	keys, err := b.Keys(ctx, keyKind)
	if err != nil {
		return nil, err
	}
	var all []*Shared
	for _, key := range keys {
		value, revision, err := get(ctx, b, key)
		if err != nil {
			return nil, err
		}
		if revision == 0 { // it went to the shelf meanwhile
			continue
		}
		s := &Shared{revision: revision}
		if err := s.decode(value, acsc.Settings{}); err != nil {
			return nil, err
		}
		all = append(all, s)
	}
	return all, nil
}

func (s *Shared) decode(value []byte, method acsc.Settings) (err error) {
	header, model, _ := bytes.Cut(value, []byte("\n"))
	if err := json.Unmarshal(header, &s.Header); err != nil || s.Format != sharedFormat {
		return fmt.Errorf("the broker holds a dictionary in format %d, and this release reads %d: upgrade acscflow", s.Format, sharedFormat)
	}
	method.Atoms, method.AtomLength, method.Channels, method.Rank = s.Atoms, s.AtomLength, len(s.Channels), s.Rank
	if s.Model, err = acsc.UnmarshalModel(method, model); err != nil {
		return fmt.Errorf("read the broker's dictionary %q: %w", s.Name, err)
	}
	return nil
}

// Store makes s the next version. It returns bus.ErrConflict if another came first; s must then be dropped.
func (s *Shared) Store(ctx context.Context, b Bus) error {
	s.Version++
	header, err := json.Marshal(s.Header)
	if err != nil {
		return err
	}
	model, err := s.Model.MarshalBinary()
	if err != nil {
		return err
	}
	s.revision, err = swap(ctx, b, bus.Key(keyKind, s.Name), bytes.Join([][]byte{header, model}, []byte("\n")), s.revision)
	return err
}
