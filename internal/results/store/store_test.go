package store

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
	"github.com/acscflow/acscflow/schemas"
)

// someRows has n events and activations, and rows in every other table. No two fields of a row are equal.
func someRows(from, n int) *Rows {
	start := time.Date(2024, 5, 6, 7, 8, 9, 123456000, time.UTC)
	rows := &Rows{
		Weights:     []Weights{{"night", "Fp1 µ", int64(from), 5, 2, 250, []float32{1, 0.5, 0}, 3, 4, 6, 7, 8}},
		Atoms:       []Atom{{"m", int64(from), 2, 250, 1, []float64{0.6, -0.8}, 4.5, "transient", []float64{1}, []float64{3, 9}}},
		Patterns:    []Pattern{{"m", int64(from), 2, "Fp1 µ", 3, "uV", 250, 1, []float32{0.5, -0.25}, []float32{2, 4}}},
		Recordings:  []Recording{{"night", "Fp1 µ", "m", 500, 250, "uV", &start, "{}", "front"}, {Recording: "day"}},
		Gaps:        []Gap{{"night", "Fp1 µ", int64(from), 900, "flat"}},
		Annotations: []Annotation{{"night", float64(from), 30, "=N2 µ"}},
	}
	for i := from; i < from+n; i++ {
		event := schemas.Event{ID: fmt.Sprint("e", i), Recording: "night", Channel: "Fp1 µ", Model: "m", Atom: 2,
			Sample: int64(i), TimeS: float64(i) / 500, Amplitude: -3.5, Score: 9, Weight: 0.75, DictionaryVersion: 8, Group: "front"}
		if i%2 == 0 {
			event.Timestamp = &start
			coded := schemas.CodedTrial{EventPeaks: []int64{0}, EventMeasures: []float32{-1, 2, 3, 4, 5, 6, 7, 0}}
			event.Measures = coded.MeasuresOf(0, event.TimeS)
		}
		rows.Events = append(rows.Events, event)
		rows.Activations = append(rows.Activations, Activation{"night", "Fp1 µ", "m", 2, int64(i), 1.5, 8})
	}
	return rows
}

func joined(parts ...*Rows) *Rows {
	all := new(Rows)
	for _, p := range parts {
		all.Events, all.Activations = append(all.Events, p.Events...), append(all.Activations, p.Activations...)
		all.Weights, all.Atoms = append(all.Weights, p.Weights...), append(all.Atoms, p.Atoms...)
		all.Recordings, all.Gaps = append(all.Recordings, p.Recordings...), append(all.Gaps, p.Gaps...)
		all.Patterns, all.Annotations = append(all.Patterns, p.Patterns...), append(all.Annotations, p.Annotations...)
	}
	return all
}

func collect[R any](t testing.TB, rows iter.Seq2[R, error]) []R {
	t.Helper()
	all, err := Collect(rows)
	must(t, err)
	return all
}

func readAll(t testing.TB, dir string) *Rows {
	t.Helper()
	return &Rows{collect(t, Events(dir)), collect(t, Activations(dir)), collect(t, TrialWeights(dir)),
		collect(t, Atoms(dir)), collect(t, Patterns(dir)), collect(t, Recordings(dir)), collect(t, Gaps(dir)), collect(t, Annotations(dir))}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// unsynced spares tests the wait for a real disk.
type unsynced struct{ Disk }

type unsyncedFile struct{ File }

func (unsynced) SyncDir(string) error { return nil }
func (unsyncedFile) Sync() error      { return nil }

func (u unsynced) Create(path string) (File, error) {
	f, err := u.Disk.Create(path)
	return unsyncedFile{f}, err
}

func written(t testing.TB, commits ...*Rows) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "résultats 1")
	w, err := Open(dir, Options{})
	must(t, err)
	for i, rows := range commits {
		must(t, w.Commit(rows, []byte{byte(i)}))
	}
	must(t, w.Close())
	return dir
}

// filePath is where a file lies in a table's first sub-folder.
func filePath(dir, table string, number int) string {
	return filepath.Join(folderPath(dir, table, 0), committedName(number))
}

func tableFiles(dir, table string) ([]string, error) {
	return filepath.Glob(filepath.Join(dir, table, "*", "*.parquet"))
}

func TestRowsComeBackAsWritten(t *testing.T) {
	commits := []*Rows{{}, someRows(0, 3), {}, someRows(3, 50000)} // the last spans two row groups
	dir := written(t, commits...)
	if !reflect.DeepEqual(readAll(t, dir), joined(commits...)) {
		t.Error("the tables differ from what was committed")
	}
	if files, _ := tableFiles(dir, "events"); len(files) != 3 {
		t.Errorf("only the first commit may write an empty file, got %v", files)
	}
	for _, err := range Events(dir) {
		must(t, err)
		break // a reader that went on would panic
	}
}

func TestFilesAreDeterministic(t *testing.T) {
	a, b := written(t, someRows(0, 100)), written(t, someRows(0, 100))
	for _, table := range Tables() {
		first, err := os.ReadFile(filePath(a, table, 0))
		must(t, err)
		if second, _ := os.ReadFile(filePath(b, table, 0)); !bytes.Equal(first, second) {
			t.Errorf("%s differs between two runs", table)
		}
	}
}

func TestOneWriterAtATime(t *testing.T) {
	dir := t.TempDir()
	first, err := Open(dir, Options{})
	must(t, err)
	if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), dir) {
		t.Errorf("a second writer got %v", err)
	}
	if HoldsResults(dir) || first.State() != nil {
		t.Error("a folder without commits claims results")
	}
	must(t, first.Commit(&Rows{}, []byte("ledger")))
	must(t, first.Close())
	second, err := Open(dir, Options{})
	must(t, err)
	defer second.Close()
	if !HoldsResults(dir) || string(second.State()) != "ledger" {
		t.Errorf("the state after reopening is %q", second.State())
	}
}

