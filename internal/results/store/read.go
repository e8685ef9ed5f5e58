package store

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"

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
func Atoms(dir string, options ...ReadOption) iter.Seq2[Atom, error] {
	return atomsTable.read(dir, options...)
}

// Patterns streams the patterns table, which is empty without groups. An atom's rows come in order of ChannelIndex.
func Patterns(dir string, options ...ReadOption) iter.Seq2[Pattern, error] {
	return patternsTable.read(dir, options...)
}

// Recordings streams the recordings table.
func Recordings(dir string) iter.Seq2[Recording, error] { return recordingsTable.read(dir) }

// Gaps streams the gaps table.
func Gaps(dir string, options ...ReadOption) iter.Seq2[Gap, error] {
	return gapsTable.read(dir, options...)
}

// Annotations streams the annotations table, which is empty in a folder of an earlier release.
func Annotations(dir string) iter.Seq2[Annotation, error] { return annotationsTable.read(dir) }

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
		return errors.Is(walkTable(dir, table, func(*os.File) error { return errStopped }), errStopped)
	})
}

var errStopped = errors.New("the caller wants no more rows")

func (t table[R]) read(dir string, options ...ReadOption) iter.Seq2[R, error] {
	var wanted selection
	for _, option := range options {
		option(&wanted)
	}
	return func(yield func(R, error) bool) {
		wanted := wanted
		wanted.passed = new(int64)
		err := walkTable(dir, t.name, func(source *os.File) error { return t.readFile(source, wanted, yield) })
		if err != nil && !errors.Is(err, errStopped) {
			var none R
			yield(none, err)
		}
	}
}

func (t table[R]) readFile(source *os.File, wanted selection, yield func(R, error) bool) error {
	if err := t.readGroups(source, wanted, yield); err != nil {
		return fmt.Errorf("read %s: %w", source.Name(), err)
	}
	return nil
}

func (t table[R]) readGroups(source *os.File, wanted selection, yield func(R, error) bool) error {
	reader, err := guarded(func() (*pqarrow.FileReader, error) { return openParquet(source) })
	if err != nil {
		return err
	}
	if wanted.passed == nil { // a file that is read by itself
		wanted.passed = new(int64)
	}
	var row R
	fields, cells := wanted.columns(t.schema.Fields(), t.cells(&row))
	stored := reader.ParquetReader().MetaData().Schema.Root()
	fields, cells, fills := t.present(fields, cells, func(name string) bool { return stored.FieldIndexByName(name) >= 0 })
	for group := range reader.ParquetReader().NumRowGroups() {
		first := *wanted.passed
		columns, err := guarded(func() ([]arrow.Array, error) {
			about := reader.ParquetReader().MetaData().RowGroup(group)
			skip := !wanted.mayLieIn(about)
			if *wanted.passed += about.NumRows(); skip {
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
			for _, fill := range fills {
				fill(&row)
			}
			if wanted.place != nil {
				*wanted.place = first + int64(i)
			}
			if !yield(row, nil) {
				return errStopped
			}
		}
	}
	return nil
}
