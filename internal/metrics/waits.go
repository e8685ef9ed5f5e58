package metrics

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// Waits is work that cannot go on for now. The zero value has none.
type Waits struct {
	mu   sync.Mutex
	open map[*Wait]error
}

// Wait is one piece of work, which may have to wait.
type Wait struct {
	all      *Waits
	since    time.Time
	patience time.Duration
	listed   bool
}

// Begin starts the clock on some work. It is overdue only once Because has been called.
func (w *Waits) Begin(patience time.Duration) *Wait {
	return &Wait{all: w, since: time.Now(), patience: patience}
}

// Because states what the work waits for now.
func (w *Wait) Because(reason error) {
	w.all.mu.Lock()
	defer w.all.mu.Unlock()
	if w.all.open == nil {
		w.all.open = map[*Wait]error{}
	}
	w.all.open[w], w.listed = reason, true
}

// End says that the work is done, or given up.
func (w *Wait) End() {
	if w.listed {
		w.all.mu.Lock()
		defer w.all.mu.Unlock()
		delete(w.all.open, w)
	}
}

// Overdue returns the reason of the longest wait that has outlasted its patience, or nil.
func (w *Waits) Overdue() (err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	var longest time.Duration
	for wait, reason := range w.open {
		if waited := time.Since(wait.since); waited > wait.patience && waited > longest {
			longest, err = waited, fmt.Errorf("for %v: %w", waited.Round(time.Second), reason)
		}
	}
	return err
}

// DiskProbe finds a disk that is full or frozen before work depends on it. The zero value is healthy.
type DiskProbe struct {
	waits   Waits
	failure atomic.Pointer[error]
}

// Run calls write, which syncs a small file, a few times in each patience until the context ends.
func (p *DiskProbe) Run(ctx context.Context, patience time.Duration, write func() error) {
	defer p.failure.Store(nil)
	every(ctx, patience/4, func() {
		wait := p.waits.Begin(patience)
		defer wait.End()
		wait.Because(errors.New("the disk has not finished a write"))
		err := write()
		p.failure.Store(&err)
	})
}

// Healthy returns an error if the last write failed, or this one is overdue.
func (p *DiskProbe) Healthy() error {
	if err := p.failure.Load(); err != nil && *err != nil {
		return *err
	}
	return p.waits.Overdue()
}
