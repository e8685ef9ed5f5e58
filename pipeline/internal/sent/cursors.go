package sent

import (
	"context"
	"strconv"

	"github.com/acscflow/acscflow/internal/transport/bus"
	"github.com/acscflow/acscflow/schemas"
)

const cursorFormat = 1

// CursorPage is how far some channels of a recording have been cut. Every trial before a cursor has been published.
type CursorPage struct {
	Format  int
	Cursors map[string]Cursor

	Revision uint64 `json:"-"`
}

// Cursor is a segment.Cursor as it is stored.
type Cursor struct {
	Rate         float64
	Unit         *string `json:",omitempty"`
	Open, Paused bool    `json:",omitempty"`
	Floor, Next  int64
	Told         int64 `json:",omitempty"`
	Level        []byte
	Membership   schemas.Membership `json:",omitzero"`
	Up, Down     int64              `json:",omitempty"` // the fitting rate over the source's; 0 from earlier releases
}

// NewCursorPage returns an empty page.
func NewCursorPage() *CursorPage {
	return &CursorPage{Format: cursorFormat, Cursors: map[string]Cursor{}}
}

// CursorKey is where the broker keeps a page.
func CursorKey(recording string, page int) string {
	return bus.Key("cursors", recording, strconv.Itoa(page))
}

// ReadCursors returns all of a recording's pages.
func ReadCursors(ctx context.Context, b Bus, recording string) (pages []*CursorPage, err error) {
	for {
		page := new(CursorPage)
		if page.Revision, err = b.GetJSON(ctx, CursorKey(recording, len(pages)), cursorFormat, page); err != nil || page.Revision == 0 {
			return pages, err
		}
		pages = append(pages, page)
	}
}
