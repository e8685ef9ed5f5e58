package source

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

// On Windows, this takes a handle that shares deletion, and a file's id from before it was renamed.
func TestARecorderMayRenameAFollowedFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.csv")
	write := func() error { return os.WriteFile(path, []byte("t (s),Cz\n0,1\n0.01,5\n0.02,2\n"), 0o644) }
	if err := write(); err != nil {
		t.Fatal(err)
	}
	r, err := Open(t.Context(), path, Options{Follow: true}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	if err := errors.Join(os.Rename(path, path+".1"), write()); err != nil {
		t.Fatal(err)
	}
	if moved, _ := r.witness.look(path); !moved {
		t.Error("the new file is taken for the old one")
	}
}
