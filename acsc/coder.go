package acsc

import (
	"context"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/acsc/internal/buffer"
	"github.com/acscflow/acscflow/acsc/internal/coding"
	"github.com/acscflow/acscflow/acsc/internal/config"
	"github.com/acscflow/acscflow/acsc/internal/parallel"
)

// Coder finds the events in trials. It keeps workspaces between calls, so it is not safe for concurrent
// use, but no result depends on an earlier call.
type Coder struct {
	settings   config.Settings
	weigher    coding.Weigher
	book       *codebook
	workers    []*trialCoder
	statistics []trialStatistics
	errs       []error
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
	if err := c.run(ctx, d, trials, codes, summary); err != nil {
		return nil, err
	}
	return codes, nil
}

// run is Code, for callers that may want no codes.
func (c *Coder) run(ctx context.Context, d Dictionary, trials []Trial, codes []Code, summary *Summary) error {
	if err := c.prepare(d); err != nil {
		return err
	}
	if summary != nil && len(c.statistics) < len(trials) {
		c.statistics = append(c.statistics, make([]trialStatistics, len(trials)-len(c.statistics))...)
	}
	c.errs = buffer.Zeroed(c.errs, len(trials))
	c.inParallel(ctx, len(trials), func(w *trialCoder, i int) {
		w.rough = codes == nil
		c.errs[i] = w.solve(c.book, &trials[i], ctx.Done())
		if c.errs[i] != nil {
			return
		}
		if codes != nil {
			codes[i] = w.code(codes[i])
		}
		if summary != nil {
			w.summarise(&c.statistics[i], summary.wantsBackground(i))
		}
	})
	if err := ctx.Err(); err != nil {
		return err
	}
	for i, err := range c.errs {
		if err != nil {
			return fmt.Errorf("trial %d: %w", i, err)
		}
	}
	if summary != nil {
		summary.add(c.book, c.statistics[:len(trials)])
	}
	return nil
}

// inParallel calls job for 0 to n−1, each with a workspace that no other call is using.
func (c *Coder) inParallel(ctx context.Context, n int, job func(*trialCoder, int)) {
	count := max(min(c.settings.Workers, n), 1)
	for len(c.workers) < count {
		c.workers = append(c.workers, newTrialCoder(c.settings, c.weigher))
	}
	parallel.Each(ctx, c.workers[:count], n, job)
}
