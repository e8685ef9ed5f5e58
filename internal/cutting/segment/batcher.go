package segment

import (
	"maps"

	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Parcel is a batch, and the cursors that hold once it is published.
type Parcel struct {
	Batch   schemas.Batch // may have no trials
	Cursors map[string]Cursor
}

// Batcher gathers the pieces of one rate.
type Batcher struct {
	open *Parcel
	load grid.Load
}

// Add takes the pieces that a chunk completed, and returns the parcels that are full.
// A live chunk's pieces wait for no others, and neither do a recording's last.
func (b *Batcher) Add(chunk *schemas.Chunk, g *settings.Geometry, pieces []Piece) (full []*Parcel) {
	if b.open != nil && b.open.Batch.Origin != chunk.Origin {
		full = append(full, b.Flush())
	}
	for _, p := range pieces {
		load := loadOf(p.Rows, g)
		if !b.load.Takes(load) {
			full = append(full, b.Flush())
		}
		if b.open == nil {
			frame := schemas.Frame{Origin: chunk.Origin, AtomLength: g.AtomLength, Settings: g.Settings}
			frame.Up, frame.Down = g.Plan.Ratio()
			frame.LowHz, frame.HighHz = g.Band()
			b.open = &Parcel{schemas.Batch{Frame: frame}, map[string]Cursor{}}
		}
		maps.Copy(b.open.Cursors, p.Cursors)
		b.open.Batch.Trials = append(b.open.Batch.Trials, p.Rows...)
		b.load.Add(load)
	}
	if ends := Ends(chunk); b.open != nil && (ends || !chunk.Stored) {
		b.open.Batch.Final = ends
		full = append(full, b.Flush())
	}
	return full
}

func loadOf(rows []schemas.Trial, g *settings.Geometry) grid.Load {
	if len(rows) == 0 {
		return grid.Load{}
	}
	holes := 0
	for i := range rows {
		holes += len(rows[i].Masked) / 2
	}
	return grid.LoadOf(len(rows), len(rows)*len(rows[0].Samples), holes, seconds(&rows[0], g.FitRate(), false))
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
