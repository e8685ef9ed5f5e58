package store

import (
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// copyOver is rsync without --delete.
func copyOver(t *testing.T, from, to string) {
	t.Helper()
	must(t, fs.WalkDir(os.DirFS(from), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return os.MkdirAll(filepath.Join(to, name), 0o777)
		}
		data, err := os.ReadFile(filepath.Join(from, name))
		must(t, err)
		return os.WriteFile(filepath.Join(to, name), data, 0o666)
	}))
}

func TestACopyThatWasRefreshedAfterMergesHoldsEachRowOnce(t *testing.T) {
	dir, copied, commits := t.TempDir(), t.TempDir(), eventsOfSizes(slices.Repeat([]int{3}, 25)...)
	w := opened(t, dir, unsynced{})
	for _, rows := range commits[:24] {
		must(t, w.Commit(rows, nil))
		copyOver(t, dir, copied)
		compactAll(t, w)
	}
	copyOver(t, dir, copied)
	// Earlier passes can also catch a file that is being staged, and a swap of two steps.
	must(t, os.WriteFile(stagedPath(copied, "events", 23), []byte("PAR1"), 0o666))
	for _, suffix := range []string{mergingSuffix, replacedSuffix} {
		copyOver(t, folderPath(dir, "events", 0), asidePath(copied, "events", "00000", suffix))
	}
	if got, want := collect(t, Events(copied)), joined(commits[:24]...).Events; !reflect.DeepEqual(got, want) {
		t.Fatalf("the copy gives %d events for %d", len(got), len(want))
	}

	w = opened(t, copied, unsynced{})
	must(t, w.Commit(commits[24], nil))
	compactAll(t, w)
	files, _ := filepath.Glob(filepath.Join(copied, "events", "*", "*.parquet"))
	rows := 0
	for _, path := range files {
		footer, err := readFooter(path)
		must(t, err)
		rows += int(footer.NumRows)
	}
	if want := joined(commits...).Events; rows != len(want) || !reflect.DeepEqual(collect(t, Events(copied)), want) {
		t.Errorf("after a sink, the copy's files hold %d rows for %d", rows, len(want))
	}
}

func TestCopiesThatCannotBeMendedAreRefused(t *testing.T) {
	commits := eventsOfSizes(1, 1, 1)
	dir, earlier := written(t, commits...), written(t, commits[:2]...)
	copyOver(t, journalPath(earlier), journalPath(dir))
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), "copy it again") {
		t.Errorf("tables that are ahead of their journal give %v", err)
	}
	for number, name := range []string{"00000000-00000001.parquet", "00000001-00000002.parquet"} {
		must(t, os.Rename(filePath(dir, "events", number), filepath.Join(folderPath(dir, "events", 0), name)))
	}
	if _, err := Collect(Events(dir)); err == nil || !strings.Contains(err.Error(), "share some of their rows") {
		t.Errorf("files that overlap in part give %v", err)
	}
}

// appleDisk keeps a ._ file beside each of ours, and moves and removes the two together, as macOS does on exFAT.
type appleDisk struct{ plainDisk }

func companion(path string) string {
	return filepath.Join(filepath.Dir(path), "._"+filepath.Base(path))
}

func (d appleDisk) Create(path string) (File, error) {
	_ = os.WriteFile(companion(path), []byte("attributes"), 0o666)
	return d.plainDisk.Create(path)
}

func (d appleDisk) Mkdir(path string) error {
	defer func() { _ = os.WriteFile(companion(path), []byte("attributes"), 0o666) }()
	return d.plainDisk.Mkdir(path)
}

func (d appleDisk) Rename(from, to string) error {
	defer func() { _ = os.Rename(companion(from), companion(to)) }()
	return d.plainDisk.Rename(from, to)
}

func (d appleDisk) Remove(path string) error {
	defer os.Remove(companion(path))
	return d.plainDisk.Remove(path)
}

func TestFilesThatSystemsLeaveAreIgnored(t *testing.T) {
	dir, commits := filepath.Join(t.TempDir(), "out"), eventsOfSizes(slices.Repeat([]int{2}, 21)...)
	for _, rows := range commits {
		w := opened(t, dir, appleDisk{})
		must(t, w.Commit(rows, nil))
		for _, folder := range []string{dir, journalPath(dir), filepath.Join(dir, "events"), folderPath(dir, "events", 0)} {
			for _, name := range []string{".DS_Store", "Thumbs.db", "._events.00000.merging"} {
				must(t, os.WriteFile(filepath.Join(folder, name), []byte("litter"), 0o666))
			}
		}
		compactAll(t, w)
		must(t, w.Close())
	}
	copyOver(t, folderPath(dir, "events", 0), filepath.Join(dir, "events", ".AppleDouble"))
	if !reflect.DeepEqual(collect(t, Events(dir)), joined(commits...).Events) || len(listAsides(dir)) > 0 {
		t.Errorf("the events differ, or %v are left", listAsides(dir))
	}
}

// busyDisk removes no Parquet file while someone reads.
type busyDisk struct {
	FS
	reading *bool
}

func (d busyDisk) Remove(path string) error {
	if *d.reading && strings.HasSuffix(path, ".parquet") {
		return syscall.EBUSY
	}
	return d.FS.Remove(path)
}

func TestAFileThatCannotBeRemovedHoldsUpNeitherCommitsNorMerges(t *testing.T) {
	for _, disk := range []FS{unsynced{}, plainDisk{}} {
		dir, reading, commits := t.TempDir(), true, eventsOfSizes(slices.Repeat([]int{2}, 21)...)
		failures := 0
		for _, rows := range commits {
			w := opened(t, dir, busyDisk{disk, &reading})
			must(t, w.Commit(rows, nil))
			for more := true; more; {
				var err error
				if more, err = w.Compact(t.Context()); err != nil {
					failures++
				}
			}
			must(t, w.Close())
		}
		if !reflect.DeepEqual(collect(t, Events(dir)), joined(commits...).Events) || countFiles(t, dir, "events") > mostFiles || failures == 0 {
			t.Errorf("on %T the events differ, or lie in %d files, after %d warnings", disk, countFiles(t, dir, "events"), failures)
		}
		reading = false
		if compactAll(t, opened(t, dir, disk)); len(listAsides(dir)) > 0 {
			t.Errorf("%v are left", listAsides(dir))
		}
	}
}
