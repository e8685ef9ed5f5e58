package segment

import (
	"math"

	"github.com/acscflow/acscflow/schemas"
)

// tail is the last samples of a stretch. After a pause they are the next trial's margin.
// They are kept in memory only: without them that margin has weight 0.
type tail struct {
	first   int64
	samples []float64
}

func (t *tail) end() int64 { return t.first + int64(len(t.samples)) }

// restore takes samples that a resumed sender repeats, as far as they lie after from.
func (t *tail) restore(samples []float64, first, from int64) {
	if len(t.samples) == 0 || first > t.end() {
		*t = tail{first: max(first, from)}
	}
	if skip := t.end() - first; skip < int64(len(samples)) {
		t.samples = append(t.samples, samples[skip:]...)
	}
}

// Differs reports whether a chunk has other values than the cutter still holds for the same numbers.
func (c *Cutter) Differs(chunk *schemas.Chunk) bool {
	for _, part := range chunk.Channels {
		ch := c.channels[part.Name]
		if ch == nil {
			continue
		}
		held := tail{ch.first, ch.raw}
		if !ch.cohort.Open {
			held = ch.tail
		}
		for n := max(held.first, chunk.FirstSample); n < min(held.end(), chunk.Stop()); n++ {
			// A missing sample has its row in gaps, whatever comes for it later.
			if was := held.samples[n-held.first]; !math.IsNaN(was) && float32(was) != float32(part.Samples[n-chunk.FirstSample]) {
				return true
			}
		}
	}
	return false
}
