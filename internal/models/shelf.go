package models

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	// IdleModelsKept stay in the broker, beside those in use.
	IdleModelsKept = 32

	shelfSubject = "acsc.shelf"
	shelfKey     = "shelf" // exists once a model may be on the shelf
	shelfFormat  = 1
	restored     = "restored"
	notShelved   = "none"
)

// ErrNoShelf means that a model may be on the shelf, and no sink says whether it is.
var ErrNoShelf = errors.New("no sink answers")

// Shelf moves the models of finished recordings from the broker to the results folder, and back if a recording goes on.
// Deleting them would not do: a model that started again would give its version and atom numbers a second meaning.
type Shelf struct {
	bus Bus
	dir string // empty if there is no folder, and so nothing is moved

	mu     sync.Mutex
	usedAt map[string]time.Time // by key
	marked bool
}

// NewShelf returns the shelf of a results folder.
func NewShelf(b Bus, results string) *Shelf {
	s := &Shelf{bus: b, usedAt: map[string]time.Time{}}
	if results != "" {
		s.dir = store.DictionariesPath(results)
	}
	return s
}

// Used keeps a model in the broker for a while.
func (s *Shelf) Used(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.dir != "" {
		s.usedAt[bus.Key(keyKind, name)] = time.Now()
	}
}

// Keep answers fitters and moves idle models, until the context ends.
func (s *Shelf) Keep(ctx context.Context) {
	log := zerolog.Ctx(ctx)
	stop, err := s.bus.Answer(shelfSubject, func(name string) string {
		answer, err := s.restore(ctx, bus.Key(keyKind, name))
		if err != nil {
			return err.Error()
		}
		return answer
	})
	if err != nil { // the connection is closed
		return
	}
	defer stop()
	for bus.Sleep(ctx, s.bus.Failover()) == nil {
		if s.dir == "" || s.bus.Healthy() != nil {
			continue
		}
		if err := s.shelveIdle(ctx); err != nil && ctx.Err() == nil {
			log.Warn().Str(usage.CodeKey, "cannot_shelve").Err(err).Msg("cannot move idle dictionaries to the results folder; they stay in the broker")
		}
	}
}

func (s *Shelf) shelveIdle(ctx context.Context) error {
	keys, err := s.bus.Keys(ctx, keyKind)
	if err != nil {
		return err
	}
	idle := s.idle(keys)
	for _, key := range idle[:max(len(idle)-IdleModelsKept, 0)] {
		if err := s.shelve(ctx, key); err != nil {
			return err
		}
	}
	return nil
}

// idle returns the keys that have not been used lately, the longest unused first. It forgets those that are gone.
func (s *Shelf) idle(keys []string) (idle []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	usedAt := make(map[string]time.Time, len(keys))
	for _, key := range keys {
		at, known := s.usedAt[key]
		if !known {
			at = time.Now()
		}
		if time.Since(at) > 3*s.bus.Failover() {
			idle = append(idle, key)
		}
		usedAt[key] = at
	}
	s.usedAt = usedAt
	slices.SortFunc(idle, func(a, b string) int { return usedAt[a].Compare(usedAt[b]) })
	return idle
}

// shelve leaves a model in the broker if a fitter changes it meanwhile.
func (s *Shelf) shelve(ctx context.Context, key string) error {
	if !s.marked {
		if _, err := s.bus.SwapJSON(ctx, shelfKey, struct{ Format int }{shelfFormat}, 0); err != nil && !errors.Is(err, bus.ErrConflict) {
			return err
		}
		s.marked = true
	}
	value, revision, err := get(ctx, s.bus, key)
	if err != nil || revision == 0 {
		return err
	}
	if err := os.MkdirAll(s.dir, 0o777); err != nil {
		return err
	}
	err = store.ReplaceFile(filepath.Join(s.dir, key), func(w io.Writer) error {
		_, err := w.Write(value)
		return err
	})
	if err := errors.Join(err, store.Disk{}.SyncDir(s.dir), store.Disk{}.SyncDir(filepath.Dir(s.dir))); err != nil {
		return err
	}
	if err := s.bus.Forget(ctx, key, revision); err != nil || len(value) <= s.bus.MaxPayload() {
		return err
	}
	return dropOutdated(ctx, s.bus, key, revision-1, "")
}

func (s *Shelf) restore(ctx context.Context, key string) (answer string, err error) {
	value, err := os.ReadFile(filepath.Join(s.dir, key))
	if s.dir == "" || errors.Is(err, fs.ErrNotExist) {
		return notShelved, nil
	}
	if err == nil {
		_, err = swap(ctx, s.bus, key, value, 0)
	}
	if errors.Is(err, bus.ErrConflict) { // it is there
		err = nil
	}
	return restored, err
}

// Restore has the sink put a model that the broker lacks back from the shelf, and reports whether it was there.
func Restore(ctx context.Context, b Bus, name string) (bool, error) {
	revision, err := b.GetJSON(ctx, shelfKey, shelfFormat, new(struct{}))
	if err != nil || revision == 0 {
		return false, err
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	answer, err := b.Ask(ctx, shelfSubject, name)
	if err != nil {
		return false, fmt.Errorf("%w: %w", ErrNoShelf, err)
	}
	if answer != restored && answer != notShelved {
		return false, fmt.Errorf("%w: %s", ErrNoShelf, answer)
	}
	return answer == restored, nil
}
