package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acscflow/acscflow/internal/metrics"
)

// Healthy returns an error while the broker is out of reach.
func (b *Bus) Healthy() error {
	if !b.Conn.IsConnected() {
		return errors.New("not connected")
	}
	return nil
}

// Working is Healthy, and also returns an error once a call has failed for a whole Failover.
// Even an idle stage renews a lease, so this finds a broker that answers but cannot store.
func (b *Bus) Working() error { return cmp.Or(b.Healthy(), b.failing.Overdue()) }

// Flowing returns an error once a message has waited three Failovers for room in the next queue.
func (b *Bus) Flowing() error { return b.blocked.Overdue() }

// roomWait is a message's wait for room in a queue.
type roomWait struct {
	*metrics.Wait
	queue Stream
}

func (b *Bus) waitForRoom(queue Stream) roomWait {
	return roomWait{b.blocked.Begin(3 * b.failover), queue}
}

func (w roomWait) sleep(ctx context.Context, pause time.Duration) error {
	w.Because(fmt.Errorf("the %s queue takes no more: see the later stages in `acscflow status`", w.queue))
	metrics.BlockedSeconds.Add(pause.Seconds())
	return Sleep(ctx, pause)
}
