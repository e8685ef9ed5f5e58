package store

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/gofrs/flock"
)

// Options adjust a Writer.
type Options struct {
	FS FS // Disk by default
}

// Writer adds rows to a folder's tables. It is not safe for concurrent use.
type Writer struct {
	dir  string
	fs   FS
	lock *flock.Flock
	last record

	// unfinished is the size of a commit that counts although its call failed, by table.
	unfinished map[string]int

	fullBytes int64
	unsettled bool                 // a swap of sub-folders may be half done
	untidy    map[string][]int     // by table: its last sub-folder, and those before it that may need a compaction
	upToDate  map[string]bool      // sub-folders whose files have every column
	failedAt  map[string]time.Time // each table's last failed compaction

	pages sync.Mutex // Windows cannot replace a page of the archive while it is read
}

// ErrLocked means that a folder has a writer.
var ErrLocked = errors.New("another process is writing")

// Open creates or reopens a results folder for its only writer, and completes or discards an interrupted commit.
func Open(dir string, opts Options) (*Writer, error) {
	w := &Writer{dir: dir, fs: opts.FS, lock: flock.New(filepath.Join(journalPath(dir), "lock"))}
	w.fullBytes, w.unsettled = fullFolderBytes, true
	w.untidy, w.upToDate, w.failedAt = map[string][]int{}, map[string]bool{}, map[string]time.Time{}
	if w.fs == nil {
		w.fs = Disk{}
	}
	if err := w.fs.Mkdir(journalPath(dir)); err != nil {
		return nil, fmt.Errorf("cannot create the output folder %s: %w", dir, err)
	}
	switch locked, err := w.lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("cannot lock the output folder %s: %w", dir, err)
	case !locked:
		return nil, fmt.Errorf("%w to %s: stop it, or choose another --out", ErrLocked, dir)
	}
	if err := w.resume(); err != nil {
		return nil, errors.Join(err, w.Close())
	}
	return w, nil
}

func (w *Writer) resume() (err error) {
	if w.last, err = readRecord(w.dir); err != nil {
		return err
	}
	// The parent may be closed to us; then the folder is not new either.
	if err := w.syncDirs(w.dir, filepath.Join(w.dir, "..")); err != nil && !errors.Is(err, fs.ErrPermission) {
		return err
	}
	if err := errors.Join(w.completeSwaps(), w.checkCopy()); err != nil {
		return err
	}
	if err := w.publish(); err != nil {
		return err
	}
	w.discardStaged()
	return nil
}

// checkCopy mends or refuses a folder that was copied while it was written, so that its parts are of different moments.
func (w *Writer) checkCopy() error {
	for _, table := range Tables() {
		next, err := nextNumber(w.dir, table)
		if err != nil {
			return err
		}
		if next > w.last.Files[table] {
			return fmt.Errorf("%s has rows in %s that its %s does not know, as in a copy of a folder in use: stop the sink and copy it again",
				w.dir, table, journalFolder)
		}
		// The last file is in place, so a staged one of its number is an older and perhaps unfinished copy.
		if staged := stagedPath(w.dir, table, next-1); next == w.last.Files[table] && exists(staged) {
			if err := w.fs.Remove(staged); err != nil {
				return err
			}
		}
	}
	return nil
}

// State returns what the last commit was given as its state, or nil.
func (w *Writer) State() []byte { return w.last.State }

// Position tells the folder from any other, and from an earlier copy of itself. The id is empty until a commit has given it one.
func (w *Writer) Position() (id string, files int) {
	for _, count := range w.last.Files {
		files += count
	}
	return w.last.ID, files
}

// Probe writes and syncs a small file, to see that the disk works. It may be called at any time.
func (w *Writer) Probe() error {
	return w.writeFile(filepath.Join(journalPath(w.dir), "probe"), func(out io.Writer) error {
		_, err := io.WriteString(out, "The sink writes this to see that its disk works.\n")
		return err
	})
}

// Close releases the folder.
func (w *Writer) Close() error { return w.lock.Close() }

