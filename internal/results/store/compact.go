package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// Compaction builds a sub-folder anew in the journal, and exchanges it with the old one in a single step, so a table holds
// each row once at every moment. A name never comes to stand for other rows: a reader that listed the old files finds
// one missing, rather than its rows in a second file.

const (
	// mostFiles are left in the sub-folder that commits go to.
	mostFiles = 9
	// A file joins a merge of later ones unless it is this many times their size, so that a row is copied a few times only.
	sizeStep = 8

	retryAfter = time.Minute
	// clearing stands for clearAsides in Writer.failedAt.
	clearing = ""
)

// Compact merges the files of one sub-folder that needs it, and gives those of earlier releases the columns that they lack.
// It reports whether there may be more to do. After an error the tables are whole, and what failed is left alone for a while.
func (w *Writer) Compact(ctx context.Context) (more bool, err error) {
	if w.unfinished != nil {
		return false, nil
	}
	if time.Since(w.failedAt[clearing]) >= retryAfter {
		if err := w.clearAsides(); err != nil {
			w.failedAt[clearing] = time.Now()
			return true, fmt.Errorf("remove files that were merged: %w", err)
		}
	}
	for _, s := range new(Rows).shares() {
		if time.Since(w.failedAt[s.table]) < retryAfter {
			continue
		}
		if more, err = w.compactTable(ctx, s.rewriter); err != nil {
			w.failedAt[s.table] = time.Now()
			return true, fmt.Errorf("compact %s: %w", filepath.Join(w.dir, s.table), err)
		}
		if more {
			return true, nil
		}
	}
	return false, nil
}

// compactTable goes from the newest sub-folder back. DuckDB and pyarrow take the columns of a table's first file,
// and DuckDB fails if a later one has fewer.
func (w *Writer) compactTable(ctx context.Context, table rewriter) (changed bool, err error) {
	if err := w.completeSwaps(); err != nil {
		return false, err
	}
	numbers, err := w.untidyFolders(table.title())
	if err != nil {
		return false, err
	}
	for i, number := range slices.Backward(numbers) {
		folder := folderPath(w.dir, table.title(), number)
		files, replaced, err := storedFiles(folder)
		if err != nil {
			return false, err
		}
		outdated := false
		if !w.upToDate[folder] {
			if outdated, err = anyOutdated(table, files); err != nil {
				return false, err
			}
			w.upToDate[folder] = !outdated
		}
		groups := mergeNewest(files)
		if outdated || i < len(numbers)-1 || totalBytes(files) >= w.fullBytes {
			groups = mergeAll(files, w.fullBytes)
		}
		if outdated || replaced > 0 || len(groups) < len(files) {
			w.unsettled = true
			err := errors.Join(w.replaceFolder(ctx, table, folder, groups), w.completeSwaps())
			_ = w.clearAsides() // Compact tries again, and reports it
			return true, err
		}
	}
	for len(numbers) > 1 {
		delete(w.upToDate, folderPath(w.dir, table.title(), numbers[0]))
		numbers = numbers[1:]
	}
	w.untidy[table.title()] = slices.Clone(numbers)
	return false, nil
}

// mergeNewest groups the files of the sub-folder that commits go to. Each group becomes one file.
func mergeNewest(files []storedFile) [][]storedFile {
	if len(files) <= mostFiles {
		return slices.Collect(slices.Chunk(files, 1))
	}
	from := mostFiles / 2
	for from > 0 && files[from-1].bytes <= sizeStep*totalBytes(files[from:]) {
		from--
	}
	return append(slices.Collect(slices.Chunk(files[:from], 1)), files[from:])
}

// mergeAll makes each group but the last at least full.
func mergeAll(files []storedFile, full int64) (groups [][]storedFile) {
	start, bytes := 0, int64(0)
	for i, file := range files {
		bytes += file.bytes
		if bytes >= full || i == len(files)-1 {
			groups = append(groups, files[start:i+1])
			start, bytes = i+1, 0
		}
	}
	return groups
}

func (w *Writer) replaceFolder(ctx context.Context, table rewriter, folder string, groups [][]storedFile) error {
	merging := asidePath(w.dir, table.title(), filepath.Base(folder), mergingSuffix)
	replaced := asidePath(w.dir, table.title(), filepath.Base(folder), replacedSuffix)
	if exists(merging) || exists(replaced) {
		return errors.New("the files of its last merge can be neither removed nor moved")
	}
	if err := w.fs.Mkdir(merging); err != nil {
		return err
	}
	for _, group := range groups {
		if err := w.merge(ctx, table, group, merging); err != nil {
			return err
		}
	}
	if err := w.syncDirs(merging, journalPath(w.dir)); err != nil {
		return err
	}
	err := w.fs.Exchange(merging, folder)
	if errors.Is(err, errors.ErrUnsupported) { // completeSwaps makes the second of two steps
		return w.fs.Rename(folder, replaced)
	}
	return err
}

// keep puts a file into the new sub-folder as it is.
func (w *Writer) keep(path, folder string) error {
	kept := filepath.Join(folder, filepath.Base(path))
	if w.fs.Link(path, kept) == nil {
		return nil
	}
	source, err := os.Open(path)
	if err != nil {
		return err
	}
	defer source.Close()
	return w.writeFile(kept, func(out io.Writer) error {
		_, err := io.Copy(out, source)
		return err
	})
}
