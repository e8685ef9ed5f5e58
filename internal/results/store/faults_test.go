package store

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"syscall"
	"testing"
)

// faultyDisk fails from its nth step on, and remembers how to undo what has not been synced.
type faultyDisk struct {
	stepsLeft int
	volatile  []change
	plain     bool // has neither hard links nor exchanges
}

// change is lost in a power cut unless the file or folder at syncedBy is synced first.
type change struct {
	syncedBy string
	undo     func()
}

func (d *faultyDisk) step(act func() error) error {
	if d.stepsLeft--; d.stepsLeft < 0 {
		return syscall.ENOSPC
	}
	return act()
}

func (d *faultyDisk) Create(path string) (File, error) {
	f := &faultyFile{disk: d}
	return f, d.step(func() (err error) {
		f.File, err = os.Create(path)
		d.volatile = append(d.volatile,
			change{filepath.Dir(path), func() { os.Remove(path) }},
			change{path, func() { _ = os.Truncate(path, 0) }})
		return err
	})
}

func (d *faultyDisk) Mkdir(path string) error {
	return d.step(func() error {
		for folder := path; !exists(folder); folder = filepath.Dir(folder) {
			d.volatile = append(d.volatile, change{filepath.Dir(folder), func() { os.RemoveAll(folder) }})
		}
		return Disk{}.Mkdir(path)
	})
}

func (d *faultyDisk) Rename(from, to string) error {
	return d.step(func() error {
		if slices.ContainsFunc(d.volatile, func(c change) bool { return c.syncedBy == from }) {
			d.volatile = append(d.volatile, change{to, func() { _ = os.Truncate(to, 0) }})
		}
		replaced, absent := os.ReadFile(to)
		if err := os.Rename(from, to); err != nil {
			return err
		}
		d.volatile = append(d.volatile, change{filepath.Dir(to), func() {
			_ = os.Rename(to, from)
			if absent == nil {
				_ = os.WriteFile(to, replaced, 0o666)
			}
		}})
		return nil
	})
}

func (d *faultyDisk) Exchange(a, b string) error {
	if d.plain {
		return errors.ErrUnsupported
	}
	return d.step(func() error {
		err := Disk{}.Exchange(a, b)
		if err == nil {
			d.volatile = append(d.volatile, change{filepath.Dir(b), func() { _ = Disk{}.Exchange(a, b) }})
		}
		return err
	})
}

func (d *faultyDisk) Link(from, to string) error {
	if d.plain {
		return errors.ErrUnsupported
	}
	return d.step(func() error {
		d.volatile = append(d.volatile, change{filepath.Dir(to), func() { os.Remove(to) }})
		return os.Link(from, to)
	})
}

func (d *faultyDisk) Remove(path string) error {
	return d.step(func() error { return os.Remove(path) })
}

func (d *faultyDisk) SyncDir(path string) error {
	return d.step(func() error {
		d.volatile = slices.DeleteFunc(d.volatile, func(c change) bool { return c.syncedBy == path })
		return nil
	})
}

// cutPower loses each unsynced change with the given probability.
func (d *faultyDisk) cutPower(random *rand.Rand, probability float64) {
	for _, c := range slices.Backward(d.volatile) {
		if random.Float64() < probability {
			c.undo()
		}
	}
}

type faultyFile struct {
	*os.File
	disk *faultyDisk
}

func (f *faultyFile) Sync() error { return f.disk.SyncDir(f.Name()) }

func (f *faultyFile) Write(p []byte) (int, error) {
	if err := f.disk.step(func() error { return nil }); err != nil {
		n, _ := f.File.Write(p[:len(p)/2])
		return n, err
	}
	return f.File.Write(p)
}

var faultCommits = []*Rows{someRows(0, 2), {Events: someRows(2, 2).Events, Gaps: someRows(2, 0).Gaps}}

// atEveryFault commits until the disk fails, for each step at which it can. done counts the commits that succeeded.
func atEveryFault(t *testing.T, check func(dir string, disk *faultyDisk, w *Writer, done int)) {
	for steps := 0; ; steps++ {
		dir, disk := filepath.Join(t.TempDir(), "out"), &faultyDisk{stepsLeft: 1 << 30}
		w, err := Open(dir, Options{FS: disk})
		must(t, err)
		disk.stepsLeft = steps
		done := 0
		for ; done < len(faultCommits); done++ {
			if err = w.Commit(faultCommits[done], []byte{byte(done + 1)}); err != nil {
				break
			}
		}
		if disk.stepsLeft < 0 && !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("step %d failed and Commit returned %v", steps, err)
		}
		check(dir, disk, w, done)
		if t.Failed() {
			t.Fatalf("with a fault at step %d", steps)
		}
		if done == len(faultCommits) {
			return
		}
	}
}

func TestRetryAfterAFullDiskStoresRowsOnce(t *testing.T) {
	atEveryFault(t, func(dir string, disk *faultyDisk, w *Writer, done int) {
		disk.stepsLeft = 1 << 30
		for ; done < len(faultCommits); done++ {
			must(t, w.Commit(faultCommits[done], []byte{byte(done + 1)}))
		}
		must(t, w.Close())
		disk.cutPower(rand.New(rand.NewPCG(1, 1)), 1)
		if !reflect.DeepEqual(readAll(t, dir), joined(faultCommits...)) {
			t.Error("rows were lost or doubled")
		}
	})
}

func TestACrashLeavesWholeCommits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, lost := range []float64{0, 0.5, 1} { // 0 is a killed process; the others are power cuts
		atEveryFault(t, func(dir string, disk *faultyDisk, w *Writer, done int) {
			must(t, w.Close())
			disk.cutPower(random, lost)
			w, err := Open(dir, Options{FS: unsynced{}})
			must(t, err)
			defer w.Close()
			kept := 0
			if state := w.State(); state != nil {
				kept = int(state[0])
			}
			switch {
			case kept < done:
				t.Errorf("%d commits returned and %d survived", done, kept)
			case kept == 0 && HoldsResults(dir):
				t.Error("part of the first commit is visible")
			case kept > 0 && !reflect.DeepEqual(readAll(t, dir), joined(faultCommits[:kept]...)):
				t.Errorf("the tables do not hold exactly %d commits", kept)
			}
			if staged, _ := filepath.Glob(filepath.Join(journalPath(dir), "*"+stagedSuffix)); len(staged) > 0 {
				t.Errorf("%v were left behind", staged)
			}
		})
	}
}

func TestAnUnfinishedCommitCannotBeSwappedForAnother(t *testing.T) {
	atEveryFault(t, func(_ string, disk *faultyDisk, w *Writer, done int) {
		defer w.Close()
		disk.stepsLeft = 1 << 30
		counted := len(w.State()) > 0 && int(w.State()[0]) > done
		if err := w.Commit(&Rows{}, []byte{9}); (err != nil) != counted {
			t.Errorf("the failed commit counts: %v; another one got: %v", counted, err)
		}
	})
}