// Commit stores rows and state durably, all or nothing. After an error, repeat the call with the same
// arguments, or reopen the folder and go by State: either way the rows are stored once.
func (w *Writer) Commit(rows *Rows, state []byte) error {
	shares, sizes := rows.shares(), map[string]int{}
	for _, s := range shares {
		sizes[s.table] = s.rows
	}
	if w.unfinished == nil {
		if err := w.decide(shares, state); err != nil {
			w.discardStaged() // frees a full disk
			return err
		}
		w.unfinished = sizes
	} else if !maps.Equal(sizes, w.unfinished) || !bytes.Equal(state, w.last.State) {
		return fmt.Errorf("a failed commit to %s must be repeated unchanged before the next", w.dir)
	}
	if err := w.publish(); err != nil {
		return err
	}
	w.unfinished = nil
	return nil
}

// decide stages a commit's files and replaces the record.
func (w *Writer) decide(shares []tablePart, state []byte) error {
	next := record{Format: journalFormat, ID: cmp.Or(w.last.ID, rand.Text()), Files: maps.Clone(w.last.Files), State: bytes.Clone(state)}
	for _, s := range shares {
		number := next.Files[s.table]
		if s.rows == 0 && number > 0 { // a first file, even empty, gives readers the columns
			continue
		}
		path := stagedPath(w.dir, s.table, number)
		if err := w.writeFile(path, s.encode); err != nil {
			return err
		}
		if err := checkFooter(path, s.rows); err != nil {
			return fmt.Errorf("read %s back: %w", path, err)
		}
		next.Files[s.table]++
	}
	staged := recordPath(w.dir) + stagedSuffix
	if err := w.writeFile(staged, func(out io.Writer) error { return json.NewEncoder(out).Encode(next) }); err != nil {
		return err
	}
	if err := w.syncDirs(journalPath(w.dir)); err != nil {
		return err
	}
	if err := w.fs.Rename(staged, recordPath(w.dir)); err != nil {
		return fmt.Errorf("record a commit in %s: %w", w.dir, err)
	}
	w.last = next
	return nil
}

// publish moves the last commit's files into their tables. It can be repeated from any point.
func (w *Writer) publish() error {
	if err := w.syncDirs(journalPath(w.dir)); err != nil {
		return err
	}
	if err := w.completeSwaps(); err != nil {
		return err
	}
	var folders []string
	for _, table := range Tables() {
		number := w.last.Files[table] - 1
		if rows, known := w.unfinished[table]; number < 0 || known && rows == 0 && number > 0 {
			continue
		}
		if err := w.moveIn(table, number); err != nil {
			return err
		}
		numbers, err := w.untidyFolders(table)
		if err != nil {
			return err
		}
		if len(numbers) > 0 {
			folders = append(folders, folderPath(w.dir, table, numbers[len(numbers)-1]))
		}
	}
	return w.syncDirs(folders...)
}

// moveIn moves a staged file to its table's last sub-folder, unless it has been moved.
func (w *Writer) moveIn(table string, number int) error {
	staged := stagedPath(w.dir, table, number)
	if !exists(staged) {
		return nil
	}
	folder, err := w.folderFor(table, number)
	if err != nil {
		return err
	}
	if err := w.fs.Rename(staged, filepath.Join(folder, committedName(number))); err != nil {
		return fmt.Errorf("move a file into %s: %w", folder, err)
	}
	return nil
}

// discardStaged leaves what it cannot remove: that is overwritten or discarded later.
func (w *Writer) discardStaged() {
	entries, _ := os.ReadDir(journalPath(w.dir))
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), stagedSuffix) {
			_ = w.fs.Remove(filepath.Join(journalPath(w.dir), entry.Name()))
		}
	}
}

func (w *Writer) writeFile(path string, write func(io.Writer) error) error {
	out, err := w.fs.Create(path)
	if err == nil {
		err = fill(out, write)
	}
	if err != nil {
		return fmt.Errorf("store results in %s: %w", w.dir, err)
	}
	return nil
}

func (w *Writer) syncDirs(paths ...string) error {
	for _, path := range paths {
		if err := w.fs.SyncDir(path); err != nil {
			return fmt.Errorf("sync %s: %w", path, err)
		}
	}
	return nil
}

func checkFooter(path string, rows int) error {
	source, err := os.Open(path)
	if err != nil {
		return err
	}
	defer source.Close()
	reader, err := guarded(func() (*file.Reader, error) { return file.NewParquetReader(source) })
	if err == nil && reader.NumRows() != int64(rows) {
		return fmt.Errorf("it holds %d rows of %d", reader.NumRows(), rows)
	}
	return err
}

// exists errs on the side of yes.
func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
