package store

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/file"

	"github.com/acscflow/acscflow/schemas"
)

// column gathers one field's values for a row group.
type column interface {
	// take adds what its cell holds now, and returns about how many bytes that takes when it is read.
	take() int
	flush(file.ColumnChunkWriter) error
}

// newColumn returns the column for a pointer to a row's field.
func newColumn(cell any, repeats bool, rows int) column {
	switch cell := cell.(type) {
	case *string:
		if repeats {
			return &nameColumn{cell: cell, indices: make([]int32, 0, rows), known: map[string]int32{}}
		}
		return &textColumn{cell: cell, batch: newBatch[parquet.ByteArray](rows)}
	case *int32:
		return &numberColumn[int32]{cell, newBatch[int32](rows)}
	case *int64:
		return &numberColumn[int64]{cell, newBatch[int64](rows)}
	case *float64:
		return &numberColumn[float64]{cell, newBatch[float64](rows)}
	case *schemas.Measure:
		return &measureColumn{cell, newBatch[float64](rows)}
	case **time.Time:
		return &timeColumn{cell, newBatch[int64](rows)}
	case *[]float32:
		return &listColumn[float32]{cell: cell}
	case *[]float64:
		return &listColumn[float64]{cell: cell}
	}
	panic(fmt.Sprintf("store: no column type for %T", cell))
}

// batch is values with Parquet's definition and repetition levels, which stay nil for a required scalar.
type batch[T any] struct {
	values            []T
	defined, repeated []int16
}

func newBatch[T any](rows int) batch[T] { return batch[T]{values: make([]T, 0, rows)} }

func (b *batch[T]) flush(chunk file.ColumnChunkWriter) error {
	_, err := chunk.(interface {
		WriteBatch([]T, []int16, []int16) (int64, error)
	}).WriteBatch(b.values, b.defined, b.repeated)
	b.values, b.defined, b.repeated = b.values[:0], b.defined[:0], b.repeated[:0]
	return err
}

type numberColumn[T any] struct {
	cell *T
	batch[T]
}

func (c *numberColumn[T]) take() int {
	c.values = append(c.values, *c.cell)
	return 8
}

type measureColumn struct {
	cell *schemas.Measure
	batch[float64]
}

func (c *measureColumn) take() int {
	if c.cell.Valid {
		c.defined, c.values = append(c.defined, 1), append(c.values, c.cell.Value)
	} else {
		c.defined = append(c.defined, 0)
	}
	return 8
}

type timeColumn struct {
	cell **time.Time
	batch[int64]
}

func (c *timeColumn) take() int {
	if *c.cell == nil {
		c.defined = append(c.defined, 0)
	} else {
		c.defined, c.values = append(c.defined, 1), append(c.values, (*c.cell).UnixMicro())
	}
	return 8
}

type listColumn[T any] struct {
	cell *[]T
	batch[T]
}

func (c *listColumn[T]) take() int {
	const empty, present = 0, 2 // the list is required, and its element optional
	if c.values, c.repeated = append(c.values, *c.cell...), append(c.repeated, 0); len(*c.cell) == 0 {
		c.defined = append(c.defined, empty)
		return 4
	}
	c.defined = append(c.defined, present)
	for range len(*c.cell) - 1 {
		c.defined, c.repeated = append(c.defined, present), append(c.repeated, 1)
	}
	return 12 * len(*c.cell)
}

// readable mends text for which other readers would refuse the whole file.
func readable(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

type textColumn struct {
	cell *string
	batch[parquet.ByteArray]
}

func (c *textColumn) take() int {
	c.values = append(c.values, parquet.ByteArray(readable(*c.cell)))
	return 4 + len(*c.cell)
}

// nameColumn builds its own dictionary. A name mostly repeats the row before, which spares hashing it.
type nameColumn struct {
	cell    *string
	indices []int32
	known   map[string]int32
	names   []string
	last    string
}

func (c *nameColumn) take() int {
	if n := len(c.indices); n > 0 && *c.cell == c.last {
		c.indices = append(c.indices, c.indices[n-1])
		return 4 + len(c.last)
	}
	c.last = *c.cell
	name := readable(c.last)
	if _, ok := c.known[name]; !ok {
		c.known[name], c.names = int32(len(c.names)), append(c.names, name)
	}
	c.indices = append(c.indices, c.known[name])
	return 4 + len(name)
}

func (c *nameColumn) flush(chunk file.ColumnChunkWriter) error {
	builder := array.NewStringBuilder(memory.DefaultAllocator)
	builder.AppendValues(c.names, nil)
	names := builder.NewArray()
	buffers := []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(c.indices))}
	indices := array.NewInt32Data(array.NewData(arrow.PrimitiveTypes.Int32, len(c.indices), buffers, nil, 0, 0))
	chunk.PageStatistics().IncNumValues(int64(len(c.indices)))
	err := errors.Join(
		chunk.CurrentEncoder().(interface{ PutDictionary(arrow.Array) error }).PutDictionary(names),
		chunk.PageStatistics().UpdateFromArrow(names, false),
		chunk.WriteDictIndices(indices, nil, nil),
	)
	c.indices, c.names = c.indices[:0], c.names[:0]
	clear(c.known)
	return err
}
