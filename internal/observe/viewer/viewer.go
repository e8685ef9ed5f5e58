// Package viewer serves a page that shows any moment of a results folder, and that names its atoms.
//
// It holds a small index of one recording, from which it draws long spans. For a short span it reads the source and the
// few rows of the tables that lie there.
package viewer

import (
	"fmt"
	"hash/fnv"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
	"github.com/acscflow/acscflow/internal/usage"
)

// Viewer shows one folder, which may still be growing. It is safe for concurrent use.
type Viewer struct {
	dir string

	mu      sync.Mutex // held for a whole request
	stamp   string     // of the folder when it was last read
	catalog *catalog
	sources *traces.Sources
	index   *index // of the recording that was asked for last
}

// Open fails if dir is no results folder.
func Open(dir string) (*Viewer, error) {
	if _, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("cannot open the results: %w", err)
	}
	v := &Viewer{dir: dir}
	v.forget()
	return v, v.refresh()
}

// Close ends the work in the background, and releases the sources.
func (v *Viewer) Close() {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.forget()
}

// forget drops all that was read, so that the next refresh begins anew.
func (v *Viewer) forget() {
	if v.sources != nil {
		v.sources.Close()
	}
	v.dropIndex()
	v.stamp, v.catalog, v.sources = "", newCatalog(), traces.Open(v.dir)
}

func (v *Viewer) dropIndex() {
	if v.index != nil {
		v.index.outline.close()
		v.index = nil
	}
}

// refresh reads what was added to the folder since the last time.
func (v *Viewer) refresh() error {
	stamp := stampOf(v.dir)
	if stamp == v.stamp {
		return nil
	}
	err := v.readAdditions()
	if err != nil && v.stamp != "" { // other results may have taken the folder's place
		v.forget()
		err = v.readAdditions()
	}
	if err != nil {
		v.forget()
		return err
	}
	v.stamp = stamp
	return nil
}

func (v *Viewer) readAdditions() error {
	v.sources.Close() // a followed file has grown too
	v.sources = traces.Open(v.dir)
	if _, err := os.Stat(filepath.Join(v.dir, "_journal")); err == nil && !store.HoldsResults(v.dir) {
		return nil // a sink has the folder, and has stored nothing yet
	}
	if err := v.catalog.update(v.dir); err != nil || v.index == nil {
		return err
	}
	return v.index.update(v.dir, v.catalog)
}

// open returns the index of a recording.
func (v *Viewer) open(recording string) (*index, error) {
	if v.index != nil && v.index.recording == recording {
		return v.index, nil
	}
	if v.catalog.channels[recording] == nil {
		return nil, usage.Errorf("%s has no recording %q", v.dir, recording)
	}
	v.dropIndex()
	x := newIndex(v.dir, recording)
	if err := x.update(v.dir, v.catalog); err != nil {
		x.outline.close()
		return nil, err
	}
	v.index = x
	return x, nil
}

// stampOf changes when a table gains or merges files, or when the names or the sources change.
func stampOf(dir string) string {
	hash := fnv.New64a()
	for _, part := range append(store.Tables(), names.FileName, "run.json") {
		// A file that a merge takes away meanwhile changes the stamp, as it should.
		_ = filepath.WalkDir(filepath.Join(dir, part), func(path string, entry fs.DirEntry, err error) error {
			if err != nil {
				return fs.SkipDir
			}
			if info, err := entry.Info(); err == nil {
				fmt.Fprintln(hash, path, info.Size(), info.ModTime().UnixNano())
			}
			return nil
		})
	}
	return fmt.Sprintf("%016x", hash.Sum64())
}
