package acsc

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/acscflow/acscflow/acsc/internal/coding/workset"
)

// Coder finds the events in trials. It keeps workspaces between calls, so it is not safe for concurrent
// use, but no result depends on an earlier call.
type Coder struct {
	settings Settings
	weigher  weigher
	book     *codebook
	workers  []*trialCoder
	lessons  []lesson
	errs     []error
}

// NewCoder returns a coder, or the error of Settings.Validate.
func NewCoder(s Settings) (*Coder, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	s = s.withDefaults()
	weigher, err := newWeigher(s)
	if err != nil {
		return nil, err
	}
	return &Coder{settings: s, weigher: weigher}, nil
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
	if summary != nil && len(c.lessons) < len(trials) {
		c.lessons = append(c.lessons, make([]lesson, len(trials)-len(c.lessons))...)
	}
	c.errs = zeroed(c.errs, len(trials))
	c.inParallel(ctx, len(trials), func(w *trialCoder, i int) {
		if c.errs[i] = w.solve(c.book, &trials[i], ctx.Done()); c.errs[i] != nil {
			return
		}
		if codes != nil {
			codes[i] = w.code(codes[i])
		}
		if summary != nil {
			w.teach(&c.lessons[i])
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
		summary.add(d, c.settings.AtomLength, c.lessons[:len(trials)])
	}
	return nil
}

// inParallel calls job for 0 to n−1, each with a workspace that no other call is using.
func (c *Coder) inParallel(ctx context.Context, n int, job func(*trialCoder, int)) {
	count := max(min(c.settings.Workers, n), 1)
	for len(c.workers) < count {
		c.workers = append(c.workers, newTrialCoder(c.settings, c.weigher))
	}
	var next atomic.Int64
	work := func(w *trialCoder) {
		for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
			job(w, i)
		}
	}
	var group sync.WaitGroup
	for _, w := range c.workers[1:count] {
		group.Go(func() { work(w) })
	}
	work(c.workers[0])
	group.Wait()
}

// codebook is a dictionary prepared for coding. The workers share it.
type codebook struct {
	*workset.Atoms
	ids, peaks []int
	lambda     float64
	// tallest is the largest magnitude in any atom.
	tallest float64
}

// prepare makes the codebook for d, unless it has the same atoms as the last one.
func (c *Coder) prepare(d Dictionary) error {
	if err := d.check(c.settings.AtomLength); err != nil {
		return err
	}
	if !c.book.holds(d.Atoms) {
		c.book = &codebook{Atoms: workset.NewAtoms(waveformsOf(d.Atoms))}
		for _, atom := range d.Atoms {
			peak := atom.PeakIndex()
			c.book.ids, c.book.peaks = append(c.book.ids, atom.ID), append(c.book.peaks, peak)
			c.book.tallest = max(c.book.tallest, math.Abs(atom.Waveform[peak]))
		}
	}
	c.book.lambda = d.Lambda
	return nil
}

func (b *codebook) holds(atoms []Atom) bool {
	if b == nil || len(b.ids) != len(atoms) {
		return false
	}
	for k, atom := range atoms {
		if atom.ID != b.ids[k] || atom.PeakIndex() != b.peaks[k] || !slices.Equal(atom.Waveform, b.Atom(k)) {
			return false
		}
	}
	return true
}

// peakOf returns the sample on which an activation's atom peaks.
func (b *codebook) peakOf(a workset.Activation) int { return a.Onset + b.peaks[a.Atom] }
