package fitter

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

const coldStartPoll = 100 * time.Millisecond

var (
	errColdStart   = errors.New("the model has no dictionary yet")
	errNeedsSignal = errors.New("the first model needs trials")
	// errLearning is a cold start that needs no more signal.
	errLearning = fmt.Errorf("%w: it is being learnt", errColdStart)
)

// learning is a first dictionary that is learnt in the background, so that other recordings flow on. A fitter has one at a time.
type learning struct {
	model  string
	err    error
	done   chan struct{}
	cancel context.CancelFunc

	line    *line // that waits for it
	noticed bool  // that it is over
}

func (l *learning) over() bool {
	select {
	case <-l.done:
		return true
	default:
		return false
	}
}

// startModel stores a model's first version if it can at once, and returns errColdStart if that has to wait.
func (f *Stage) startModel(ctx context.Context, target given.Target, batch *schemas.Batch) error {
	name := target.Name
	if l := f.learning; l != nil && l.model == name {
		if !l.over() {
			return errLearning
		}
		f.learning = nil
		if l.err != nil {
			return l.err
		}
	}
	if seen := f.previews[batch.Recording]; seen != nil && seen.ripe == name && f.isLearning() {
		return errLearning
	}
	if restored, err := f.restore(ctx, name); restored || err != nil {
		return err
	}
	start, err := models.NewStart(f.Bus, f.Settings.Dictionary, target)
	if err != nil {
		return f.blame(ctx, err)
	}
	if err := storeStart(ctx, start, func() ([]acsc.Trial, error) { return nil, errNeedsSignal }); !errors.Is(err, errNeedsSignal) {
		return err
	}
	switch elsewhere, err := f.Bus.Leased(ctx, bus.Key(bus.LearningKind, name)); {
	case err != nil:
		return err
	case elsewhere:
		return errLearning
	}
	trials, err := f.warmUp(ctx, target, batch)
	if err != nil {
		return err
	}
	f.previews[batch.Recording].ripe = name
	return f.startLearning(ctx, name, target.Method, start, trials)
}

// restore gets back the model of a recording that had finished.
func (f *Stage) restore(ctx context.Context, name string) (bool, error) {
	restored, err := models.Restore(ctx, f.Bus, name)
	if !errors.Is(err, models.ErrNoShelf) {
		return restored, err
	}
	if time.Since(f.warnedAt) > time.Minute {
		f.warnedAt = time.Now()
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "awaiting_sink").Err(err).Str("model", name).Msg("waiting for the sink, whose folder holds the dictionaries of earlier recordings")
	}
	return false, errColdStart
}

// startLearning returns errLearning, whether it is this fitter's turn or not.
func (f *Stage) startLearning(ctx context.Context, name string, method acsc.Settings, start *models.Start, trials []acsc.Trial) error {
	if f.isLearning() {
		return errLearning
	}
	lease, _, err := f.Bus.TryLease(ctx, bus.Key(bus.LearningKind, name), f.owner)
	if err != nil {
		return err
	} else if lease == nil {
		return errLearning
	}
	l := &learning{model: name, done: make(chan struct{})}
	ctx, l.cancel = context.WithCancel(ctx)
	f.learning = l
	go func() {
		defer f.queue.wakeUp()
		defer close(l.done)
		defer l.cancel()
		defer lease.Release()
		var stored *models.Shared // by the lease's last holder
		if stored, l.err = models.Fetch(ctx, f.Bus, name, method); stored == nil && l.err == nil {
			zerolog.Ctx(ctx).Info().Str("model", name).Int("trials", len(trials)).Msg("learning the first dictionary")
			l.err = storeStart(ctx, start, func() ([]acsc.Trial, error) { return trials, nil })
		}
	}()
	return errLearning
}

func (f *Stage) isLearning() bool { return f.learning != nil && !f.learning.over() }

func (f *Stage) stopLearning() {
	if f.learning != nil {
		f.learning.cancel()
		<-f.learning.done
	}
}

// blame decides whose fault it is that a batch and the settings do not suit each other. Until they have suited one,
// it is probably the settings', and the fitter stops. After that, other recordings must flow on.
func (f *Stage) blame(ctx context.Context, mismatch error) error {
	if stored, err := models.FetchAll(ctx, f.Bus); err == nil && len(stored) > 0 {
		return unusable{mismatch}
	}
	return mismatch
}

// storeStart blames the batch for any failure, since the bus outlasts those of the broker.
func storeStart(ctx context.Context, start *models.Start, draw func() ([]acsc.Trial, error)) error {
	if err := start.Store(ctx, draw); err != nil {
		return unusable{err}
	}
	return nil
}

// isNewcomer reports that a job probably has no dictionary yet: this fitter has none for it, and its recording has only begun.
func (f *Stage) isNewcomer(j *job) bool {
	for rows := range j.batch.Units() {
		return f.models[f.modelName(j.batch, rows)] == nil && float64(rows[0].CoreStart)/j.batch.FitRateHz() < 2*f.Settings.WarmUp.Seconds()
	}
	return false
}

// shouldPause reports that a first dictionary is about to come. Taking more batches meanwhile would leave each fitter
// at a different time in the recording, and the shared atoms torn between them. Live signal cannot wait for that,
// and beside it the segmenters hold files back instead.
func (f *Stage) shouldPause(ctx context.Context) bool {
	last := f.parked.last
	if len(f.parked.lines) == 0 {
		return false
	}
	coming := f.isLearning() || last.soon && last.seconds >= 2*f.Settings.WarmUp.Seconds()
	return coming && (last.bytes >= previewBytes || !f.Bus.LiveIsFlowing(ctx))
}
