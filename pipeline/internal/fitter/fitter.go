// Package fitter is the third stage: it codes trials, and improves the shared dictionaries.
package fitter

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/cutting/segment"
	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

// Stage codes batches of trials with the newest dictionary, and improves that dictionary.
// Any number may run at once. One holds nothing that cannot be lost.
type Stage struct {
	Bus      Bus
	Settings *settings.Settings

	owner    string
	queue    *jobQueue
	parked   parking
	models   map[string]*model
	coders   map[atomShape]*acsc.Coder
	codes    []acsc.Code         // reused
	previews map[string]*preview // by recording
	learning *learning
	warnedAt time.Time

	working sync.Mutex
	settled bool // under working
}

// A batch of less than smallBatch bytes takes little longer to code than to fetch. In a crowd of live ones, the next is fetched meanwhile.
const smallBatch = 128 << 10

// atomShape is what the coder of a model depends on.
type atomShape struct {
	channels, length int
	band             acsc.Band
}

// unusable marks what is wrong with one batch, rather than with the fitter.
type unusable struct{ error }

func (u unusable) Unwrap() error { return u.error }

// Run works until the context ends.
func (f *Stage) Run(ctx context.Context) (err error) {
	f.owner, f.models, f.coders, f.previews = rand.Text(), map[string]*model{}, map[atomShape]*acsc.Coder{}, map[string]*preview{}
	if f.queue, err = openJobQueue(ctx, f.Bus); err != nil {
		return err
	}
	defer f.queue.close()
	defer f.Bus.Attend(ctx, "fitter")()
	defer f.stopLearning()
	f.parked.byKey = map[lineKey]*line{}
	for {
		if err := f.takeNext(ctx); err != nil {
			return err
		}
		if err := f.tryParked(ctx); err != nil {
			return err
		}
		f.forgetIdleModels()
	}
}

// Settle returns once the fitter has learnt from the batches that it has acked. It then goes on as a new fitter would,
// from the models as they are stored. It may be called from another goroutine.
func (f *Stage) Settle() {
	f.working.Lock()
	defer f.working.Unlock()
	f.settled = true
}

// takeNext waits for a job from the queue, at most until a parked one is due, and handles or parks it.
func (f *Stage) takeNext(ctx context.Context) error {
	wait := time.Second
	if l, at := f.parked.next(f.queue.crowded); l != nil {
		wait = min(time.Until(at), wait)
	}
	if f.shouldPause(ctx) {
		return f.queue.pause(ctx, min(wait, coldStartPoll))
	}
	j, err := f.queue.next(ctx, wait)
	if j == nil {
		return err
	}
	if f.queue.crowded && j.bytes < smallBatch && f.Bus.LiveIsFlowing(ctx) {
		f.queue.ask()
	}
	l := f.parked.add(j)
	if len(l.jobs) > 1 || f.isNewcomer(j) && f.Bus.LiveIsFlowing(ctx) {
		return nil
	}
	return f.try(ctx, l)
}

// tryParked tries one parked job, if one is due, so that the queue's next job never waits for more.
func (f *Stage) tryParked(ctx context.Context) error {
	if l := f.learning; l != nil && l.over() && !l.noticed {
		l.noticed = true
		f.parked.hurry(l.line)
	}
	l, at := f.parked.next(f.queue.crowded)
	began := time.Now()
	if l == nil || at.After(began) {
		return nil
	}
	err := f.try(ctx, l)
	if f.Bus.LiveIsFlowing(ctx) {
		f.parked.restAfter(time.Since(began))
	}
	return err
}

// try handles a line's first job, unless that has to wait for its dictionary.
func (f *Stage) try(ctx context.Context, l *line) error {
	f.working.Lock()
	defer f.working.Unlock()
	if f.settled {
		clear(f.models)
		f.settled = false
	}
	j := l.jobs[0]
	err := f.handle(ctx, j)
	if errors.Is(err, errColdStart) {
		l.soon, l.lookAt = errors.Is(err, errLearning), time.Now().Add(coldStartPoll)
		if f.learning != nil && f.learning.line == nil {
			f.learning.line = l
		}
		return nil
	}
	if bad := (unusable{}); errors.As(err, &bad) && ctx.Err() == nil {
		err = f.queue.reject(ctx, j, bad.error)
	}
	if f.parked.advance(l); f.previews[j.batch.Recording] != nil && !f.parked.holds(j.batch.Recording) {
		delete(f.previews, j.batch.Recording)
	}
	return err
}

// portion is the trials of a batch that one model codes.
type portion struct {
	model  *model
	trials [][]schemas.Trial // each with a row for each channel
	result *schemas.Result
}

