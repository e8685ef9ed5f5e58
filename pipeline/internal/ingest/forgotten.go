package ingest

import (
	"context"
	"errors"
	"math"

	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/pipeline/internal/sent"
)

var errStoredLongAgo = errors.New("the pipeline has all of this file already")

// checkForgotten keeps a file from being stored again under a name that the broker has forgotten.
func (m *bookmark) checkForgotten(ctx context.Context, now sent.Identity) error {
	stone, err := sent.ReadTombstone(ctx, m.bus, m.rec.Name)
	if err != nil || len(stone.File) == 0 {
		return err
	}
	same, grown := len(stone.File) == len(m.lanes), false
	for i := 0; same && i < len(m.lanes); i++ {
		digest, next, err := m.rec.Digest(ctx, m.lanes[i].Lane, stone.File[i].Samples, math.MaxInt64)
		if err != nil {
			return err
		}
		same = now.Sealed(digest) == stone.File[i]
		grown = grown || len(unsent(m.rec.Spans(m.lanes[i].Lane), next)) > 0
	}
	switch {
	case same && !grown && !m.rec.Live():
		return errStoredLongAgo
	case same:
		return usage.Errorf("the pipeline stored the first %.1f s of %q long ago, and cannot go on from them: send the rest with --start, under another --recording",
			float64(stone.File[0].Samples)/m.lanes[0].Rate, m.rec.Name)
	case m.rec.Options.Follow:
		return nil
	}
	return usage.Errorf("the pipeline has had a recording %q from other data, or with other flags: name this one with --recording", m.rec.Name)
}
