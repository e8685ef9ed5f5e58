package store

import (
	"bufio"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// ReplaceFile writes a file beside path and renames it, so that a reader sees the old content or all of the new.
func ReplaceFile(path string, write func(io.Writer) error) error {
	staged := filepath.Join(filepath.Dir(path), "."+rand.Text()+stagedSuffix)
	out, err := os.Create(staged)
	if err == nil {
		defer os.Remove(staged)
		err = fill(out, write)
	}
	if err == nil {
		err = os.Rename(staged, path)
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return nil
}

// fill writes, syncs and closes a file.
func fill(out File, write func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(out, 64<<10)
	err := write(buffer)
	if err == nil {
		err = buffer.Flush()
	}
	if err == nil {
		err = out.Sync()
	}
	if closeErr := out.Close(); err == nil {
		err = closeErr
	}
	return err
}
