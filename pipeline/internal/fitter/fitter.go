// Package fitter is the third stage: it codes trials, and improves the shared dictionaries.
package fitter

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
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
	parked   []*job // waiting for a first dictionary
	models   map[string]*model
	coders   map[atomShape]*acsc.Coder
	codes    []acsc.Code         // reused
	previews map[string]*preview // by recording
	learning *learning
	warnedAt time.Time

	working sync.Mutex
	settled bool // under working
}

type atomShape struct{ channels, length int }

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
	for retriedAt := time.Now(); ; {
		wait := time.Second
		if len(f.parked) > 0 {
			wait = coldStartPoll
		}
		var j *job
		learning := f.isLearning()
		if f.shouldPause(ctx) {
			err = f.queue.pause(ctx, coldStartPoll)
		} else {
			j, err = f.queue.next(ctx, wait)
		}
		if err != nil {
			return err
		}
		var due []*job
		if time.Since(retriedAt) >= coldStartPoll || learning && !f.isLearning() {
			due, f.parked, retriedAt = f.parked, nil, time.Now()
		}
		if j != nil {
			due = append(due, j)
		}
		if err := f.work(ctx, due); err != nil {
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

// work handles the jobs that have their dictionaries, in order, and parks the others.
func (f *Stage) work(ctx context.Context, jobs []*job) error {
	f.working.Lock()
	defer f.working.Unlock()
	if f.settled {
		clear(f.models)
		f.settled = false
	}
	for _, j := range jobs {
		err := errColdStart
		if awaitsTurn := j.soon && f.isLearning(); !awaitsTurn && !slices.ContainsFunc(f.parked, j.follows) {
			err = f.handle(ctx, j)
			j.soon = errors.Is(err, errLearning)
		}
		var bad unusable
		switch {
		case errors.Is(err, errColdStart):
			f.parked, err = append(f.parked, j), nil
		case errors.As(err, &bad) && ctx.Err() == nil:
			err = f.queue.reject(ctx, j, bad.error)
		}
		if err != nil {
			return err
		}
	}
	f.forgetPreviews()
	return nil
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
	shape := atomShape{len(s.trials[0]), int(frame.AtomLength)}
	if f.coders[shape] == nil {
		if len(f.coders) >= 8 {
			clear(f.coders)
		}
		if f.coders[shape], err = acsc.NewCoder(f.Settings.MethodIn(frame.AtomLength, shape.channels, acsc.Band{})); err != nil {
			return unusable{err}
		}
	}
	trials := make([]acsc.Trial, len(s.trials))
	for i, t := range s.trials {
		trials[i] = segment.ForCoding(t, frame.FitRateHz(), f.Settings.PerChannel)
	}
	began := time.Now()
	if f.codes, err = f.coders[shape].CodeInto(ctx, f.codes, s.model.dictionary, trials, s.model.summary); err != nil {
		return unusable{fmt.Errorf("code its trials: %w", err)}
	}
	metrics.CodingSeconds.Add(time.Since(began).Seconds())
	metrics.TrialsCoded.Add(float64(len(trials) * shape.channels))

	result := &schemas.Result{Frame: frame, Model: s.model.Name, DictionaryVersion: s.model.Version, Lambda: s.model.dictionary.Lambda}
	result.Atoms = resultAtoms(s.model.dictionary)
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
