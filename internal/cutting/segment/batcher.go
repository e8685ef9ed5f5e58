package segment

import (
	"maps"
	"slices"

	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/schemas"
)

// Parcel is a batch, and the cursors that hold once it is published.
type Parcel struct {
	Batch   schemas.Batch // may have no trials
	Cursors map[string]Cursor

	geometry *settings.Geometry
	load     grid.Load
}

// Batcher gathers the pieces of one rate. Those that were cut alike share a batch.
type Batcher struct{ open []*Parcel }

// Add takes the pieces that a chunk completed, and returns the parcels that are full.
// A live chunk's pieces wait for no others, and neither do a recording's last.
func (b *Batcher) Add(chunk *schemas.Chunk, pieces []Piece) (full []*Parcel) {
	if b.Waiting() && b.open[0].Batch.Origin != chunk.Origin {
		full, b.open = b.open, nil
	}
	for _, p := range pieces {
		at, load := slices.IndexFunc(b.open, func(open *Parcel) bool { return open.geometry == p.Geometry }), loadOf(p.Rows, p.Geometry)
		if at < 0 {
			at, b.open = len(b.open), append(b.open, newParcel(chunk, p.Geometry))
		} else if !b.open[at].load.Takes(load) {
			full, b.open[at] = append(full, b.open[at]), newParcel(chunk, p.Geometry)
		}
		parcel := b.open[at]
		maps.Copy(parcel.Cursors, p.Cursors)
		parcel.Batch.Trials = append(parcel.Batch.Trials, p.Rows...)
		parcel.load.Add(load)
	}
	if ends := Ends(chunk); ends || !chunk.Stored {
		for _, parcel := range b.open {
			parcel.Batch.Final = ends
		}
		full, b.open = append(full, b.open...), nil
	}
	return full
}

func newParcel(chunk *schemas.Chunk, g *settings.Geometry) *Parcel {
	frame := schemas.Frame{Origin: chunk.Origin, AtomLength: g.AtomLength, Settings: g.Settings}
	frame.Up, frame.Down = g.Plan.Ratio()
	frame.LowHz, frame.HighHz = g.Band()
	return &Parcel{Batch: schemas.Batch{Frame: frame}, Cursors: map[string]Cursor{}, geometry: g}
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
func (b *Batcher) Waiting() bool { return len(b.open) > 0 }
