package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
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

// Events streams the events table in the order of its commits. An error ends the sequence.
// Like the other readers, it holds one row group at a time and yields rows that are the caller's to keep.
func Events(dir string) iter.Seq2[schemas.Event, error] { return eventsTable.read(dir) }

// Activations streams the activations table.
func Activations(dir string) iter.Seq2[Activation, error] { return activationsTable.read(dir) }

// TrialWeights streams the weights table.
func TrialWeights(dir string) iter.Seq2[Weights, error] { return weightsTable.read(dir) }

// Atoms streams the atoms table.
func Atoms(dir string) iter.Seq2[Atom, error] { return atomsTable.read(dir) }

// Recordings streams the recordings table.
func Recordings(dir string) iter.Seq2[Recording, error] { return recordingsTable.read(dir) }

// Gaps streams the gaps table.
func Gaps(dir string) iter.Seq2[Gap, error] { return gapsTable.read(dir) }

// Collect gathers a whole table.
func Collect[R any](rows iter.Seq2[R, error]) ([]R, error) {
	var all []R
	for row, err := range rows {
		if err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return all, nil
}

// HoldsResults reports whether anything was ever committed to dir.
func HoldsResults(dir string) bool {
	_, err := os.Stat(recordPath(dir))
	return err == nil || holdsTables(dir)
}

func holdsTables(dir string) bool {
	return slices.ContainsFunc(Tables(), func(table string) bool {
		paths, _ := tableFiles(dir, table)
		return len(paths) > 0
	})
}

// tableFiles lists a table's files in order. Hidden ones, such as those that macOS leaves in copies, are not data.
func tableFiles(dir, table string) ([]string, error) {
	var paths []string
	root := filepath.Join(dir, table)
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && strings.HasSuffix(path, ".parquet") && entry.Name()[0] != '.' {
			paths = append(paths, filepath.Join(root, path))
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s table: name a folder that acscflow wrote with --out", dir, table)
	}
	if err != nil {
		return nil, fmt.Errorf("list %s: %w", root, err)
	}
	return paths, nil
}

var errStopped = errors.New("the caller wants no more rows")

func (t table[R]) read(dir string) iter.Seq2[R, error] {
	return func(yield func(R, error) bool) {
		paths, err := tableFiles(dir, t.name)
		for i := 0; i < len(paths) && err == nil; i++ {
			if err = t.readFile(paths[i], yield); err != nil {
				err = fmt.Errorf("read %s: %w", paths[i], err)
			}
		}
		if err != nil && !errors.Is(err, errStopped) {
			var none R
			yield(none, err)
		}
	}
}

func (t table[R]) readFile(path string, yield func(R, error) bool) error {
	source, err := os.Open(path)
	if err != nil {
		return err
	}
	defer source.Close()
	reader, err := guarded(func() (*pqarrow.FileReader, error) { return openParquet(source) })
	if err != nil {
		return err
	}
	var row R
	cells := t.cells(&row)
	for group := range reader.ParquetReader().NumRowGroups() {
		columns, err := guarded(func() ([]arrow.Array, error) { return readGroup(reader, group, t.schema) })
		if err != nil {
			return err
		}
		for i := range columns[0].Len() {
			for c, cell := range cells {
				readCell(columns[c], i, cell)
			}
			if !yield(row, nil) {
				return errStopped
			}
		}
	}
	return nil
}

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

// readGroup returns a row group's columns in the schema's order. Columns that a later release added are ignored.
func readGroup(reader *pqarrow.FileReader, group int, schema *arrow.Schema) ([]arrow.Array, error) {
	leaves := make([]int, reader.ParquetReader().MetaData().Schema.NumColumns())
	for i := range leaves {
		leaves[i] = i
	}
	stored, err := reader.RowGroup(group).ReadTable(context.Background(), leaves)
	if err != nil {
		return nil, fmt.Errorf("the file is damaged: %w", err)
	}
	var columns []arrow.Array
	for _, field := range schema.Fields() {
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
