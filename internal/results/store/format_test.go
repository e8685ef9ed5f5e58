package store

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/acscflow/acscflow/schemas"
)

// testdata/format1 is a run on a simulated minute with one gap. Users keep such folders for years: never remake it.
func TestFormat1StillOpensAndTakesRows(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "results")
	must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	rows := readAll(t, dir)
	sizes := [...]int{len(rows.Events), len(rows.Activations), len(rows.Weights), len(rows.Atoms), len(rows.Recordings), len(rows.Gaps)}
	if sizes != [...]int{39, 56, 6, 4, 1, 1} {
		t.Fatalf("the tables have %v rows", sizes)
	}
	e, z, w, a, r := rows.Events[0], rows.Activations[0], rows.Weights[0], rows.Atoms[0], rows.Recordings[0]
	if e.ID != "9453a1dcb9486b4ef651d4ca" || e.Sample != 903 || e.Amplitude != -89.38725930281718 || e.Timestamp.Sub(*r.StartTime) != 3612*time.Millisecond ||
		z.Onset != 851 || w.Stride != 15 || len(w.Weights) != 167 || a.PeakIndex != 63 || len(a.Waveform) != 125 || r.Unit != "uV" ||
		rows.Gaps[0] != (Gap{"simulated", "ch0", 10000, 10250, "missing"}) {
		t.Errorf("the first rows are %+v", []any{e, z, w, a, r, rows.Gaps[0]})
	}
	if e.Measures != (schemas.Measures{}) || len(rows.Annotations) > 0 {
		t.Errorf("it has the measures %+v, and %d annotations", e.Measures, len(rows.Annotations))
	}

	writer, err := Open(dir, Options{})
	must(t, err)
	defer writer.Close()
	must(t, writer.Commit(someRows(0, 2), writer.State()))
	if n := len(collect(t, Events(dir))); n != 41 {
		t.Errorf("after two more, there are %d events", n)
	}
}
