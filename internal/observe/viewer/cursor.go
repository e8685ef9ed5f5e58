package viewer

import (
	"errors"
	"iter"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/results/store"
)

// table is a reader of package store.
type table[R any] func(dir string, options ...store.ReadOption) iter.Seq2[R, error]

// cursor is the number of a table's rows that have been read or passed over.
type cursor int64

var errShrunk = errors.New("a table has lost rows while it was shown")

// readNew visits the rows that a table has gained, with their places in it.
func readNew[R any](c *cursor, rows table[R], dir string, visit func(place int64, row *R), options ...store.ReadOption) error {
	var place, end int64
	var current R
	seen := int64(*c)
	unseen := store.At(&place, func(_, stop int64) bool {
		end = stop
		return stop > seen
	})
	for row, err := range rows(dir, append(options, unseen)...) {
		if err != nil {
			return err
		}
		if current = row; place >= seen {
			visit(place, &current)
		}
	}
	if *c = cursor(end); end < seen {
		return errShrunk
	}
	return nil
}

const blockRows = 512

// block is a part of a table, with the seconds that one recording's rows in it cover.
type block struct {
	first, stop int64 // places in the table
	from, to    float64
}

// blocks finds the parts of a table that hold some moment, in whatever order its rows were stored.
type blocks struct {
	cursor
	list []block
}

func (b *blocks) add(place int64, from, to float64) {
	if n := len(b.list); n == 0 || place-b.list[n-1].first >= blockRows {
		b.list = append(b.list, block{first: place, from: math.Inf(1), to: math.Inf(-1)})
	}
	last := &b.list[len(b.list)-1]
	last.stop, last.from, last.to = place+1, min(last.from, from), max(last.to, to)
}

// covering skips the row groups that hold nothing of [from, to] seconds.
func (b *blocks) covering(from, to float64) store.ReadOption {
	var wanted []block
	for _, part := range b.list {
		if part.from <= to && from <= part.to {
			wanted = append(wanted, part)
		}
	}
	return store.At(new(int64), func(first, stop int64) bool {
		return slices.ContainsFunc(wanted, func(part block) bool { return part.first < stop && first < part.stop })
	})
}
