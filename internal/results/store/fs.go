package store

import (
	"errors"
	"io"
	"os"
	"runtime"
	"syscall"
)

// FS is every change that a Writer makes to a disk, so that tests can make each one fail.
type FS interface {
	Create(path string) (File, error)
	Mkdir(path string) error // a folder that exists is no error
	Rename(from, to string) error
	Exchange(a, b string) error // swaps two folders in one step, or returns errors.ErrUnsupported
	Link(from, to string) error
	Remove(path string) error
	SyncDir(path string) error
}

// File is a file being written.
type File interface {
	io.WriteCloser
	Sync() error
}

// Disk is the real file system.
type Disk struct{}

func (Disk) Create(path string) (File, error) { return os.Create(path) }
func (Disk) Mkdir(path string) error          { return os.MkdirAll(path, 0o777) }
func (Disk) Rename(from, to string) error     { return os.Rename(from, to) }
func (Disk) Link(from, to string) error       { return os.Link(from, to) }
func (Disk) Remove(path string) error         { return os.Remove(path) }

// SyncDir makes a folder's entries durable, where the system can: Windows and some network shares cannot.
func (Disk) SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}
