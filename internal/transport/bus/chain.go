package bus

import (
	"context"
	"crypto/rand"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

// A message that is sent before the last is confirmed could be stored although that one was refused, which would leave a gap.
// So each names the one before it, and the broker refuses it unless that is the last in the queue.

const (
	// chainPause follows a broken chain. Its queue is full or has other publishers, and refusals cost as much as messages.
	chainPause = time.Second
	// chainMemory is how long the broker keeps the names of a chain's messages, which nothing needs.
	chainMemory = 5 * time.Second
)

// PublishInOrder is Publish for several chunks, in one round trip if it can be. It returns how many are stored.
func (b *Bus) PublishInOrder(ctx context.Context, subject string, messages [][]byte) (stored int, err error) {
	if b.chains.Load() && time.Now().UnixNano() > b.chainAfter.Load() {
		if stored = b.publishChain(ctx, subject, messages); stored < len(messages) {
			b.chainAfter.Store(time.Now().Add(chainPause).UnixNano())
		}
	}
	for ; stored < len(messages); stored++ {
		if err := b.Publish(ctx, subject, messages[stored]); err != nil {
			return stored, err
		}
	}
	return stored, nil
}

// publishChain returns how many messages were confirmed before the first that was not.
func (b *Bus) publishChain(ctx context.Context, subject string, messages [][]byte) int {
	var confirmations []jetstream.PubAckFuture
	chain := rand.Text()
	for i, data := range messages {
		msg := checked(subject, data)
		msg.Header.Set(jetstream.MsgIDHeader, chain+strconv.Itoa(i))
		if i > 0 {
			msg.Header.Set(jetstream.ExpectedLastMsgIDHeader, chain+strconv.Itoa(i-1))
		}
		future, err := b.JS.PublishMsgAsync(msg, jetstream.WithRetryAttempts(0))
		if err != nil {
			break
		}
		confirmations = append(confirmations, future)
	}
	ctx, cancel := context.WithTimeout(ctx, min(callTimeout, 2*b.failover))
	defer cancel()
	for i, future := range confirmations {
		select {
		case <-future.Ok():
		case err := <-future.Err():
			zerolog.Ctx(ctx).Debug().Err(err).Msg("sending chunks one by one for a while")
			return i
		case <-ctx.Done():
			return i
		}
	}
	return len(confirmations)
}
