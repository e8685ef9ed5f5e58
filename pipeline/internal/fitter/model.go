package fitter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

const (
	// A fitter that has seen no sign of another looks for a newer dictionary only this often.
	trustedFor = time.Second
	idleModel  = 15 * time.Minute
)

// model is a fitter's copy of a shared model, and what it has learnt for it since.
type model struct {
	*models.Shared
	method     acsc.Settings
	dictionary acsc.Dictionary
	summary    *acsc.Summary // nil if frozen
	checkedAt  time.Time
	usedAt     time.Time
	contended  bool
	// backgrounds is by recording, for a model that several share.
	backgrounds map[string]*ownBackground
}

// model returns the newest version of a model, or errColdStart if it has none yet.
func (f *Stage) model(ctx context.Context, target given.Target, batch *schemas.Batch) (*model, error) {
	name := target.Name
	m := f.models[name]
	if m == nil {
		m = &model{method: target.Method}
		if !f.Settings.Freeze {
			m.summary = new(acsc.Summary)
		}
	}
	if m.Shared == nil || m.summary != nil && (m.contended || f.queue.shared || time.Since(m.checkedAt) > trustedFor) {
		if err := m.refresh(ctx, f.Bus, name); err != nil {
			return nil, err
		}
	}
	if m.Shared == nil {
		if err := f.startModel(ctx, target, batch); err != nil {
			return nil, err
		}
		if err := m.refresh(ctx, f.Bus, name); err != nil || m.Shared == nil {
			return nil, cmp.Or(err, errColdStart)
		}
	}
	if int64(m.AtomLength) != batch.AtomLength {
		return nil, unusable{fmt.Errorf("it is cut for atoms of %d samples, and the model %q has %d: give --resample with --model", batch.AtomLength, name, m.AtomLength)}
	}
	if len(m.Learnt) > 0 {
		m.summary = nil
	}
	m.usedAt, f.models[name] = time.Now(), m
	return m, nil
}

func (f *Stage) modelName(batch *schemas.Batch, rows []schemas.Trial) string {
	return f.Settings.ModelName(batch.FamilyName(), rows[0].Channel, rows[0].Group, batch.FitRateHz())
}

func (f *Stage) target(name string, batch *schemas.Batch, rows []schemas.Trial) given.Target {
	band := acsc.Band{RateHz: batch.FitRateHz(), LowHz: batch.LowHz, HighHz: batch.HighHz}
	return given.Target{Name: name, Channel: rows[0].Channel, Group: groupOf(rows), Method: f.Settings.MethodIn(batch.AtomLength, len(rows), band)}
}

// suits refuses the trials of other channels than the model's.
func (m *model) suits(group []string) error {
	if slices.Equal(m.Channels, group) {
		return nil
	}
	return unusable{usage.Errorf("the model %q was made for the channels %s, and this group has %s: give it another --model or --recording",
		m.Name, recording.List(m.Channels, 8), recording.List(group, 8))}
}

func (f *Stage) forgetIdleModels() {
	maps.DeleteFunc(f.models, func(_ string, m *model) bool {
		maps.DeleteFunc(m.backgrounds, func(_ string, own *ownBackground) bool { return time.Since(own.usedAt) > idleModel })
		return time.Since(m.usedAt) > idleModel
	})
}

// refresh keeps our copy of an unchanged version, which is more precise than the stored one:
// a lone fitter's results must not depend on when it happened to look.
func (m *model) refresh(ctx context.Context, b Bus, name string) error {
	newest, err := models.FetchNewer(ctx, b, name, m.method, m.Shared)
	if err != nil {
		return err
	}
	if m.checkedAt = time.Now(); newest != nil && (m.Shared == nil || newest.Version != m.Version) {
		m.contended = m.Shared != nil || m.contended
		m.Shared, m.dictionary = newest, newest.Model.Dictionary()
	}
	return nil
}

// learn folds the summary into the shared model by compare-and-set. A fitter that loses twice keeps it for the next batch.
func (m *model) learn(ctx context.Context, b Bus) error {
	if m.summary == nil || !m.Model.Due(m.summary) {
		return nil
	}
	name := m.Name
	for range 2 {
		if m.contended {
			if err := m.refresh(ctx, b, name); err != nil || m.Shared == nil {
				return err
			}
		}
		if err := m.Model.Fold(m.summary); err != nil {
			return fmt.Errorf("update the dictionary %q: %w", name, err)
		}
		switch err := m.Store(ctx, b); {
		case err == nil:
			metrics.Folds.Inc()
			m.summary.Reset()
			m.dictionary, m.checkedAt = m.Model.Dictionary(), time.Now()
			return nil
		case !errors.Is(err, bus.ErrConflict):
			return err
		}
		metrics.FoldConflicts.Inc()
		m.Shared, m.contended = nil, true
	}
	return nil
}
