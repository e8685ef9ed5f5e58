package schemas

import (
	"fmt"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
)

// maxWireRows is more channels or trials than one message holds.
const maxWireRows = 1 << 14

// wireColumn moves one field of a row type R to and from an Arrow column.
type wireColumn[R any] struct {
	name      string
	write     func(w *streamWriter, rows []R) plainType
	read      func(column arrow.Array, rows []R) error
	readPlain func(column plainColumn, rows []R) bool // false leaves the stream to read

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
		write: func(w *streamWriter, rows []R) plainType {
			size := w.offsets(len(rows), func(i int) int { return len(*field(&rows[i])) })
			texts := arrow.GetBytes(borrow[int32](w, size/4+1))[:0]
			for i := range rows {
				texts = append(texts, *field(&rows[i])...)
			}
			w.buffer(1, func(int) []byte { return texts })
			return plainText
		},
		readPlain: func(column plainColumn, rows []R) bool {
			if column.plainType != plainText {
				return false
			}
			for i := range rows {
				text := column.values[column.offsets[i]:column.offsets[i+1]]
				if len(text) > maxNameBytes {
					return false
				}
				*field(&rows[i]) = string(text)
			}
			return true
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
		write: func(w *streamWriter, rows []R) plainType {
			values := borrow[T](w, len(rows))
			for i := range rows {
				values[i] = *field(&rows[i])
			}
			w.array(len(rows))
			w.buffer(1, func(int) []byte { return arrow.GetBytes(values) })
			return plainTypeOf[T]()
		},
		readPlain: func(column plainColumn, rows []R) bool {
			if column.plainType != plainTypeOf[T]() {
				return false
			}
			for i, value := range arrow.GetData[T](column.values) {
				*field(&rows[i]) = value
			}
			return true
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
		write: func(w *streamWriter, rows []R) plainType {
			return writeLists(w, len(rows), func(i int) []T { return *field(&rows[i]) })
		},
		readPlain: func(column plainColumn, rows []R) bool {
			if column.plainType != plainTypeOf[T]().inList() {
				return false
			}
			divide(arrow.GetData[T](column.values), column.offsets, rows, field)
			return true
		},
		read: func(column arrow.Array, rows []R) error {
			return readList(column, rows, numbersOf[T], field)
		},
	}
}

func writeLists[T wireNumber](w *streamWriter, rows int, list func(i int) []T) plainType {
	w.array(w.offsets(rows, func(i int) int { return len(list(i)) }))
	w.buffer(rows, func(i int) []byte { return arrow.GetBytes(list(i)) })
	return plainTypeOf[T]().inList()
}

// divide gives each row its part of a list's values.
func divide[R, T any](values []T, offsets []int32, rows []R, field func(*R) *[]T) {
	if len(values) == 0 {
		return
	}
	for i := range rows {
		*field(&rows[i]) = values[offsets[i]:offsets[i+1]:offsets[i+1]]
	}
}
