package pipeline

import (
	"context"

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
