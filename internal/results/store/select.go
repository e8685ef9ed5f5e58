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

	recordings []string
	places     func(first, stop int64) bool
	place      *int64
	passed     *int64 // the rows of the groups before this one
}

// Without leaves columns unread, and their fields zero.
func Without(columns ...string) ReadOption {
	return func(s *selection) { s.without = columns }
}

// Near skips the row groups whose range of an int64 column is not wanted. Unwanted rows of other groups still come.
func Near(column string, wanted func(lowest, highest int64) bool) ReadOption {
	return func(s *selection) { s.column, s.wanted = column, wanted }
}

// Of skips the row groups that hold none of some recordings. Other recordings' rows may still come.
func Of(recordings ...string) ReadOption {
	return func(s *selection) { s.recordings = recordings }
}

// At skips the row groups whose places in the table, [first, stop), are not wanted, and sets *place before each row comes.
// Places count from 0 in the order of the commits, and a merge changes none.
func At(place *int64, wanted func(first, stop int64) bool) ReadOption {
	return func(s *selection) { s.place, s.places = place, wanted }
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

// mayLieIn reports false only if a row group's place or statistics rule out every wanted row.
func (s selection) mayLieIn(group *metadata.RowGroupMetaData) bool {
	if s.places != nil && !s.places(*s.passed, *s.passed+group.NumRows()) {
		return false
	}
	if known, ok := statisticsOf(group, s.column).(*metadata.Int64Statistics); ok && known.HasMinMax() && !s.wanted(known.Min(), known.Max()) {
		return false
	}
	if s.recordings == nil {
		return true
	}
	known, ok := statisticsOf(group, "recording").(*metadata.ByteArrayStatistics)
	return !ok || !known.HasMinMax() ||
		slices.ContainsFunc(s.recordings, func(name string) bool { return string(known.Min()) <= name && name <= string(known.Max()) })
}

// statisticsOf returns nil if a column has none.
func statisticsOf(group *metadata.RowGroupMetaData, column string) metadata.TypedStatistics {
	index := group.Schema.ColumnIndexByName(column)
	if index < 0 {
		return nil
	}
	chunk, err := group.ColumnChunk(index)
	if err != nil {
		return nil
	}
	statistics, _ := chunk.Statistics()
	return statistics
}
