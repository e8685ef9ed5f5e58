package bus

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	partKind  = "part"
	partBytes = 512 << 10
)

// Parts names data that lies in the pipeline's state in pieces, since one message cannot hold it.
type Parts struct {
	ID    string // tokens of a key, of which the last is random
	Count int
}

// NewParts returns a name within a scope, which is tokens of a key.
func NewParts(scope string) Parts { return Parts{ID: scope + "." + rand.Text()} }

func (p Parts) key(i int) string { return partKind + "." + p.ID + "." + strconv.Itoa(i) }

func (b *Bus) partSize() int { return min(partBytes, b.MaxPayload()) }

// PutParts stores data under a new name, and counts its parts.
func (b *Bus) PutParts(ctx context.Context, p *Parts, data []byte) error {
	for part := range slices.Chunk(data, b.partSize()) {
		err := b.Retry(ctx, "store a part of a large message", func(ctx context.Context) error {
			_, err := b.state.Put(ctx, p.key(p.Count), part)
			return err
		})
		if err != nil {
			return err
		}
		p.Count++
	}
	return nil
}

// AppendParts appends what PutParts stored. It returns nil if that has been dropped.
func (b *Bus) AppendParts(ctx context.Context, data []byte, p Parts) ([]byte, error) {
	data = slices.Grow(slices.Clip(data), min(max(p.Count, 0), 128)*b.partSize())
	for i := range p.Count {
		part, revision, err := b.Get(ctx, p.key(i))
		if err != nil || revision == 0 {
			return nil, err
		}
		data = append(data, part...)
	}
	return data, nil
}

// DropParts removes the parts that have an ID.
func (b *Bus) DropParts(ctx context.Context, id string) error {
	return b.Retry(ctx, "drop the parts of a large message", func(ctx context.Context) error {
		stream, err := b.JS.Stream(ctx, "KV_"+stateBucket)
		if err != nil {
			return err
		}
		return stream.Purge(ctx, jetstream.WithPurgeSubject("$KV."+stateBucket+"."+partKind+"."+id+".*"))
	})
}

// PartsIn counts the parts within a scope, by their ID.
func (b *Bus) PartsIn(ctx context.Context, scope string) (counts map[string]int, err error) {
	keys, err := b.keysSurely(ctx, partKind+"."+scope)
	counts = map[string]int{}
	for _, key := range keys {
		counts[key[len(partKind)+1:strings.LastIndexByte(key, '.')]]++
	}
	return counts, err
}

func (b *Bus) keysSurely(ctx context.Context, kind string) (keys []string, err error) {
	err = b.Retry(ctx, "list the pipeline's state", func(ctx context.Context) error {
		keys, err = b.Keys(ctx, kind)
		return err
	})
	return keys, err
}

// partsOf reads a message's header. Only a name of the queue's own passes, since it becomes a subject to purge.
func partsOf(queue Stream, header nats.Header) (p Parts, large bool) {
	_, err := fmt.Sscan(header.Get(partsHeader), &p.ID, &p.Count)
	random, scoped := strings.CutPrefix(p.ID, string(queue)+".")
	return p, err == nil && scoped && random != "" && strings.Trim(random, "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567") == "" && p.Count > 0
}
