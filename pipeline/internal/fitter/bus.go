package fitter

import (
	"context"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/models"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
)

// Bus is what this stage needs of the broker.
type Bus interface {
	models.Bus
	sent.Bus
	bus.Publisher
	Attend(ctx context.Context, stage string) (leave func())
	FitterQueue(ctx context.Context) (consumer jetstream.Consumer, err error)
	HandBack(request jetstream.MessageBatch)
	Whole(ctx context.Context, queue bus.Stream, header nats.Header, head []byte) ([]byte, error)
	Release(ctx context.Context, queue bus.Stream, header nats.Header) error
	Stranded(ctx context.Context) (*jetstream.RawStreamMsg, error)
	Requeue(ctx context.Context, msg *jetstream.RawStreamMsg) error
	DeadLetter(ctx context.Context, from bus.Stream, msg bus.Message, reason error) error
	Info(ctx context.Context, s bus.Stream) (info *jetstream.StreamInfo, err error)
	FullOfParts(ctx context.Context, queue bus.Stream) (bool, error)
	LiveIsFlowing(ctx context.Context) bool
	TryLease(ctx context.Context, key, owner string) (*bus.Lease, context.Context, error)
}
