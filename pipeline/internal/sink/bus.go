package sink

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
	Retry(ctx context.Context, what string, try func(context.Context) error) error
	Holder(ctx context.Context, key string) (owner string, err error)
	TryLease(ctx context.Context, key, owner string) (*bus.Lease, context.Context, error)
	ID() string
	Attend(ctx context.Context, stage string) (leave func())
	AwaitLease(ctx context.Context, key, owner string) (*bus.Lease, context.Context, error)
	OpenFeed(ctx context.Context, s bus.Stream, name, subject string) (f *bus.Feed, err error)
	Info(ctx context.Context, s bus.Stream) (info *jetstream.StreamInfo, err error)
	DeadLetter(ctx context.Context, from bus.Stream, msg bus.Message, reason error) error
	LastHeader(ctx context.Context, s bus.Stream) (header nats.Header, err error)
	PublishAll(ctx context.Context, msgs []nats.Msg) error
	Tell(msg *nats.Msg)
}
