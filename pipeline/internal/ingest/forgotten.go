package pipeline

import (
	"context"
	"errors"
	"hash/fnv"
	"math"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/internal/usage"
)

var errStoredLongAgo = errors.New("the pipeline has all of this file already")

// sealed makes a digest depend on the flags that its file was sent with.
func (i identity) sealed(d source.Digest) source.Digest {
	hash := fnv.New64a()
	hash.Write([]byte(i.Stated + "\x00" + i.Reading))
	d.Sum ^= hash.Sum64()
	return d
}

// finishedBookmarks returns the keys of a name's ingests that have nothing left to send, and puts a file's digests in its tombstone.
func finishedBookmarks(ctx context.Context, b *bus.Bus, name string, stone *tombstone) (keys []storedKey, err error) {
	var stream, file position
	var known identity
	streamKey := bus.Key("sent", name)
	revision, err := b.GetJSON(ctx, streamKey, bookmarkFormat, &stream)
	if err != nil {
		return nil, err
	}
	if revision > 0 {
		if running, err := b.Leased(ctx, streamKey); err != nil {
			return nil, err
		} else if !running {
			keys = append(keys, storedKey{streamKey, revision})
		}
	}
	identified, err := b.GetJSON(ctx, identityKey(name), bookmarkFormat, &known)
	if err != nil || known.Bookmark == "" {
		return keys, err
	}
	if revision, err = b.GetJSON(ctx, known.Bookmark, bookmarkFormat, &file); err != nil || !file.Whole || file.Run != known.Run {
		return keys, err
	}
	stone.file = nil
	for _, digest := range file.Digests {
		stone.file = append(stone.file, known.sealed(digest))
	}
	return append(keys, storedKey{identityKey(name), identified}, storedKey{known.Bookmark, revision}), nil
}

// checkForgotten keeps a file from being stored again under a name that the broker has forgotten.
func (m *bookmark) checkForgotten(ctx context.Context, now identity) error {
	stone, err := readTombstone(ctx, m.bus, m.rec.Name)
	if err != nil || len(stone.file) == 0 {
		return err
	}
	same, grown := len(stone.file) == len(m.lanes), false
	for i := 0; same && i < len(m.lanes); i++ {
		digest, next, err := m.rec.Digest(ctx, m.lanes[i].Lane, stone.file[i].Samples, math.MaxInt64)
		if err != nil {
			return err
		}
		same = now.sealed(digest) == stone.file[i]
		grown = grown || len(unsent(m.rec.Spans(m.lanes[i].Lane), next)) > 0
	}
	switch {
	case same && !grown && !m.rec.Live():
		return errStoredLongAgo
	case same:
		return usage.Errorf("the pipeline stored the first %.1f s of %q long ago, and cannot go on from them: send the rest with --start, under another --recording",
			float64(stone.file[0].Samples)/m.lanes[0].Rate, m.rec.Name)
	case m.rec.Options.Follow:
		return nil
	}
	return usage.Errorf("the pipeline has had a recording %q from other data, or with other flags: name this one with --recording", m.rec.Name)
}
