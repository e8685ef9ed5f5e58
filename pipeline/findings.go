package pipeline

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"

	"github.com/acscflow/acscflow/internal/results/ledger"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// Handler takes a [Sink]'s findings, one call at a time. The pipeline waits for it. An error stops the sink, and leaves the
// findings in the broker for the next one.
//
// A sink hands each trial over once. One that is started again may repeat the last ones, and an event's ID tells such a repeat.
// With several fitters, calls may be out of the signal's order.
type Handler func(ctx context.Context, found Findings) error

// Findings is what some trials of one recording held.
type Findings struct {
	// Events are as in the events table. There may be none. They are the handler's to keep.
	Events []schemas.Event
	// Result has the trials' weights and activations, and the atoms that coded them. It must not be changed, or kept after the call.
	Result *schemas.Result
}

// Validate returns an error if the sink has nowhere to put results, or an impossible limit.
func (s *Sink) Validate() error {
	switch {
	case s == nil || s.Dir == "" && s.Handle == nil:
		return usage.Errorf("say where the results go: give the Sink a Dir, a Handle function, or both")
	case s.RollEvery < 0 || s.RollBytes < 0:
		return usage.Errorf("the Sink's RollEvery or RollBytes is negative: leave them zero for the defaults")
	}
	return nil
}

func (s *Sink) keepsTables() bool { return s.Dir != "" || s.Handle == nil }

// leaseOwner names the folder, whose lock keeps out a second sink on it: so a restart need not wait for the lease.
func (s *Sink) leaseOwner() string {
	if !s.keepsTables() {
		return rand.Text()
	}
	host, _ := os.Hostname()
	folder, _ := filepath.Abs(s.Dir)
	return host + ":" + folder
}

// handOver gives the handler what is new in a result.
func (s *Sink) handOver(ctx context.Context, entry *ledger.Entry) error {
	if s.Handle == nil || len(entry.Trials) == 0 {
		return nil
	}
	if err := s.Handle(ctx, Findings{Events: entry.AppendEvents(nil), Result: entry.Result}); err != nil {
		return fmt.Errorf("handle the findings in %q: %w", entry.Recording, err)
	}
	return nil
}
