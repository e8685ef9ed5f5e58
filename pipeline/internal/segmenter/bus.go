package segmenter

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
)

// Bus is what this stage needs of the broker.
type Bus interface {
	sent.Bus
	bus.Publisher
	Failover() time.Duration
	Attend(ctx context.Context, stage string) (leave func())
	Retry(ctx context.Context, what string, try func(context.Context) error) error
	OpenFeed(ctx context.Context, s bus.Stream, name, subject string) (f *bus.Feed, err error)
	Info(ctx context.Context, s bus.Stream) (info *jetstream.StreamInfo, err error)
	Workers(ctx context.Context, stage string) ([]bus.Worker, error)
	Tell(msg *nats.Msg)
	Listen(subject string, hear func(data []byte)) (stop func(), err error)
	Enlarge(ctx context.Context, s bus.Stream, bytes int64) error
	Offer(ctx context.Context, subject string, data []byte) bool
	PublishLarge(ctx context.Context, subject string, data []byte, stored bool) error
	NoteLive()
	DeadLetter(ctx context.Context, from bus.Stream, msg bus.Message, reason error) error
	Sweep(ctx context.Context, s bus.Stream, subject string, reason error) error
	TryLease(ctx context.Context, key, owner string) (*bus.Lease, context.Context, error)
	Keys(ctx context.Context, kind string) ([]string, error)
	Forget(ctx context.Context, key string, revision uint64) error
}
