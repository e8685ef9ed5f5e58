package store

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/parquet/pqarrow"

	"github.com/acscflow/acscflow/schemas"
)

// Events streams the events table in the order of its commits. An error ends the sequence.
// Like the other readers, it holds one row group at a time and yields rows that are the caller's to keep.
func Events(dir string, options ...ReadOption) iter.Seq2[schemas.Event, error] {
	return eventsTable.read(dir, options...)
}

// Activations streams the activations table.
func Activations(dir string, options ...ReadOption) iter.Seq2[Activation, error] {
	return activationsTable.read(dir, options...)
}

// TrialWeights streams the weights table.
func TrialWeights(dir string, options ...ReadOption) iter.Seq2[Weights, error] {
	return weightsTable.read(dir, options...)
}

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

func (t table[R]) read(dir string, options ...ReadOption) iter.Seq2[R, error] {
	var wanted selection
	for _, option := range options {
		option(&wanted)
	}
	return func(yield func(R, error) bool) {
		paths, err := tableFiles(dir, t.name)
		for i := 0; i < len(paths) && err == nil; i++ {
			if err = t.readFile(paths[i], wanted, yield); err != nil {
				err = fmt.Errorf("read %s: %w", paths[i], err)
			}
		}
		if err != nil && !errors.Is(err, errStopped) {
			var none R
			yield(none, err)
		}
	}
}

func (t table[R]) readFile(path string, wanted selection, yield func(R, error) bool) error {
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
	fields, cells := wanted.columns(t.schema.Fields(), t.cells(&row))
	for group := range reader.ParquetReader().NumRowGroups() {
		columns, err := guarded(func() ([]arrow.Array, error) {
			if !wanted.mayLieIn(reader.ParquetReader().MetaData().RowGroup(group)) {
				return nil, nil
			}
			return readGroup(reader, group, fields)
		})
		if err != nil {
			return err
		}
		if columns == nil {
			continue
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
