package store

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// The archive holds the part of a writer's state that seldom changes, so that a commit need not write it.
// It is 256 pages, chosen by a key's hash. A page is a header line, and then a line for each key: quoted, a tab, and its value.

const archiveHeader = "acscflow archive 1 %08x\n" // the format, and the CRC-32 of the rest

func archivePath(dir string) string { return filepath.Join(journalPath(dir), "archive") }

func pageOf(key string) string { return fmt.Sprintf("%02x", sha256.Sum256([]byte(key))[0]) }

func lineStart(key string) []byte { return append(strconv.AppendQuote(nil, key), '\t') }

// Archived returns what Archive last stored under a key, or nil. Unlike the other methods, it may be called at any time.
func (w *Writer) Archived(key string) ([]byte, error) {
	lines, err := w.readPage(pageOf(key))
	start := lineStart(key)
	for line := range bytes.Lines(lines) {
		if bytes.HasPrefix(line, start) {
			return bytes.Clone(line[len(start) : len(line)-1]), nil
		}
	}
	return nil, err
}

// Archive stores values, which hold no newline, durably. After an error some may be stored.
func (w *Writer) Archive(values map[string][]byte) error {
	if len(values) == 0 {
		return nil
	}
	if err := w.fs.Mkdir(archivePath(w.dir)); err != nil {
		return fmt.Errorf("store results in %s: %w", w.dir, err)
	}
	pages := map[string][]string{}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		pages[pageOf(key)] = append(pages[pageOf(key)], key)
	}
	for page, keys := range pages {
		if err := w.updatePage(page, keys, values); err != nil {
			return err
		}
	}
	return w.syncDirs(archivePath(w.dir), journalPath(w.dir))
}

func (w *Writer) updatePage(page string, keys []string, values map[string][]byte) error {
	before, err := w.readPage(page)
	if err != nil {
		return err
	}
	lines, replaced := make([]byte, 0, len(before)), map[string]bool{}
	for _, key := range keys {
		replaced[string(lineStart(key))] = true
		lines = append(append(append(lines, lineStart(key)...), values[key]...), '\n')
	}
	for line := range bytes.Lines(before) {
		if !replaced[string(line[:bytes.IndexByte(line, '\t')+1])] {
			lines = append(lines, line...)
		}
	}
	staged := filepath.Join(journalPath(w.dir), "page"+stagedSuffix)
	err = w.writeFile(staged, func(out io.Writer) error {
		_, err := out.Write(append(fmt.Appendf(nil, archiveHeader, crc32.ChecksumIEEE(lines)), lines...))
		return err
	})
	if err != nil {
		return err
	}
	w.pages.Lock()
	defer w.pages.Unlock()
	return w.fs.Rename(staged, filepath.Join(archivePath(w.dir), page))
}

func (w *Writer) readPage(page string) (lines []byte, err error) {
	path := filepath.Join(archivePath(w.dir), page)
	w.pages.Lock()
	data, err := os.ReadFile(path)
	w.pages.Unlock()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	header, lines, _ := bytes.Cut(data, []byte("\n"))
	if string(header)+"\n" != fmt.Sprintf(archiveHeader, crc32.ChecksumIEEE(lines)) {
		return nil, fmt.Errorf("%s is damaged, or from a later release, so rows could be stored twice: restore it, or choose another --out", path)
	}
	return lines, nil
}
