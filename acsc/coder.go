package acsc

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/coding"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/dictionary"
	"github.com/acscflow/acscflow/acsc/internal/model"
	"github.com/acscflow/acscflow/acsc/internal/parallel"
	"github.com/acscflow/acscflow/acsc/internal/trial"
	"github.com/acscflow/acscflow/internal/buffer"
)

// Coder finds the events in trials. It keeps workspaces between calls, so it is not safe for concurrent
// use, but no result depends on an earlier call.
type Coder struct {
	settings   config.Settings
	weigher    coding.Weigher
	book       *trial.Codebook
	workers    []*worker
	statistics []trial.Statistics
	errs       []error
}

// worker is one goroutine's workspace, with the trial that it is given.
type worker struct {
	*trial.Coder
	input trial.Trial
}

// NewCoder returns a coder, or the error of Settings.Validate.
func NewCoder(s Settings) (*Coder, error) {
	resolved, err := s.resolved()
	if err != nil {
		return nil, err
	}
	weigher, err := coding.NewWeigher(resolved.Alpha, resolved.MCMCIterations, resolved.MCMCBurnIn)
	if err != nil {
		return nil, err
	}
	return &Coder{settings: resolved, weigher: weigher}, nil
}

// Code returns a code for each trial. A trial's code depends on that trial and the dictionary alone.
// If summary is not nil, what the trials say about the atoms is added to it, for Model.Fold; after an
// error it is unchanged.
func (c *Coder) Code(ctx context.Context, d Dictionary, trials []Trial, summary *Summary) ([]Code, error) {
	return c.CodeInto(ctx, nil, d, trials, summary)
}

// CodeInto is Code that overwrites the codes of an earlier call, and the slices in them. A stream that
// hands them back allocates nothing for each trial.
func (c *Coder) CodeInto(ctx context.Context, codes []Code, d Dictionary, trials []Trial, summary *Summary) ([]Code, error) {
	codes = slices.Grow(codes[:0], len(trials))[:len(trials)]
	var inner *model.Summary
	if summary != nil {
		inner = &summary.inner
	}
	if err := c.run(ctx, d.inner(), trials, codes, inner); err != nil {
		return nil, err
	}
	return codes, nil
}

// run is Code, for callers that may want no codes.
func (c *Coder) run(ctx context.Context, d dictionary.Dictionary, trials []Trial, codes []Code, summary *model.Summary) error {
	if err := c.prepare(d); err != nil {
		return err
	}
	if summary != nil && len(c.statistics) < len(trials) {
		c.statistics = append(c.statistics, make([]trial.Statistics, len(trials)-len(c.statistics))...)
	}
	err := c.each(ctx, trials, len(trials), func(w *worker, i int) error {
		if err := w.Solve(c.book, &w.input, codes == nil, ctx.Done()); err != nil {
			return err
		}
		if codes != nil {
			codes[i].set(w.Code(codes[i].Weights))
		}
		if summary != nil {
			w.Summarise(&c.statistics[i], summary.WantsBackground(i))
		}
		return nil
	})
	if err == nil && summary != nil {
		summary.Add(c.book, c.statistics[:len(trials)])
	}
	return err
}

func (c *Coder) prepare(d dictionary.Dictionary) (err error) {
	c.book, err = trial.Prepare(c.book, d, c.settings)
	return err
}

// each calls job in parallel for count trials that are spread evenly among all, and returns the first one's error.
func (c *Coder) each(ctx context.Context, trials []Trial, count int, job func(w *worker, i int) error) error {
	workers := max(min(c.settings.Workers, count), 1)
	for len(c.workers) < workers {
		c.workers = append(c.workers, &worker{Coder: trial.NewCoder(c.settings, c.weigher)})
	}
	c.errs = buffer.Zeroed(c.errs, count)
	parallel.Each(ctx, c.workers[:workers], count, func(w *worker, i int) {
		at := i * len(trials) / count
		w.input = trials[at].inner(w.input.Masked)
		if err := job(w, i); err != nil {
			c.errs[i] = fmt.Errorf("trial %d: %w", at, err)
		}
	})
	return cmp.Or(ctx.Err(), cmp.Or(c.errs...))
}
