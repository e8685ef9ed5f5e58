package recording

import "sort"

const (
	indexSpacing = 32 << 10 // bytes, at first
	indexLength  = 1 << 15
)

// Index remembers where to resume a scan, in a format whose samples vary in size.
// Its memory is bounded: when it is full, it drops every other entry.
type Index[Cursor any] struct {
	entries []indexEntry[Cursor]
	thinned int
	due     int64
	recent  indexEntry[Cursor]
}

type indexEntry[Cursor any] struct {
	sample int64
	cursor Cursor
}

// Note offers the cursor of a sample that lies so many bytes into the data. Samples come in order, from 0.
func (x *Index[Cursor]) Note(sample, bytes int64, cursor Cursor) {
	if bytes < x.due {
		return
	}
	if len(x.entries) == indexLength {
		for i := range indexLength / 2 {
			x.entries[i] = x.entries[2*i]
		}
		x.entries = x.entries[:indexLength/2]
		x.thinned++
	}
	x.entries = append(x.entries, indexEntry[Cursor]{sample, cursor})
	x.due = bytes + indexSpacing<<x.thinned
}

// Pause notes where a read stopped, since the next one is likely to start there.
func (x *Index[Cursor]) Pause(sample int64, cursor Cursor) {
	x.recent = indexEntry[Cursor]{sample, cursor}
}

// Before returns the nearest known sample at or before the given one, and its cursor.
func (x *Index[Cursor]) Before(sample int64) (int64, Cursor) {
	best := x.entries[sort.Search(len(x.entries), func(i int) bool { return x.entries[i].sample > sample })-1]
	if best.sample < x.recent.sample && x.recent.sample <= sample {
		best = x.recent
	}
	return best.sample, best.cursor
}
