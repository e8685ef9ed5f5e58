package segment

import (
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// A batch is full at this many bytes, or at this much recording time if it has batchTrials too.
// The time keeps the atoms up with a changing signal; the count gives each core a trial.
const (
	batchBytes   = 768 << 10
	batchSeconds = 40
	batchTrials  = 4
)

// Parcel is a batch, and the cursors that hold once it is published.
type Parcel struct {
	Batch   schemas.Batch // may have no trials
	Cursors map[string]Cursor
}

// Batcher gathers the pieces of one rate.
type Batcher struct {
	open    *Parcel
	bytes   int
	seconds float64
}

// Add takes the pieces that a chunk completed, and returns the parcels that are full.
// A live chunk's pieces wait for no others, and neither do a recording's last.
func (b *Batcher) Add(chunk *schemas.Chunk, g *settings.Geometry, pieces []Piece) (full []*Parcel) {
	if b.open != nil && b.open.Batch.Origin != chunk.Origin {
		full = append(full, b.Flush())
	}
	for _, p := range pieces {
		size := 0
		if t := p.Trial; t != nil {
			size = 4*len(t.Samples) + 8*(len(t.Masked)+len(t.Gaps)+len(t.Clock)) + len(t.Channel) + len(t.Unit) + 96
		}
		if b.open != nil && (b.bytes+size > batchBytes || b.seconds >= batchSeconds && len(b.open.Batch.Trials) >= batchTrials) {
			full = append(full, b.Flush())
		}
		if b.open == nil {
			up, down := g.Plan.Ratio()
			frame := schemas.Frame{Origin: chunk.Origin, Up: up, Down: down, AtomLength: g.AtomLength, Settings: g.Settings}
			b.open = &Parcel{schemas.Batch{Frame: frame}, map[string]Cursor{}}
		}
		if b.open.Cursors[p.Channel] = p.Cursor; p.Trial != nil {
			b.open.Batch.Trials = append(b.open.Batch.Trials, *p.Trial)
			b.bytes += size
			b.seconds += ForCoding(p.Trial, g.Plan.Rate(), false).Seconds
		}
	}
	if ends := Ends(chunk); b.open != nil && (ends || !chunk.Stored) {
		b.open.Batch.Final = ends
		full = append(full, b.Flush())
	}
	return full
}

// Ends reports whether no more is expected after a chunk, for good or for now.
func Ends(chunk *schemas.Chunk) bool {
	return chunk.Boundary == schemas.BoundaryEnd || chunk.Boundary == schemas.BoundaryPause
}

// Waiting reports whether pieces wait for a batch to fill.
func (b *Batcher) Waiting() bool { return b.open != nil }

// Flush returns the open parcel, or nil.
func (b *Batcher) Flush() *Parcel {
	parcel := b.open
	*b = Batcher{}
	return parcel
}
