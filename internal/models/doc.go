// Package models keeps the dictionaries that a pipeline's fitters share: in the broker, and in the results folder once they are idle.
package models

import (
	"context"
	"time"

	"github.com/acscflow/acscflow/internal/transport/bus"
)

// Bus is what shared models need of the broker.
type Bus interface {
	Failover() time.Duration
	Healthy() error
	MaxPayload() int
	Keys(ctx context.Context, kind string) ([]string, error)
	GetNewer(ctx context.Context, key string, known uint64) (value []byte, revision uint64, err error)
	GetJSON(ctx context.Context, key string, format int, v any) (revision uint64, err error)
	Swap(ctx context.Context, key string, value []byte, revision uint64) (next uint64, err error)
	SwapJSON(ctx context.Context, key string, v any, revision uint64) (uint64, error)
	Forget(ctx context.Context, key string, revision uint64) error
	PutParts(ctx context.Context, p *bus.Parts, data []byte) error
	AppendParts(ctx context.Context, data []byte, p bus.Parts) ([]byte, error)
	PartsIn(ctx context.Context, scope string) (counts map[string]int, err error)
	DropParts(ctx context.Context, id string) error
	Ask(ctx context.Context, subject, question string) (string, error)
	Answer(subject string, answer func(question string) string) (stop func(), err error)
}