func TestFilesRollIntoSubFolders(t *testing.T) {
	dir := written(t, someRows(0, 1))
	w, err := Open(dir, Options{})
	must(t, err)
	defer w.Close()
	first, err := os.Stat(filePath(dir, "events", 0))
	must(t, err)
	w.fullBytes = first.Size() * 3 / 2
	for i := 1; i < 4; i++ {
		must(t, w.Commit(&Rows{Events: someRows(i, 1).Events}, nil))
	}
	if !exists(filepath.Join(dir, "events", "00001", "00000003.parquet")) {
		t.Error("file 3 is not in the second sub-folder")
	}
	if !reflect.DeepEqual(collect(t, Events(dir)), someRows(0, 4).Events) {
		t.Error("events are out of order across sub-folders")
	}
}

func TestForeignAndDamagedFoldersAreRefused(t *testing.T) {
	replaceEvents := func(metadata map[string]string, fields []arrow.Field) func(string) error {
		return func(dir string) error {
			var data bytes.Buffer
			other := eventsTable
			other.schema = arrow.NewSchema(fields, new(arrow.MetadataFrom(metadata)))
			must(t, other.encode(&data, someRows(0, 1).Events))
			return os.WriteFile(filePath(dir, "events", 0), data.Bytes(), 0o666)
		}
	}
	fields, renamed := eventsTable.schema.Fields(), eventsTable.schema.Fields()
	renamed[0].Name = "key"
	for want, spoil := range map[string]func(dir string) error{
		`format "2"`:         replaceEvents(map[string]string{schemas.TableFormatKey: "2"}, fields),
		"did not write":      replaceEvents(nil, fields),
		"no column id":       replaceEvents(map[string]string{schemas.TableFormatKey: "1"}, renamed),
		"cut off":            func(dir string) error { return os.Truncate(filePath(dir, "events", 0), 100) },
		"no events table":    func(dir string) error { return os.RemoveAll(filepath.Join(dir, "events")) },
		"not their _journal": func(dir string) error { return os.RemoveAll(journalPath(dir)) },
		"is damaged":         func(dir string) error { return os.WriteFile(recordPath(dir), []byte("{"), 0o666) },
		"has format 2":       func(dir string) error { return os.WriteFile(recordPath(dir), []byte(`{"format":2}`), 0o666) },
	} {
		dir := written(t, someRows(0, 1))
		must(t, spoil(dir))
		_, err := Collect(Events(dir))
		if err == nil {
			_, err = Open(dir, Options{})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestPyarrowDuckDBAndPolarsReadEveryTable(t *testing.T) {
	python := testenv.Python(t)
	read := func(dir string) (tables map[string]json.RawMessage) {
		command := exec.Command(python, append([]string{"testdata/read_tables.py", dir}, Tables()...)...)
		command.Stderr = t.Output()
		out, err := command.Output()
		must(t, err)
		must(t, json.Unmarshal(out, &tables))
		return tables
	}
	if empty := read(written(t, &Rows{})); len(empty) != 8 || string(empty["events"]) != "[]" {
		t.Errorf("tables without rows read as %s", empty)
	}

	tables := read(written(t, &Rows{}, someRows(10, 2), &Rows{Gaps: []Gap{{Channel: "Latin-1 \xb5"}}}))
	var events []schemas.Event
	must(t, json.Unmarshal(tables["events"], &events))
	if !reflect.DeepEqual(events, someRows(10, 2).Events) {
		t.Errorf("events read as %s", tables["events"])
	}
	for table, want := range map[string]string{
		"activations": `"model": "m", "atom": 2, "onset": 11, "value": 1.5, "dictionary_version": 8}`,
		"weights": `"start": 10, "samples": 5, "stride": 2, "rate_hz": 250.0, "weights": [1.0, 0.5, 0.0], ` +
			`"scale": 3.0, "lambda": 4.0, "energy": 6.0, "residual_energy": 7.0, "dictionary_version": 8}`,
		"atoms":       `"dictionary_version": 10, "atom": 2, "rate_hz": 250.0, "peak_index": 1, "waveform": [0.6, -0.8], "lambda": 4.5, "kind": "transient"`,
		"patterns":    `"channel_index": 3, "unit": "uV", "rate_hz": 250.0, "peak_index": 1, "waveform": [0.5, -0.25], "whitening": [2.0, 4.0]}`,
		"recordings":  `"rate_hz": 500.0, "fit_rate_hz": 250.0, "unit": "uV", "start_time": "2024-05-06T07:08:09.123456Z"`,
		"gaps":        `"recording": "night", "channel": "Fp1 \u00b5", "start": 10, "stop": 900, "reason": "flat"}`,
		"annotations": `{"recording": "night", "onset_s": 10.0, "duration_s": 30.0, "label": "=N2 \u00b5"}`,
	} {
		if !strings.Contains(string(tables[table]), want) {
			t.Errorf("%s read as %s", table, tables[table])
		}
	}
}

func BenchmarkCommit(b *testing.B) {
	rows := someRows(0, 100000)
	w, err := Open(b.TempDir(), Options{FS: unsynced{}})
	must(b, err)
	defer w.Close()
	b.ReportAllocs()
	for b.Loop() {
		must(b, w.Commit(rows, nil))
	}
}

func BenchmarkEvents(b *testing.B) {
	dir := written(b, someRows(0, 100000))
	b.ReportAllocs()
	for b.Loop() {
		for _, err := range Events(dir) {
			if err != nil {
				b.Fatal(err)
			}
		}
	}
}
