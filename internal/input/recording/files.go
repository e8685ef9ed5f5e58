package recording

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/acscflow/acscflow/internal/usage"
)

// Bytes are read by position: a File, or something that was unpacked from one.
type Bytes interface {
	Fill(b []byte, offset int64) error
	Size() (int64, error)
}

// File is a regular file, read by position.
type File struct{ *os.File }

// OpenFile opens a regular file. It refuses pipes and devices, on which a read could wait for ever.
func OpenFile(path string) (File, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return File{}, Unreadable(err)
	}
	if !stat.Mode().IsRegular() {
		return File{}, errors.New("is not a regular file: save the recording to a file first")
	}
	f, err := openShared(path)
	if err != nil {
		return File{}, Unreadable(err)
	}
	return File{f}, nil
}

// Open is OpenFile for a file that closes with the reader.
func (r *Reader) Open(path string) (File, error) {
	if r.unpacked != nil && path == r.packedPath {
		return r.unpacked.File, nil
	}
	f, err := OpenFile(path)
	if err != nil {
		if path != r.Path {
			err = Needs(filepath.Base(path), err)
		}
		return f, err
	}
	r.Own(f)
	return f, nil
}

// Size returns the file's present size.
func (f File) Size() (int64, error) {
	stat, err := f.Stat()
	if err != nil {
		return 0, Unreadable(err)
	}
	return stat.Size(), nil
}

// Fill reads all of b from an offset.
func (f File) Fill(b []byte, offset int64) error {
	_, err := f.ReadAt(b, offset)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("is cut short: %s ends before byte %d; copy it again", filepath.Base(f.Name()), offset+int64(len(b)))
	}
	return Unreadable(err)
}

// ErrMissing reports a path that leads nowhere.
var ErrMissing = usage.WithCode("not_found", errors.New("does not exist: check the path"))

// Unreadable words an error of the file system as the rest of a sentence. It keeps nil.
func Unreadable(err error) error {
	var pathErr *fs.PathError
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return ErrMissing
	case errors.As(err, &pathErr):
		err = pathErr.Err
	}
	return fmt.Errorf("cannot be read: %w", err)
}

// Needs words an error in another file, on which the recording depends.
func Needs(name string, err error) error {
	if errors.Is(err, ErrMissing) {
		return missingPart(name)
	}
	return fmt.Errorf("needs %s, which %w", Quote(name), err)
}

type missingPart string

func (m missingPart) Error() string {
	return fmt.Sprintf("needs %s, which is missing: put it in the same folder", Quote(string(m)))
}

func (missingPart) Unwrap() error { return ErrMissing }

// ReadHeader returns a header file's text.
func ReadHeader(path string) (string, error) {
	f, err := OpenFile(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	b, err := io.ReadAll(io.LimitReader(f, MaxHeaderBytes+1))
	if err != nil {
		return "", Unreadable(err)
	}
	if len(b) > MaxHeaderBytes {
		return "", fmt.Errorf("is larger than %d MiB, the limit for a header: check that it is one", MaxHeaderBytes>>20)
	}
	return Text(b), nil
}

// Padded decodes a label in a field of fixed size, which ends at its first zero byte.
func Padded(field []byte) string {
	label, _, _ := bytes.Cut(field, []byte{0})
	return CleanLabel(Text(label))
}

// Stem returns a path without its extension.
func Stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// Find returns path if it exists, or else an entry of its folder that differs only in case.
func Find(path string) (string, bool) {
	if _, err := os.Stat(path); err == nil {
		return path, true
	}
	dir, name := filepath.Dir(path), filepath.Base(path)
	entries, _ := os.ReadDir(dir) // an unreadable folder holds nothing to find
	for _, e := range entries {
		if strings.EqualFold(e.Name(), name) {
			return filepath.Join(dir, e.Name()), true
		}
	}
	return path, false
}

// ErrOutside reports a header that names a file outside its own folder.
var ErrOutside = errors.New("lies outside the header's folder: move it there, and name it without a path")

// Named returns the path of a file that a header names. The file must lie in or under the header's folder.
func Named(header, name string) (string, error) {
	local := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if !filepath.IsLocal(local) {
		return "", Needs(name, ErrOutside)
	}
	path, ok := Find(filepath.Join(filepath.Dir(header), local))
	if !ok {
		return "", Needs(name, ErrMissing)
	}
	target, err := realPath(path)
	if err != nil {
		return "", Needs(name, Unreadable(err))
	}
	if !mayFollow(header, target) {
		return "", Needs(name, ErrOutside)
	}
	return path, nil
}

// Beside returns the path of the file that has a header's name and another extension.
func Beside(header, ext string) (string, error) {
	return Named(header, Stem(filepath.Base(header))+ext)
}

// mayFollow allows links that stay by the header or by its own target, and those into a
// git-annex store, which is how DataLad and OpenNeuro lay out every large file.
func mayFollow(header, target string) bool {
	folder, err := realPath(filepath.Dir(header))
	if err == nil && within(folder, target) {
		return true
	}
	if store, _, ok := strings.Cut(target, filepath.FromSlash("/.git/annex/objects/")); ok && within(store, folder) {
		return true
	}
	linked, err := realPath(header)
	return err == nil && within(filepath.Dir(linked), target)
}

func within(folder, path string) bool {
	rel, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(rel)
}

func realPath(path string) (string, error) {
	abs, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(abs)
}
