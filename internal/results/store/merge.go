package store

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/apache/arrow/go/v17/parquet/metadata"
	"github.com/apache/arrow/go/v17/parquet/pqarrow"
)

const (
	// Rows of smaller files are decoded and written again, into larger row groups. Larger files are joined as they are.
	// This bounds the row groups of a full file, each of which takes 50 kB of memory whenever its footer is read.
	smallFileBytes = 512 << 10

	parquetMagic = "PAR1"
)

// rewriter is what compaction needs of a table, whatever its rows are.
type rewriter interface {
	title() string
	// lacksColumns returns an error if a file has columns that a rewrite would lose.
	lacksColumns(*metadata.FileMetaData) (bool, error)
	rewrite(ctx context.Context, dst io.Writer, paths []string, rows int) error
}

func (t table[R]) title() string { return t.name }

func (t table[R]) lacksColumns(footer *metadata.FileMetaData) (bool, error) {
	root := footer.Schema.Root()
	for i := range root.NumFields() {
		if name := root.Field(i).Name(); !t.schema.HasField(name) {
			return false, fmt.Errorf("its column %q is from a later release: upgrade acscflow", name)
		}
	}
	return root.NumFields() < t.schema.NumFields(), nil
}

func (t table[R]) rewrite(ctx context.Context, dst io.Writer, paths []string, rows int) (err error) {
	writeErr := t.encodeEach(dst, rows, func(yield func(R) bool) {
		for _, path := range paths {
			if err = ctx.Err(); err != nil {
				return
			}
			if err = t.readPath(path, func(row R, _ error) bool { return yield(row) }); err != nil {
				return
			}
		}
	})
	if writeErr != nil {
		return writeErr
	}
	return err
}

func (t table[R]) readPath(path string, yield func(R, error) bool) error {
	source, err := os.Open(path)
	if err != nil {
		return err
	}
	defer source.Close()
	return t.readFile(source, selection{}, yield)
}

func readFooter(path string) (*metadata.FileMetaData, error) {
	source, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	reader, err := guarded(func() (*pqarrow.FileReader, error) { return openParquet(source) })
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	return reader.ParquetReader().MetaData(), nil
}

// survey returns a file's number of rows, and whether it lacks columns.
func survey(table rewriter, path string) (rows int, outdated bool, err error) {
	footer, err := readFooter(path)
	if err != nil {
		return 0, false, err
	}
	if outdated, err = table.lacksColumns(footer); err != nil {
		return 0, false, fmt.Errorf("%s: %w", path, err)
	}
	return int(footer.NumRows), outdated, nil
}

func anyOutdated(table rewriter, files []storedFile) (bool, error) {
	for _, file := range files {
		if _, outdated, err := survey(table, file.path); outdated || err != nil {
			return outdated, err
		}
	}
	return false, nil
}

// piece is consecutive files that go into a merged one in the same way.
type piece struct {
	paths   []string
	rows    int
	rewrite bool
}

// merge writes the rows of a group of files, in their order, to one file in a folder.
func (w *Writer) merge(ctx context.Context, table rewriter, group []storedFile, folder string) error {
	var pieces []piece
	total := 0
	for _, file := range group {
		rows, outdated, err := survey(table, file.path)
		if err != nil {
			return err
		}
		if len(group) == 1 && !outdated {
			return w.keep(file.path, folder)
		}
		rewrite := outdated || file.bytes < smallFileBytes
		if n := len(pieces); n == 0 || pieces[n-1].rewrite != rewrite {
			pieces = append(pieces, piece{rewrite: rewrite})
		}
		last := &pieces[len(pieces)-1]
		last.paths = append(last.paths, file.path)
		last.rows += rows
		total += rows
	}

	var parts, temporary []string
	for i, p := range pieces {
		if p.rewrite {
			path := filepath.Join(folder, fmt.Sprint(i, stagedSuffix))
			if err := w.writeFile(path, func(out io.Writer) error { return table.rewrite(ctx, out, p.paths, p.rows) }); err != nil {
				return err
			}
			p.paths = []string{path}
			temporary = append(temporary, path)
		}
		parts = append(parts, p.paths...)
	}
	merged := filepath.Join(folder, mergedName(group))
	if err := w.join(ctx, merged, parts, temporary); err != nil {
		return err
	}
	return checkFooter(merged, total)
}

// join makes one file of parts, and removes those that are temporary.
func (w *Writer) join(ctx context.Context, merged string, parts, temporary []string) error {
	if len(parts) == 1 && slices.Equal(parts, temporary) {
		return w.fs.Rename(parts[0], merged)
	}
	if err := w.writeFile(merged, func(out io.Writer) error { return concatenate(ctx, out, parts) }); err != nil {
		return err
	}
	for _, path := range temporary {
		if err := w.fs.Remove(path); err != nil {
			return err
		}
	}
	return nil
}

// concatenate copies the row groups of files with one schema, under a footer that says where each has come to lie.
func concatenate(ctx context.Context, dst io.Writer, paths []string) error {
	if _, err := io.WriteString(dst, parquetMagic); err != nil {
		return err
	}
	var joined *metadata.FileMetaData
	shift := int64(0)
	for _, path := range paths {
		footer, err := readFooter(path)
		if err != nil {
			return err
		}
		shiftOffsets(footer, shift)
		if joined == nil {
			joined = footer
		} else if err := joined.AppendRowGroups(footer); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		copied, err := copyPages(dst, path, footer.Size())
		if err != nil {
			return err
		}
		shift += copied
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	end, err := joined.Serialize(ctx)
	if err != nil {
		return err
	}
	end = binary.LittleEndian.AppendUint32(end, uint32(len(end)))
	_, err = dst.Write(append(end, parquetMagic...))
	return err
}

// copyPages copies what lies between a file's opening magic and its footer, which its length and the magic follow.
func copyPages(dst io.Writer, path string, footerBytes int) (int64, error) {
	source, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return 0, err
	}
	pages := info.Size() - int64(2*len(parquetMagic)+4+footerBytes)
	return io.CopyN(dst, io.NewSectionReader(source, int64(len(parquetMagic)), pages), pages)
}

// shiftOffsets covers every position that a Writer's files state: they have no page index and no Bloom filter.
func shiftOffsets(footer *metadata.FileMetaData, shift int64) {
	move := func(offset *int64) {
		if offset != nil && *offset > 0 {
			*offset += shift
		}
	}
	for _, group := range footer.RowGroups {
		group.Ordinal = nil
		move(group.FileOffset)
		for _, column := range group.Columns {
			move(&column.FileOffset)
			move(&column.MetaData.DataPageOffset)
			move(column.MetaData.DictionaryPageOffset)
		}
	}
}
