package bus

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrConflict means that another process changed a value first.
var ErrConflict = errors.New("another process changed the state first")

// A replicated stream's answer when the expected revision is still being written.
const wrongLastSequenceInFlight jetstream.ErrorCode = 10164

// Key returns the key of a kind of state for names of any spelling.
func Key(kind string, names ...string) string {
	return fmt.Sprintf("%s.%.16x", kind, sha256.Sum256(fmt.Appendf(nil, "%q", names)))
}

// Get returns a value and its revision, which is 0 if there is none.
func (b *Bus) Get(ctx context.Context, key string) (value []byte, revision uint64, err error) {
	err = b.Retry(ctx, "read the pipeline's state", func(ctx context.Context) error {
		entry, err := b.state.Get(ctx, key)
		if err == nil {
			value, revision = entry.Value(), entry.Revision()
		} else if !errors.Is(err, jetstream.ErrKeyNotFound) {
			return err
		}
		return nil
	})
	return value, revision, err
}

// GetNewer is Get for a caller who has a revision already. Unless there is a later one, no value travels, and it returns 0.
func (b *Bus) GetNewer(ctx context.Context, key string, known uint64) (value []byte, revision uint64, err error) {
	if known == 0 {
		return b.Get(ctx, key)
	}
	err = b.Retry(ctx, "read the pipeline's state", func(ctx context.Context) error {
		msg, err := b.stateStream.GetMsg(ctx, known+1, jetstream.WithGetMsgSubject("$KV."+stateBucket+"."+key))
		if err == nil && len(msg.Data) > 0 { // or else it marks a deletion
			value, revision = msg.Data, msg.Sequence
		} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
			return err
		}
		return nil
	})
	return value, revision, err
}

// Swap stores a value if the key is still at a revision, and returns the new one, or ErrConflict.
func (b *Bus) Swap(ctx context.Context, key string, value []byte, revision uint64) (next uint64, err error) {
	tries := 0
	err = b.Retry(ctx, "write the pipeline's state", func(ctx context.Context) error {
		tries++
		if next, err = b.state.Update(ctx, key, value, revision); conflicts(err) {
			return final{ErrConflict}
		}
		return err
	})
	if errors.Is(err, ErrConflict) && tries > 1 { // perhaps with an earlier try, whose answer was lost
		if stored, at, err := b.Get(ctx, key); err != nil || bytes.Equal(stored, value) {
			return at, err
		}
	}
	return next, err
}

func conflicts(err error) bool {
	return apiCode(err) == jetstream.JSErrCodeStreamWrongLastSequence || apiCode(err) == wrongLastSequenceInFlight ||
		errors.Is(err, jetstream.ErrKeyExists)
}

// GetJSON decodes a value, whose "format" field must be the given one, into v. It leaves v alone if there is none.
func (b *Bus) GetJSON(ctx context.Context, key string, format int, v any) (revision uint64, err error) {
	value, revision, err := b.Get(ctx, key)
	if err != nil || revision == 0 {
		return 0, err
	}
	var stated struct{ Format int }
	if json.Unmarshal(value, &stated) != nil || stated.Format != format {
		return 0, fmt.Errorf("the broker holds %s in format %d, and this release reads %d: upgrade acscflow", key, stated.Format, format)
	}
	return revision, json.Unmarshal(value, v)
}

// SwapJSON is Swap for a value that GetJSON reads.
func (b *Bus) SwapJSON(ctx context.Context, key string, v any, revision uint64) (uint64, error) {
	value, err := json.Marshal(v)
	if err != nil {
		return 0, err
	}
	return b.Swap(ctx, key, value, revision)
}

// Keys lists the keys of a kind.
func (b *Bus) Keys(ctx context.Context, kind string) ([]string, error) {
	return b.keys(ctx, stateBucket, kind)
}

func (b *Bus) keys(ctx context.Context, bucket, kind string) (keys []string, err error) {
	prefix := "$KV." + bucket + "."
	stream, err := b.JS.Stream(ctx, "KV_"+bucket)
	if err != nil {
		return nil, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(prefix+kind+".>"))
	if err != nil {
		return nil, err
	}
	for subject := range info.State.Subjects {
		keys = append(keys, strings.TrimPrefix(subject, prefix))
	}
	slices.Sort(keys)
	return keys, nil
}

// Forget removes a key without a trace, unless it has changed since a revision. Swap then takes it as new, at revision 0.
func (b *Bus) Forget(ctx context.Context, key string, revision uint64) error {
	return b.Retry(ctx, "trim the pipeline's state", func(ctx context.Context) error {
		stream, err := b.JS.Stream(ctx, "KV_"+stateBucket)
		if err != nil || revision == 0 {
			return err
		}
		return stream.Purge(ctx, jetstream.WithPurgeSubject("$KV."+stateBucket+"."+key), jetstream.WithPurgeSequence(revision+1))
	})
}
