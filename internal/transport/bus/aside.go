package bus

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/acscflow/acscflow/internal/metrics"
	"github.com/acscflow/acscflow/schemas"
)

// A broker copies a message some eight times on its way. So a private bus keeps the signal aside, in this process's memory,
// and queues a message that names it. Order, acks and redelivery stay the broker's.

const asideHeader = "Acsc-Aside"

// aside is the bulk of a queue's messages.
type aside[T any] struct {
	mu      sync.Mutex
	last    uint64
	kept    map[uint64]*keptAside[T]
	charged int64         // bytes that count against the limit
	freed   chan struct{} // closed once that falls; nil while nobody waits
}

type keptAside[T any] struct {
	value  T
	charge int64
}

// put waits until less than limit is charged, and returns the header that names the value.
func (a *aside[T]) put(ctx context.Context, value T, bytes, limit int64) (nats.Header, error) {
	a.mu.Lock()
	for a.charged >= limit {
		if a.freed == nil {
			a.freed = make(chan struct{})
		}
		freed, began := a.freed, time.Now()
		a.mu.Unlock()
		select {
		case <-freed:
			metrics.BlockedSeconds.Add(time.Since(began).Seconds())
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		a.mu.Lock()
	}
	defer a.mu.Unlock()
	if a.kept == nil {
		a.kept = map[uint64]*keptAside[T]{}
	}
	a.last, a.charged = a.last+1, a.charged+bytes
	a.kept[a.last] = &keptAside[T]{value, bytes}
	return nats.Header{asideHeader: {strconv.FormatUint(a.last, 10)}}, nil
}

func (a *aside[T]) get(id uint64) (value T, found bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if kept := a.kept[id]; kept != nil {
		return kept.value, true
	}
	return value, false
}

// discharge makes room for other values, although this one stays.
func (a *aside[T]) discharge(id uint64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if kept := a.kept[id]; kept != nil {
		a.charged, kept.charge = a.charged-kept.charge, 0
	}
	if a.freed != nil {
		close(a.freed)
		a.freed = nil
	}
}

func (a *aside[T]) drop(id uint64) (value T, found bool) {
	a.discharge(id)
	a.mu.Lock()
	defer a.mu.Unlock()
	if kept := a.kept[id]; kept != nil {
		value, found = kept.value, true
	}
	delete(a.kept, id)
	return value, found
}

func (a *aside[T]) reaches(limit int64) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.charged >= limit
}

// asideID is 0 for a message that is whole.
func (b *Bus) asideID(header nats.Header) uint64 {
	if !b.opts.Private {
		return 0
	}
	id, _ := strconv.ParseUint(header.Get(asideHeader), 10, 64)
	return id
}

func (b *Bus) keepsAside(subject string) bool { return b.opts.Private && queueOf(subject) == Trials }

// publishAside queues a message without data, which Whole and Release know.
func (b *Bus) publishAside(ctx context.Context, subject string, data []byte) error {
	header, err := b.batches.put(ctx, data, int64(len(data)), b.opts.limit(Trials))
	if err != nil {
		return err
	}
	return b.publish(ctx, &nats.Msg{Subject: subject, Header: header})
}

// PublishChunk sends a chunk, and gives a file's way to live ones. The caller may reuse its samples afterwards.
func (b *Bus) PublishChunk(ctx context.Context, chunk *schemas.Chunk) error {
	subject := schemas.RawSubject(chunk.Recording)
	if b.opts.Private && chunk.Stored && len(chunk.Channels) > 0 && len(chunk.Channels[0].Samples) > 0 {
		return b.publishSamplesAside(ctx, subject, *chunk)
	}
	data, err := chunk.Encode()
	switch {
	case err != nil:
		return err
	case chunk.Stored:
		return b.PublishStored(ctx, subject, data)
	}
	return b.Publish(ctx, subject, data)
}

// publishSamplesAside queues the chunk without its samples. Only unread ones count against the queue's size,
// since those that an unfinished trial needs must not hold up the rest of it.
func (b *Bus) publishSamplesAside(ctx context.Context, subject string, head schemas.Chunk) error {
	block, _ := b.spareBlocks.Get().(*[]float64)
	if values := len(head.Channels) * len(head.Channels[0].Samples); block == nil || cap(*block) < values {
		block = new(make([]float64, 0, values))
	}
	channels := make([]schemas.ChunkChannel, len(head.Channels))
	*block = (*block)[:0]
	for i, channel := range head.Channels {
		channels[i], *block = schemas.ChunkChannel{Name: channel.Name, Unit: channel.Unit}, append(*block, channel.Samples...)
	}
	head.Channels = channels
	data, err := head.Encode()
	if err != nil {
		return err
	}
	header, err := b.samples.put(ctx, block, 8*int64(len(*block)), b.opts.limit(Raw))
	if err != nil {
		return err
	}
	return b.publish(ctx, &nats.Msg{Subject: subject, Header: header, Data: data})
}

// Chunk decodes a delivery from the raw queue. Its samples are valid until the ack.
// ErrSuperseded means that it repeats a message that has been acked.
func (f *Feed) Chunk(d *Delivery) (*schemas.Chunk, error) {
	chunk, err := Decode(d.Headers(), d.Data(), schemas.DecodeChunk)
	if err != nil || d.Receipt.aside == 0 {
		return chunk, err
	}
	block, found := f.bus.samples.get(d.Receipt.aside)
	if !found {
		return nil, ErrSuperseded
	}
	f.bus.samples.discharge(d.Receipt.aside)
	length := len(*block) / len(chunk.Channels)
	for i := range chunk.Channels {
		chunk.Channels[i].Samples = (*block)[i*length : (i+1)*length : (i+1)*length]
	}
	return chunk, nil
}

func (b *Bus) dropSamples(id uint64) {
	if block, found := b.samples.drop(id); found {
		b.spareBlocks.Put(block)
	}
}
