// Package bus is the JetStream plumbing that the stages share: streams, back-pressure, ordered reading, state and leases.
// Calls that take a context outlast a broker's absence: they retry until the context ends.
package bus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/time/rate"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	callTimeout  = 5 * time.Second
	longestPause = time.Second
)

// Bus is a connection to a pipeline's broker. It is safe for concurrent use.
type Bus struct {
	Conn *nats.Conn
	JS   jetstream.JetStream

	id               string        // set by Join
	failover         time.Duration // set by Join
	opts             Options
	state, leases    jetstream.KeyValue
	stateStream      jetstream.Stream
	fullAt           sync.Map       // Stream to when it last had no room
	feedLimit        rate.Sometimes // of the warning
	peekable         sync.Map       // Stream to its handle
	failing, blocked metrics.Waits  // calls that are being repeated; messages that wait for room

	chains     atomic.Bool  // the raw queue has no replicas, which after a restart could disagree on its last message's name
	chainAfter atomic.Int64 // Unix nanoseconds

	rawGate, trialsGate gate
	live                liveSignal

	batches     aside[[]byte]
	samples     aside[*[]float64] // a chunk's channels, end to end
	spareBlocks sync.Pool
}

// Dial connects without changing anything on the broker. With patient, it waits for one to appear.
func Dial(ctx context.Context, opts Options, name string, patient bool) (*Bus, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	log := zerolog.Ctx(ctx)
	for attempt := 0; ; attempt++ {
		conn, err := nats.Connect(opts.URL, opts.natsOptions(name, log)...)
		var malformed *url.Error
		switch {
		case err == nil:
			js, err := jetstream.New(conn, jetstream.WithPublishAsyncTimeout(callTimeout))
			b := &Bus{Conn: conn, JS: js, opts: opts, failover: opts.Failover}
			b.feedLimit.Interval = time.Minute
			b.rawGate.turn, b.trialsGate.turn = make(chan struct{}, 1), make(chan struct{}, 1)
			return b, err
		case errors.As(err, &malformed): // its text would repeat a password
			return nil, usage.Errorf("--nats is not a URL: write nats://HOST:PORT, and percent-encode a password")
		case !absent(err):
			return nil, fmt.Errorf("cannot connect to the broker at %s: %w: check the credentials and TLS flags", opts.Address(), err)
		case !patient:
			err := fmt.Errorf("no broker answers at %s: start one with `acscflow broker`, or pass --nats URL", opts.Address())
			return nil, usage.WithCode("no_broker", err)
		case attempt%120 == 0:
			log.Warn().Str(usage.CodeKey, "awaiting_broker").Str("broker", opts.Address()).Msg("waiting for a broker: start one with `acscflow broker`, or pass --nats URL")
		}
		if err := Sleep(ctx, 250*time.Millisecond); err != nil {
			return nil, err
		}
	}
}

func absent(err error) bool {
	var op *net.OpError
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || errors.Is(err, os.ErrDeadlineExceeded) ||
		errors.As(err, new(*net.DNSError)) || errors.As(err, &op) && op.Op != "remote error"
}

func (o *Options) natsOptions(name string, log *zerolog.Logger) []nats.Option {
	options := []nats.Option{
		nats.Name("acscflow " + name),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(200 * time.Millisecond),
		nats.ReconnectBufSize(-1), // a buffered message could overtake its own retry
		nats.PingInterval(5 * time.Second),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			if !conn.IsClosed() {
				log.Warn().Str(usage.CodeKey, "broker_lost").Err(err).Msg("lost the broker; reconnecting")
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) { log.Info().Str("broker", conn.ConnectedAddr()).Msg("reconnected") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			log.Warn().Str(usage.CodeKey, "broker").Err(err).Msg("the broker reports an error")
		}),
	}
	if o.InProcess != nil {
		options = append(options, nats.InProcessServer(o.InProcess), nats.PingInterval(time.Hour))
	}
	if o.Credentials != "" {
		options = append(options, nats.UserCredentials(o.Credentials))
	}
	if o.TLSCA != "" {
		options = append(options, nats.RootCAs(o.TLSCA))
	}
	if o.Cert != "" {
		options = append(options, nats.ClientCert(o.Cert, o.Key))
	}
	return options
}

// Close sends what is buffered, and disconnects.
func (b *Bus) Close() {
	if b.Conn.IsConnected() {
		_ = b.Conn.FlushTimeout(time.Second) // an ack that is lost only repeats work
	}
	b.Conn.Close()
}

// ID tells this pipeline from any other, and from the one before a reset.
func (b *Bus) ID() string { return b.id }

// Failover is the silence after which a process's work goes to another.
func (b *Bus) Failover() time.Duration { return b.failover }

// embedded reports whether the broker ends with this process.
func (b *Bus) embedded() bool { return b.opts.InProcess != nil }

// MaxPayload returns the most data that a message can hold beside its headers.
// Larger messages than NATS's default would only make the queues coarser.
func (b *Bus) MaxPayload() int { return min(int(b.Conn.MaxPayload()), 8<<20) - 2048 }

// Sleep waits, unless the context ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-timer.C:
		return nil
	}
}

// Grace returns a context for the last steps of a stage whose own has ended.
func Grace(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
}

// final marks an error that trying again cannot cure.
type final struct{ error }

// Retry calls try, each time with a deadline, until it succeeds or fails for good.
func (b *Bus) Retry(ctx context.Context, what string, try func(context.Context) error) error {
	warnAt, wait := time.Now().Add(2*time.Second), b.failing.Begin(b.failover)
	defer wait.End()
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, longestPause, b.failover/8) {
		attempt, cancel := context.WithTimeout(ctx, min(callTimeout, 2*b.failover))
		err := try(attempt)
		cancel()
		var hopeless final
		switch {
		case err == nil:
			return nil
		case errors.As(err, &hopeless):
			return hopeless.error
		case ctx.Err() != nil:
			return ctx.Err()
		case b.Conn.IsClosed() || errors.Is(err, nats.ErrMaxPayload):
			return fmt.Errorf("%s: %w", what, err)
		case time.Now().After(warnAt):
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "retrying").Err(err).Msgf("cannot %s yet; trying on", what)
			warnAt = time.Now().Add(30 * time.Second)
		}
		wait.Because(fmt.Errorf("cannot %s: %w", what, err))
		if err := Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func apiCode(err error) jetstream.ErrorCode {
	var api *jetstream.APIError
	if errors.As(err, &api) {
		return api.ErrorCode
	}
	return 0
}
