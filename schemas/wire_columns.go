package schemas

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// maxWireRows is more channels or trials than one message holds.
const maxWireRows = 1 << 14

// wireColumn moves one field of a row type R to and from an Arrow column.
type wireColumn[R any] struct {
	name  string
	build func(rows []R, s *scratch) arrow.ArrayData
	read  func(column arrow.Array, rows []R) error

	optional bool
}

// optional marks a column that earlier messages of this format lack.
func optional[R any](column wireColumn[R]) wireColumn[R] {
	column.optional = true
	return column
}

type wireNumber interface {
	int32 | int64 | float32 | float64
}

func buildRecord[R any](metadata arrow.Metadata, columns []wireColumn[R], rows []R, s *scratch) (record arrow.Record, bytes int) {
	fields := make([]arrow.Field, len(columns))
	arrays := make([]arrow.Array, len(columns))
	for i, column := range columns {
		data := column.build(rows, s)
		fields[i] = arrow.Field{Name: column.name, Type: data.DataType()}
		arrays[i] = array.MakeFromData(data)
		bytes += int(data.SizeInBytes())
	}
	return array.NewRecord(arrow.NewSchema(fields, &metadata), arrays, int64(len(rows))), bytes
}

// appendRecord finds columns by name and passes over others, so that a later release can add some.
func appendRecord[R any](rows []R, record arrow.Record, columns []wireColumn[R]) ([]R, error) {
	before := len(rows)
	if total := int64(before) + record.NumRows(); total > maxWireRows {
		return nil, fmt.Errorf("%d rows pass the limit of %d", total, maxWireRows)
	}
	rows = append(rows, make([]R, record.NumRows())...)
	for _, column := range columns {
		found := record.Schema().FieldIndices(column.name)
		if len(found) == 0 && column.optional {
			continue
		}
		if len(found) != 1 {
			return nil, fmt.Errorf("there must be one column %q", column.name)
		}
		if err := column.read(record.Column(found[0]), rows[before:]); err != nil {
			return nil, fmt.Errorf("column %q: %w", column.name, err)
		}
	}
	return rows, nil
}

func wireString[R any](name string, field func(*R) *string) wireColumn[R] {
	return wireColumn[R]{
		name: name,
		build: func(rows []R, _ *scratch) arrow.ArrayData {
			builder := array.NewStringBuilder(memory.DefaultAllocator)
			for i := range rows {
				builder.Append(*field(&rows[i]))
			}
			return builder.NewArray().Data()
		},
		read: func(column arrow.Array, rows []R) error {
			for i := range rows {
				text, err := textAt(column, i)
				if err != nil {
					return err
				}
				if len(text) > maxNameBytes {
					return fmt.Errorf("holds text of more than %d bytes", maxNameBytes)
				}
				*field(&rows[i]) = strings.Clone(text) // names outlive their message
			}
			return nil
		},
	}
}

func wireScalar[R any, T wireNumber](name string, field func(*R) *T) wireColumn[R] {
	return wireColumn[R]{
		name: name,
		build: func(rows []R, _ *scratch) arrow.ArrayData {
			values := make([]T, len(rows))
			for i := range rows {
				values[i] = *field(&rows[i])
			}
			return numberData(values)
		},
		read: func(column arrow.Array, rows []R) error {
			values, err := numbersOf[T](column)
			if err != nil {
				return err
			}
			for i := range rows {
				*field(&rows[i]) = values[i]
			}
			return nil
		},
	}
}

func wireList[R any, T wireNumber](name string, field func(*R) *[]T) wireColumn[R] {
	return wireColumn[R]{
		name: name,
		build: func(rows []R, s *scratch) arrow.ArrayData {
			return listData(s, rows, func(row *R) []T { return *field(row) }, func(dst, src []T) { copy(dst, src) })
		},
		read: func(column arrow.Array, rows []R) error {
			return readList(column, rows, numbersOf[T], field)
		},
	}
}

func numberData[T wireNumber](values []T) arrow.ArrayData {
	buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(values))}
	return array.NewData(arrow.GetDataType[T](), len(values), buffers, nil, 0, 0)
}

func listData[R, S any, T wireNumber](s *scratch, rows []R, field func(*R) []S, convert func(dst []T, src []S)) arrow.ArrayData {
	offsets := make([]int32, len(rows)+1)
	for i := range rows {
		offsets[i+1] = offsets[i] + int32(len(field(&rows[i])))
	}
	values := arrow.GetData[T](s.take(int(offsets[len(rows)]) * binary.Size(T(0))))
	for i := range rows {
		convert(values[offsets[i]:offsets[i+1]], field(&rows[i]))
	}
	child := numberData(values)
	buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(offsets))}
	return array.NewData(arrow.ListOf(child.DataType()), len(rows), buffers, []arrow.ArrayData{child}, 0, 0)
}
