// Package sent is what the broker remembers of the sources under each name. An ingest writes it, and a segmenter forgets it.
package sent

import (
	"context"
	"hash/fnv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/transport/bus"
)

const (
	// Format is the version of a Position and an Identity.
	Format = 1
	// ChunkChannels is the most channels in a chunk, so that their names fit a message beside the values.
	ChunkChannels = 1024
)

// Bus is what this package needs of the broker.
type Bus interface {
	MaxPayload() int
	Peek(ctx context.Context, s bus.Stream, subject string, from uint64) (msg *jetstream.RawStreamMsg, err error)
	GetJSON(ctx context.Context, key string, format int, v any) (revision uint64, err error)
	SwapJSON(ctx context.Context, key string, v any, revision uint64) (uint64, error)
	Leased(ctx context.Context, key string) (held bool, err error)
}

// Position is how far a set of lanes has been sent.
type Position struct {
	Format int
	Next   []int64
	Run    string `json:",omitempty"`

	Digests []source.Digest `json:",omitempty"` // of what a file has sent
	Whole   bool            `json:",omitempty"` // it was sent to its end, and not followed

	// A stream is known by these. A file's are in its identity, since other channels of it may be sent by another ingest.
	Layout    string    `json:",omitempty"`
	StartTime time.Time `json:",omitzero"`
	Stated    time.Time `json:",omitzero"` // the start time of its latest ingest
}

// Identity is what the broker knows the latest file of a name by.
type Identity struct {
	Format      int
	Fingerprint source.Fingerprint
	StartTime   time.Time

	Run       string    `json:",omitempty"`
	Rate      float64   `json:",omitempty"` // 0 if a release without the fields below wrote it
	FileStart time.Time `json:",omitzero"`
	Stated    string    `json:",omitempty"` // --start-time
	Reading   string    `json:",omitempty"` // --unit and the cutting flags
	Bookmark  string    `json:",omitempty"` // the key of its first ingest's position
	Lanes     []Lane    `json:",omitempty"` // of that position, unless they are too many for a message
	Mended    string    `json:",omitempty"` // the Reading with which uncoded stretches were last sent again
}

// Lane is channels that are sent together.
type Lane struct {
	Channels []string
	First    int64 // the number of their first sample
}

// IdentityKey is where the broker keeps the Identity of a name.
func IdentityKey(name string) string { return bus.Key("source", name) }

// ChoiceKey is where the broker keeps the time scale that a survey chose for a name.
func ChoiceKey(name string) string { return bus.Key("scale", name) }

// Sealed makes a digest depend on the flags that its file was sent with.
func (i Identity) Sealed(d source.Digest) source.Digest {
	hash := fnv.New64a()
	hash.Write([]byte(i.Stated + "\x00" + i.Reading))
	d.Sum ^= hash.Sum64()
	return d
}

// FinishedBookmarks returns the keys of a name's ingests that have nothing left to send, and puts a file's digests in its tombstone.
func FinishedBookmarks(ctx context.Context, b Bus, name string, stone *Tombstone) (keys []StoredKey, err error) {
	defer func() { // the survey's choice goes with them
		if err == nil && len(keys) > 0 {
			var revision uint64
			revision, err = b.GetJSON(ctx, ChoiceKey(name), Format, new(struct{}))
			keys = append(keys, StoredKey{ChoiceKey(name), revision})
		}
	}()
	var stream, file Position
	var known Identity
	streamKey := bus.Key("sent", name)
	revision, err := b.GetJSON(ctx, streamKey, Format, &stream)
	if err != nil {
		return nil, err
	}
	if revision > 0 {
		if running, err := b.Leased(ctx, streamKey); err != nil {
			return nil, err
		} else if !running {
			keys = append(keys, StoredKey{streamKey, revision})
		}
	}
	identified, err := b.GetJSON(ctx, IdentityKey(name), Format, &known)
	if err != nil || known.Bookmark == "" {
		return keys, err
	}
	if revision, err = b.GetJSON(ctx, known.Bookmark, Format, &file); err != nil || !file.Whole || file.Run != known.Run {
		return keys, err
	}
	stone.File = nil
	for _, digest := range file.Digests {
		stone.File = append(stone.File, known.Sealed(digest))
	}
	return append(keys, StoredKey{IdentityKey(name), identified}, StoredKey{known.Bookmark, revision}), nil
}

// StoredKey is a key of the broker at one revision.
type StoredKey struct {
	Key      string
	Revision uint64
}