func (f *Stage) handle(ctx context.Context, j *job) error {
	frame, err := f.resultFrame(j.batch.Frame)
	if err != nil {
		return err
	}
	var portions []*portion
	byName := map[string]*portion{}
	for rows := range j.batch.Units() {
		name := f.modelName(j.batch, rows)
		if byName[name] == nil {
			m, err := f.model(ctx, f.target(name, j.batch, rows), j.batch)
			if err != nil {
				return err
			}
			byName[name] = &portion{model: m}
			portions = append(portions, byName[name])
		}
		if err := byName[name].model.suits(groupOf(rows)); err != nil {
			return err
		}
		byName[name].trials = append(byName[name].trials, rows)
	}
	if err := f.queue.attempt(ctx, j, func() error { return f.codeAll(ctx, frame, portions) }); err != nil {
		return err
	}
	for _, s := range portions {
		if err := f.publish(ctx, s.result); err != nil {
			return err
		}
	}
	if err := f.queue.ack(ctx, j); err != nil {
		return err
	}
	for _, s := range portions {
		if err := s.model.learn(ctx, f.Bus); err != nil {
			return err
		}
	}
	return nil
}

// resultFrame adds the fitter's settings to the segmenter's.
func (f *Stage) resultFrame(frame schemas.Frame) (schemas.Frame, error) {
	values := map[string]string{}
	if err := json.Unmarshal([]byte(frame.Settings), &values); err != nil || values == nil || frame.AtomLength > grid.LongestAtom {
		return frame, unusable{errors.New("the batch's settings are not a segmenter's")}
	}
	maps.Copy(values, f.Settings.Fitting())
	text, err := json.Marshal(values)
	frame.Settings = string(text)
	return frame, err
}

func (f *Stage) codeAll(ctx context.Context, frame schemas.Frame, portions []*portion) error {
	for _, s := range portions {
		if err := f.code(ctx, frame, s); err != nil {
			return err
		}
	}
	return nil
}

func (f *Stage) code(ctx context.Context, frame schemas.Frame, s *portion) (err error) {
	shape := atomShape{len(s.trials[0]), int(frame.AtomLength), acsc.Band{RateHz: frame.FitRateHz(), LowHz: frame.LowHz, HighHz: frame.HighHz}}
	if f.coders[shape] == nil {
		if len(f.coders) >= 16 {
			clear(f.coders)
		}
		if f.coders[shape], err = acsc.NewCoder(f.Settings.MethodIn(frame.AtomLength, shape.channels, shape.band)); err != nil {
			return unusable{err}
		}
	}
	trials := make([]acsc.Trial, len(s.trials))
	for i, t := range s.trials {
		trials[i] = segment.ForCoding(t, frame.FitRateHz(), f.Settings.PerChannel)
	}
	began := time.Now()
	dictionary, err := f.dictionaryFor(ctx, s.model, frame.Recording, trials)
	if err != nil {
		return unusable{fmt.Errorf("measure its background: %w", err)}
	}
	if f.codes, err = f.coders[shape].CodeInto(ctx, f.codes, dictionary, trials, s.model.summary); err != nil {
		return unusable{fmt.Errorf("code its trials: %w", err)}
	}
	metrics.CodingSeconds.Add(time.Since(began).Seconds())
	metrics.TrialsCoded.Add(float64(len(trials) * shape.channels))

	result := &schemas.Result{Frame: frame, Model: s.model.Name, DictionaryVersion: s.model.Version, Lambda: s.model.dictionary.Lambda}
	result.Atoms = f.labelled(resultAtoms(s.model.dictionary), s)
	if rows := s.trials[0]; rows[0].Group != "" {
		describeGroup(result, rows, s.model.dictionary, f.Settings.Method.Rank)
	}
	meter := newMeter(s.model.dictionary, result)
	for i := range f.codes {
		values := measured(meter, &trials[i], &f.codes[i])
		result.Trials = append(result.Trials, codedRows(s.trials[i], &f.codes[i], values, s.model.dictionary, f.Settings.Stride(frame.AtomLength))...)
	}
	s.result = result
	return nil
}

func (f *Stage) publish(ctx context.Context, result *schemas.Result) error {
	err := bus.PublishSplit(ctx, f.Bus, schemas.ResultsSubject(result.Recording), false, result.Trials, func(part []schemas.CodedTrial, _ bool) ([]byte, error) {
		result.Trials = part
		return result.Encode()
	})
	if errors.Is(err, bus.ErrTooLarge) {
		return unusable{err}
	}
	return err
}
