package bus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
)

// A large message has its head in its queue, and the rest in parts, which its reader drops when it is done with them.
//
// A note stands in the state while the sender works. The sender marks it as sent, or another that finds it stale marks it as
// abandoned and drops the parts; only one of them can. A sender that lost sends all again. So a head without its parts
// has been dealt with or will come again, and a sender's death leaves nothing behind for good.

const (
	partsHeader = "Acsc-Parts"
	headBytes   = 256 << 10
	largeBytes  = 1 << 20
	noteKind    = "sending"
	noteFormat  = 1
	staleNote   = 6 // times Failover
)

type sendingNote struct {
	Format    int
	Since     time.Time
	Sent      bool `json:",omitempty"`
	Abandoned bool `json:",omitempty"`
}

// PublishLarge is Publish, or PublishStored, for data of any size. Readers must call Whole.
func (b *Bus) PublishLarge(ctx context.Context, subject string, data []byte, stored bool) error {
	if b.keepsAside(subject) {
		return b.publishAside(ctx, subject, data)
	}
	publish := func(msg *nats.Msg) error {
		if stored {
			if err := b.awaitTurn(ctx, subject, len(msg.Data)); err != nil {
				return err
			}
		}
		return b.publish(ctx, msg)
	}
	if len(data) <= min(b.MaxPayload(), largeBytes) {
		return publish(checked(subject, data))
	}
	for {
		if err := b.awaitRoomForParts(ctx, queueOf(subject)); err != nil {
			return err
		}
		if err := b.sendInParts(ctx, checked(subject, data), publish); !errors.Is(err, ErrConflict) {
			return err
		}
	}
}

func (b *Bus) sendInParts(ctx context.Context, msg *nats.Msg, publish func(*nats.Msg) error) error {
	parts, note := NewParts(string(queueOf(msg.Subject))), sendingNote{Format: noteFormat, Since: time.Now()}
	key := noteKind + "." + parts.ID
	revision, err := b.SwapJSON(ctx, key, note, 0)
	if err != nil {
		return err
	}
	head := min(headBytes, b.MaxPayload()/2)
	if err := b.PutParts(ctx, &parts, msg.Data[head:]); err != nil {
		return err
	}
	msg.Data = msg.Data[:head]
	msg.Header.Set(partsHeader, fmt.Sprintf("%s %d", parts.ID, parts.Count))
	if err := publish(msg); err != nil {
		return err
	}
	note.Sent = true
	revision, err = b.SwapJSON(ctx, key, note, revision)
	if errors.Is(err, ErrConflict) {
		return errors.Join(err, b.DropParts(ctx, parts.ID))
	} else if err != nil {
		return err
	}
	return b.Forget(ctx, key, revision)
}

func (b *Bus) awaitRoomForParts(ctx context.Context, queue Stream) error {
	room := b.waitForRoom(queue)
	defer room.End()
	for pause := 4 * time.Millisecond; ; pause = min(pause*3/2, 100*time.Millisecond) {
		if err := b.DropAbandoned(ctx); err != nil {
			return err
		}
		if full, err := b.FullOfParts(ctx, queue); !full || err != nil {
			return err
		}
		if err := room.sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// FullOfParts reports whether the parts of a queue's messages take as much as the queue itself may.
func (b *Bus) FullOfParts(ctx context.Context, queue Stream) (bool, error) {
	if b.opts.Private {
		return b.batches.reaches(b.opts.limit(queue)), nil
	}
	info, err := b.Info(ctx, queue)
	if err != nil || info.State.Msgs == 0 || info.Config.MaxBytes <= 0 {
		return false, err
	}
	keys, err := b.keysSurely(ctx, partKind+"."+string(queue))
	return int64(len(keys))*int64(b.partSize()) >= info.Config.MaxBytes, err
}

// DropAbandoned removes what senders of large messages left when they died.
func (b *Bus) DropAbandoned(ctx context.Context) error {
	keys, err := b.keysSurely(ctx, noteKind)
	for i := 0; i < len(keys) && err == nil; i++ {
		err = b.dropIfStale(ctx, keys[i])
	}
	return err
}

func (b *Bus) dropIfStale(ctx context.Context, key string) error {
	var note sendingNote
	revision, err := b.GetJSON(ctx, key, noteFormat, &note)
	if err != nil || revision == 0 || time.Since(note.Since) < staleNote*b.failover {
		return err
	}
	if !note.Sent {
		note.Abandoned = true
		revision, err = b.SwapJSON(ctx, key, note, revision)
		if errors.Is(err, ErrConflict) {
			return nil
		} else if err != nil {
			return err
		}
		if err := b.DropParts(ctx, key[len(noteKind)+1:]); err != nil {
			return err
		}
	}
	return b.Forget(ctx, key, revision)
}

// ErrSuperseded means that a large message has been dealt with, or is being sent again. Its head may be acked.
var ErrSuperseded = errors.New("the parts of the message are gone")

// Whole returns all the data of a message from a queue. With a malformed header that is the head, which then fails to decode.
func (b *Bus) Whole(ctx context.Context, queue Stream, header nats.Header, head []byte) ([]byte, error) {
	if id := b.asideID(header); id != 0 {
		if data, found := b.batches.get(id); found {
			return data, nil
		}
		return nil, ErrSuperseded
	}
	parts, large := partsOf(queue, header)
	if !large {
		return head, nil
	}
	data, err := b.AppendParts(ctx, head, parts)
	if data == nil && err == nil {
		return nil, ErrSuperseded
	}
	return data, err
}

// Release drops a message's parts, if it has any. It comes after all that the message leads to is safe, and before the ack.
func (b *Bus) Release(ctx context.Context, queue Stream, header nats.Header) error {
	if id := b.asideID(header); id != 0 {
		b.batches.drop(id)
	}
	if parts, large := partsOf(queue, header); large {
		return b.DropParts(ctx, parts.ID)
	}
	return nil
}
