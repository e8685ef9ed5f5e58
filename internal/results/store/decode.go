package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/pqarrow"

	"github.com/acscflow/acscflow/schemas"
)

// guarded turns Arrow's panics on a damaged file into errors.
func guarded[T any](step func() (T, error)) (result T, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the file is damaged: %v", cause)
		}
	}()
	return step()
}

func openParquet(source *os.File) (*pqarrow.FileReader, error) {
	reader, err := file.NewParquetReader(source)
	if err != nil {
		return nil, fmt.Errorf("the file is cut off or is not Parquet: %w", err)
	}
	stated := reader.MetaData().KeyValueMetadata().FindValue(schemas.TableFormatKey)
	if stated == nil {
		return nil, errors.New("acscflow did not write this file: move it out of the table's folder")
	}
	if format, err := strconv.Atoi(*stated); err != nil || format > schemas.TableFormat {
		return nil, fmt.Errorf("it has format %q and this acscflow reads up to %d: upgrade acscflow", *stated, schemas.TableFormat)
	}
	return pqarrow.NewFileReader(reader, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator)
}

// readGroup returns a row group's columns in the order of fields. Columns that a later release added are ignored.
func readGroup(reader *pqarrow.FileReader, group int, fields []arrow.Field) ([]arrow.Array, error) {
	var leaves []int
	layout := reader.ParquetReader().MetaData().Schema
	for i := range layout.NumColumns() {
		if slices.ContainsFunc(fields, func(f arrow.Field) bool { return f.Name == layout.ColumnRoot(i).Name() }) {
			leaves = append(leaves, i)
		}
	}
	stored, err := reader.RowGroup(group).ReadTable(context.Background(), leaves)
	if err != nil {
		return nil, fmt.Errorf("the file is damaged: %w", err)
	}
	var columns []arrow.Array
	for _, field := range fields {
		found := stored.Schema().FieldIndices(field.Name)
		if len(found) != 1 || !sameType(stored.Column(found[0]).DataType(), field.Type) {
			return nil, fmt.Errorf("it has no column %s of type %s", field.Name, field.Type)
		}
		column, err := wholeColumn(stored.Column(found[0]).Data())
		if err != nil || int64(column.Len()) != stored.NumRows() {
			return nil, fmt.Errorf("the file is damaged in column %s", field.Name)
		}
		columns = append(columns, column)
	}
	return columns, nil
}

func wholeColumn(data *arrow.Chunked) (arrow.Array, error) {
	switch len(data.Chunks()) {
	case 0:
		return array.MakeArrayOfNull(memory.DefaultAllocator, data.DataType(), 0), nil
	case 1:
		return data.Chunk(0), nil
	}
	return array.Concatenate(data.Chunks(), memory.DefaultAllocator)
}

// sameType overlooks the name and metadata that Parquet gives a list's elements.
func sameType(a, b arrow.DataType) bool {
	listA, okA := a.(*arrow.ListType)
	listB, okB := b.(*arrow.ListType)
	if okA && okB {
		a, b = listA.Elem(), listB.Elem()
	}
	return arrow.TypeEqual(a, b)
}

func readCell(column arrow.Array, i int, cell any) {
	switch value := cell.(type) {
	case *string:
		// Arrow's string points into the column, and would keep all of it alive.
		if text := column.(*array.String).Value(i); text != *value {
			*value = strings.Clone(text)
		}
	case *int32:
		*value = column.(*array.Int32).Value(i)
	case *int64:
		*value = column.(*array.Int64).Value(i)
	case *float64:
		*value = column.(*array.Float64).Value(i)
	case *schemas.Measure:
		*value = schemas.Measure{}
		if column.IsValid(i) {
			*value = schemas.Measure{Value: column.(*array.Float64).Value(i), Valid: true}
		}
	case **time.Time:
		*value = nil
		if column.IsValid(i) {
			*value = new(time.UnixMicro(int64(column.(*array.Timestamp).Value(i))).UTC())
		}
	case *[]float32:
		list := column.(*array.List)
		from, to := list.ValueOffsets(i)
		*value = append([]float32(nil), list.ListValues().(*array.Float32).Float32Values()[from:to]...)
	case *[]float64:
		list := column.(*array.List)
		from, to := list.ValueOffsets(i)
		*value = append([]float64(nil), list.ListValues().(*array.Float64).Float64Values()[from:to]...)
	}
}
