// Package broker runs a NATS server with JetStream inside this process.
package broker

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/internal/usage"
)

// Options say where a broker listens and stores.
type Options struct {
	Listen     string // HOST:PORT, where port 0 picks one; empty opens none
	Store      string // a folder; empty is a temporary one, for streams kept in memory
	SyncAlways bool   // sync each message before confirming it, instead of every SyncInterval
	Config     string // a nats-server configuration file, for accounts, TLS or a cluster
	MaxPayload int32  // unless Config states one; default 4 MiB, which has room for the state of large dictionaries
}

// SyncInterval bounds what a power cut can take from a broker without SyncAlways.
const SyncInterval = 2 * time.Second

// unlimited leaves the bounds to the streams, which have their own.
const unlimited = 1 << 50

// Broker is a running server.
type Broker struct {
	*server.Server
	release func()
	failed  context.Context

	refused   atomic.Pointer[refusal]
	disk      metrics.DiskProbe
	probing   sync.WaitGroup
	stopProbe func()
}

// Start returns once the server accepts clients.
func Start(ctx context.Context, opts Options) (*Broker, error) {
	config, err := opts.serverOptions()
	if err != nil {
		return nil, err
	}
	for _, warning := range openDoors(config) {
		zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "open_port").Msg(warning)
	}
	release, err := claimStore(config)
	if err != nil {
		return nil, err
	}
	s, err := server.NewServer(config)
	if err != nil {
		release()
		return nil, fmt.Errorf("cannot start the broker: %w", err)
	}
	failed, fail := context.WithCancelCause(context.Background())
	probing, stopProbe := context.WithCancel(context.WithoutCancel(ctx))
	b := &Broker{Server: s, release: release, failed: failed, stopProbe: stopProbe}
	if opts.Store != "" {
		b.probing.Go(func() { b.disk.Run(probing, diskPatience, func() error { return probeDisk(opts.Store) }) })
	}
	s.SetLogger(logger{zerolog.Ctx(ctx), fail, &b.refused}, false, false)
	s.Start()
	for {
		if reason := context.Cause(failed); reason != nil {
			b.Close()
			return nil, fmt.Errorf("cannot start the broker: %w: check --listen and --store", reason)
		}
		if s.ReadyForConnections(50 * time.Millisecond) {
			return b, nil
		}
		if ctx.Err() != nil {
			b.Close()
			return nil, ctx.Err()
		}
	}
}

func (o Options) serverOptions() (config *server.Options, err error) {
	config = &server.Options{}
	if o.Config != "" {
		if config, err = server.ProcessConfigFile(o.Config); err != nil {
			return nil, fmt.Errorf("cannot use --config %s: %w", o.Config, withoutQuotations(o.Config, err))
		}
	}
	config.JetStream, config.StoreDir, config.NoSigs = true, o.Store, true
	config.SyncInterval, config.SyncAlways = SyncInterval, config.SyncAlways || o.SyncAlways
	config.MaxPayload = cmp.Or(config.MaxPayload, o.MaxPayload, 4<<20)
	if o.Store == "" {
		config.JetStreamMaxMemory = unlimited
	}
	// The server would take its limit from the disk's free space now, and keep to that after room has been made.
	config.JetStreamMaxStore = cmp.Or(config.JetStreamMaxStore, unlimited)
	if config.DontListen = o.Listen == ""; !config.DontListen {
		if config.Host, config.Port, err = metrics.SplitAddress("listen", o.Listen); config.Port == 0 {
			config.Port = server.RANDOM_PORT
		}
	}
	return config, err
}

var lineNumber = regexp.MustCompile(`(?:on line |:)(\d+)(?::\d+: |: | can not)`)

// withoutQuotations keeps only the place of a mistake, since the parser's message may quote a password.
func withoutQuotations(path string, err error) error {
	if _, unreadable := os.ReadFile(path); unreadable != nil {
		return unreadable
	}
	place := "it"
	if match := lineNumber.FindStringSubmatch(err.Error()); match != nil {
		place = "line " + match[1]
	}
	return fmt.Errorf("%s has a mistake, or names a file that cannot be used: `nats-server -t -c FILE` gives the details, which may hold a password", place)
}

// claimStore locks the store, which the server does not, or makes a temporary one.
func claimStore(config *server.Options) (release func(), err error) {
	if config.StoreDir == "" {
		if config.StoreDir, err = os.MkdirTemp("", "acscflow-"); err != nil {
			return nil, fmt.Errorf("cannot make a temporary folder for the broker: %w: set TMPDIR", err)
		}
		return func() { _ = os.RemoveAll(config.StoreDir) }, nil
	}
	if err := os.MkdirAll(config.StoreDir, 0o750); err != nil {
		return nil, fmt.Errorf("cannot make the broker's store: %w: choose another --store", err)
	}
	lock := flock.New(filepath.Join(config.StoreDir, "lock"))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("cannot lock the broker's store: %w", err)
	case !locked:
		return nil, fmt.Errorf("another broker is using %s: stop it, or choose another --store", config.StoreDir)
	}
	return func() { _ = lock.Close() }, nil
}

// Wait returns nil when the context ends, or an error once the server needs a restart.
func (b *Broker) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case <-b.failed.Done():
		return fmt.Errorf("the broker cannot go on: %w: make room for --store or mend it, and start again; the stages wait", context.Cause(b.failed))
	}
}

// Close stops the server and frees its store.
func (b *Broker) Close() {
	b.Shutdown()
	b.WaitForShutdown()
	b.stopProbe()
	b.probing.Wait()
	b.release()
}
