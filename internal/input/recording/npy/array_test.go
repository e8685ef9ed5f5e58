package npy_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/input/recording/npy"
)

func TestArraysReadBackInRowOrder(t *testing.T) {
	var file bytes.Buffer
	if err := npy.Write(&file, []int{2, 3}, []float32{1, 2, 3, 4, 5, 6}); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "a.npy")
	for fortran, want := range map[string][]float64{"False": {1, 2, 3, 4, 5, 6}, "True ": {1, 3, 5, 2, 4, 6}} {
		if err := os.WriteFile(path, bytes.Replace(file.Bytes(), []byte("False"), []byte(fortran), 1), 0o644); err != nil {
			t.Fatal(err)
		}
		if shape, data, err := npy.ReadArray(path, 6); err != nil || !slices.Equal(shape, []int{2, 3}) || !slices.Equal(data, want) {
			t.Errorf("fortran_order %s gives %v of shape %v (%v)", fortran, data, shape, err)
		}
	}
	if _, _, err := npy.ReadArray(path, 5); err == nil || !strings.Contains(err.Error(), "limit of 5") {
		t.Errorf("an array past the limit gives %v", err)
	}
}
