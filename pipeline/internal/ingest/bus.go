package ingest

import (
	"context"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
	"github.com/acscflow/acscflow/schemas"
)

// Bus is what this stage needs of the broker.
type Bus interface {
	sent.Bus
	Retry(ctx context.Context, what string, try func(context.Context) error) error
	Workers(ctx context.Context, stage string) ([]bus.Worker, error)
	PublishChunk(ctx context.Context, chunk *schemas.Chunk) error
	PublishInOrder(ctx context.Context, subject string, messages [][]byte) (stored int, err error)
	AwaitLease(ctx context.Context, key, owner string) (*bus.Lease, context.Context, error)
}
