package store

import (
	"slices"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/parquet/metadata"
)

// A ReadOption spares a reader work.
type ReadOption func(*selection)

type selection struct {
	without []string
	column  string
	wanted  func(lowest, highest int64) bool
}

// Without leaves columns unread, and their fields zero.
func Without(columns ...string) ReadOption {
	return func(s *selection) { s.without = columns }
}

// Near skips the row groups whose range of an int64 column is not wanted. Unwanted rows of other groups still come.
func Near(column string, wanted func(lowest, highest int64) bool) ReadOption {
	return func(s *selection) { s.column, s.wanted = column, wanted }
}

// columns returns the fields to read, and the cells that take them.
func (s selection) columns(fields []arrow.Field, cells []any) (keptFields []arrow.Field, keptCells []any) {
	for i, field := range fields {
		if !slices.Contains(s.without, field.Name) {
			keptFields, keptCells = append(keptFields, field), append(keptCells, cells[i])
		}
	}
	return keptFields, keptCells
}

// mayLieIn reports false only if a row group's statistics rule out every wanted row.
func (s selection) mayLieIn(group *metadata.RowGroupMetaData) bool {
	index := group.Schema.ColumnIndexByName(s.column)
	if index < 0 {
		return true
	}
	chunk, err := group.ColumnChunk(index)
	if err != nil {
		return true
	}
	statistics, _ := chunk.Statistics()
	known, ok := statistics.(*metadata.Int64Statistics)
	return !ok || !known.HasMinMax() || s.wanted(known.Min(), known.Max())
}
