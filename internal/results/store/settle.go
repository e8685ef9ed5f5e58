package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// What a compaction leaves in the journal: a sub-folder's successor, the sub-folder itself, and either once it proved hard to remove.
const (
	mergingSuffix   = ".merging"
	replacedSuffix  = ".replaced"
	discardedSuffix = ".discarded"
)

var asideName = regexp.MustCompile(`^([a-z]+)\.(\d{5,9})(\.merging|\.replaced|\.\w+\.discarded)$`)

func asidePath(dir, table, folder, suffix string) string {
	return filepath.Join(journalPath(dir), table+"."+folder+suffix)
}

// aside is a folder of a compaction.
type aside struct{ table, folder, suffix string }

func listAsides(dir string) (asides []aside) {
	for _, name := range listFolders(journalPath(dir)) {
		if parts := asideName.FindStringSubmatch(name); parts != nil {
			asides = append(asides, aside{parts[1], parts[2], parts[3]})
		}
	}
	return asides
}

// completeSwaps makes the second rename of a swap that takes two. Commits need that, and none of the clearing up.
func (w *Writer) completeSwaps() error {
	if !w.unsettled {
		return nil
	}
	for _, a := range listAsides(w.dir) {
		live, merging := filepath.Join(w.dir, a.table, a.folder), asidePath(w.dir, a.table, a.folder, mergingSuffix)
		if a.suffix == replacedSuffix && exists(merging) && !exists(live) {
			if err := w.syncDirs(journalPath(w.dir)); err != nil {
				return err
			}
			if err := w.fs.Rename(merging, live); err != nil {
				return fmt.Errorf("move %s into place: %w", live, err)
			}
		}
		if err := w.syncDirs(filepath.Dir(live), journalPath(w.dir)); err != nil {
			return err
		}
	}
	w.unsettled = false
	return nil
}

// clearAsides removes what compactions have left. A folder that resists, as on Windows or NFS while someone reads it,
// is put out of the next compaction's way.
func (w *Writer) clearAsides() (err error) {
	if err := w.completeSwaps(); err != nil {
		return err
	}
	for _, a := range listAsides(w.dir) {
		path := asidePath(w.dir, a.table, a.folder, a.suffix)
		failure := w.discardFolder(path, filepath.Join(w.dir, a.table, a.folder))
		if failure != nil && !strings.HasSuffix(a.suffix, discardedSuffix) {
			_ = w.fs.Rename(path, asidePath(w.dir, a.table, a.folder, "."+rand.Text()+discardedSuffix)) // or else that compaction waits
		}
		err = errors.Join(err, failure)
	}
	return err
}

// discardFolder hands whatever a user had put in a folder to its heir.
func (w *Writer) discardFolder(folder, heir string) error {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		var failure error
		if name := entry.Name(); fileName.MatchString(name) || strings.HasSuffix(name, stagedSuffix) || isLitter(name) {
			failure = w.fs.Remove(filepath.Join(folder, name))
		} else {
			failure = w.fs.Rename(filepath.Join(folder, name), filepath.Join(heir, name))
		}
		if !errors.Is(failure, fs.ErrNotExist) { // macOS takes a file's ._ companion away with it
			err = errors.Join(err, failure)
		}
	}
	if err != nil {
		return err
	}
	return w.fs.Remove(folder)
}

// isLitter reports a file that a system leaves in folders by itself.
func isLitter(name string) bool {
	return strings.HasPrefix(name, "._") || strings.HasPrefix(name, ".nfs") ||
		slices.Contains([]string{".ds_store", "thumbs.db", "desktop.ini"}, strings.ToLower(name))
}
