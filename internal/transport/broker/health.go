package broker

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	diskPatience = 10 * time.Second
	// The server logs a refusal that goes on only every ten seconds.
	refusalMemory = 15 * time.Second
)

// refusal is the server's last word on a message that a limit kept out.
type refusal struct {
	text string
	at   time.Time
}

// Healthy returns an error unless the server can store messages.
func (b *Broker) Healthy() error {
	if !b.Running() || !b.JetStreamEnabled() {
		return errors.New("JetStream is not running")
	}
	if last := b.refused.Load(); last != nil && time.Since(last.at) < refusalMemory {
		return fmt.Errorf("it refuses messages (%s): raise that limit in --config", last.text)
	}
	if err := b.disk.Healthy(); err != nil || !b.JetStreamIsClustered() {
		return err
	}
	if status := b.Healthz(&server.HealthzOptions{JSMetaOnly: true}); status.Error != "" {
		return fmt.Errorf("%s: more than half of the cluster's nodes must be up and in reach", status.Error)
	}
	return nil
}

func probeDisk(store string) error {
	file, err := os.Create(filepath.Join(store, "probe"))
	if err != nil {
		return err
	}
	_, err = file.WriteString("The broker writes this to see that its disk works.\n")
	return errors.Join(err, file.Sync(), file.Close())
}
