package store

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/acscflow/acscflow/internal/testkit/testenv"
	"github.com/acscflow/acscflow/schemas"
)

func compactAll(t *testing.T, w *Writer) {
	t.Helper()
	for more := true; more; {
		var err error
		more, err = w.Compact(t.Context())
		must(t, err)
	}
}

func opened(t *testing.T, dir string, disk FS) *Writer {
	t.Helper()
	w, err := Open(dir, Options{FS: disk})
	must(t, err)
	t.Cleanup(func() { w.Close() })
	return w
}

func countFiles(t *testing.T, dir, table string) int {
	t.Helper()
	files, err := tableFiles(dir, table)
	must(t, err)
	return len(files)
}

// eventsOfSizes returns commits of events that are numbered on from one to the next.
func eventsOfSizes(sizes ...int) (commits []*Rows) {
	next := 0
	for _, size := range sizes {
		commits = append(commits, &Rows{Events: someRows(next, size).Events})
		next += size
	}
	return commits
}

func TestCompactionKeepsEveryRowInOrderInFewFiles(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 3))
	w := opened(t, dir, unsynced{})
	w.fullBytes = 600 << 10
	var commits []*Rows
	for i, next := 0, 0; i < 60; i++ {
		size := random.IntN(50)
		if i%9 == 0 {
			size = 12000 // joined without decoding
		}
		commits = append(commits, someRows(next, size))
		next += size
		must(t, w.Commit(commits[i], nil))
		if i == 0 {
			must(t, os.WriteFile(filepath.Join(folderPath(dir, "gaps", 0), "notes.txt"), nil, 0o666))
		}
		compactAll(t, w)
		for _, table := range Tables() {
			folders, err := folderNumbers(dir, table)
			must(t, err)
			if files := countFiles(t, dir, table); files > len(folders)-1+mostFiles {
				t.Fatalf("after %d commits, %s has %d files in %d sub-folders", i+1, table, files, len(folders))
			}
		}
	}
	if !reflect.DeepEqual(readAll(t, dir), joined(commits...)) {
		t.Error("the tables differ from what was committed")
	}
	if !exists(folderPath(dir, "events", 1)) || !exists(filepath.Join(folderPath(dir, "gaps", 0), "notes.txt")) {
		t.Error("no sub-folder was filled, or a user's file is gone")
	}
}

func TestACrashDuringCompactionLeavesEachRowOnce(t *testing.T) {
	// The first file is kept, and the others are merged.
	commits, random := eventsOfSizes(9000, 1, 2, 1, 2, 1, 2, 1, 2, 1, 3), rand.New(rand.NewPCG(1, 4))
	original, last := written(t, commits[:10]...), commits[10]
	expect := func(dir, when string, commits []*Rows) {
		t.Helper()
		next := int64(0)
		for event, err := range Events(dir, Without("id", "recording", "channel", "model", "time_s", "timestamp")) {
			if err != nil || event.Sample != next {
				t.Fatalf("%s, row %d is %+v: %v", when, next, event, err)
			}
			next++
		}
		if want := len(joined(commits...).Events); int(next) != want {
			t.Fatalf("%s, %d of %d rows are there", when, next, want)
		}
	}
	for _, plain := range []bool{false, true} {
		for steps, done := 0, false; !done; steps++ {
			for _, lost := range []float64{-1, 0, 0.5} { // the writer goes on, it is killed, or the power fails
				dir, disk := t.TempDir(), &faultyDisk{stepsLeft: 1 << 30, plain: plain}
				when := fmt.Sprintf("with a fault at step %d (plain: %v, lost: %v)", steps, plain, lost)
				must(t, os.CopyFS(dir, os.DirFS(original)))
				w := opened(t, dir, disk)
				disk.stepsLeft = steps
				_, err := w.Compact(t.Context())
				done, disk.stepsLeft = err == nil, 1<<30
				if lost >= 0 {
					must(t, w.Close())
					disk.cutPower(random, lost)
					expect(dir, when, commits[:10])
					w = opened(t, dir, unsynced{})
				}
				must(t, w.Commit(last, nil))
				clear(w.failedAt)
				compactAll(t, w)
				expect(dir, when+" and a further commit", commits)
				if left := listFolders(journalPath(dir)); len(left) > 0 || countFiles(t, dir, "events") > 3 {
					t.Fatalf("%s, %d files are left, and %v", when, countFiles(t, dir, "events"), left)
				}
			}
		}
	}
}

type plainDisk struct{ unsynced }

func (plainDisk) Exchange(_, _ string) error { return errors.ErrUnsupported }

// writeUntil commits five events at a time, and compacts, until a channel is closed.
func writeUntil(t *testing.T, w *Writer, done <-chan struct{}) {
	for next := 5; ; next += 5 {
		must(t, w.Commit(&Rows{Events: someRows(next, 5).Events}, nil))
		for more := true; more; {
			var err error
			if more, err = w.Compact(t.Context()); runtime.GOOS != "windows" { // there, a reader's files cannot be moved or removed
				must(t, err)
			}
		}
		select {
		case <-done:
			return
		default:
		}
	}
}

func TestAReaderBesideCompactionSeesWholeCommitsOnce(t *testing.T) {
	for _, disk := range []FS{unsynced{}, plainDisk{}} {
		dir, done := written(t, someRows(0, 5)), make(chan struct{})
		go func() {
			defer close(done)
			for before := 0; before < 600; {
				events, err := Collect(Events(dir))
				if err != nil || len(events) < before || len(events)%5 != 0 || !reflect.DeepEqual(events, someRows(0, len(events)).Events) {
					t.Errorf("on %T, %d events were read after %d: %v", disk, len(events), before, err)
					return
				}
				before = len(events)
			}
		}()
		writeUntil(t, opened(t, dir, disk), done)
	}
}

func TestPyarrowAndDuckDBBesideCompactionNeverCountARowTwice(t *testing.T) {
	python := testenv.Python(t)
	dir := written(t, eventsOfSizes(5)...)
	reader := exec.Command(python, "testdata/read_live.py", filepath.Join(dir, "events"))
	reader.Stderr = t.Output()
	out, err := reader.StdoutPipe()
	must(t, err)
	must(t, reader.Start())
	_, _ = bufio.NewReader(out).ReadString('\n') // it has started, or Wait says why not
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = reader.Wait()
	}()
	writeUntil(t, opened(t, dir, unsynced{}), done)
	must(t, err)
}

func TestPyarrowDuckDBAndPolarsReadJoinedFiles(t *testing.T) {
	python, commits := testenv.Python(t), eventsOfSizes(6000, 1, 2, 3, 4, 5, 6000, 6, 7, 6000)
	dir := written(t, commits...)
	compactAll(t, opened(t, dir, unsynced{}))
	out, err := exec.Command(python, "testdata/read_tables.py", dir, "events").CombinedOutput()
	if rows := bytes.Count(out, []byte(`"id"`)); err != nil || rows != len(joined(commits...).Events) || countFiles(t, dir, "events") != 1 {
		t.Errorf("%d rows were read from %d files: %v: %.2000s", rows, countFiles(t, dir, "events"), err, out)
	}
}

type laterEvent struct {
	schemas.Event
	Side string
}

// laterEvents is the events table as a later release might have it.
var laterEvents = table[laterEvent]{
	name:   "events",
	schema: arrow.NewSchema(append(eventsTable.schema.Fields(), arrow.Field{Name: "side", Type: arrow.BinaryTypes.String}), new(eventsTable.schema.Metadata())),
	cells:  func(r *laterEvent) []any { return append(eventsTable.cells(&r.Event), &r.Side) },
}

func TestFilesWithFewerColumnsAreReadAndCompactedWhole(t *testing.T) {
	laterValues["events.side"] = func(r *laterEvent) { r.Side = "of " + r.Channel }
	defer delete(laterValues, "events.side")
	dir := filepath.Join(t.TempDir(), "results")
	must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	w := opened(t, dir, unsynced{})
	w.fullBytes = 1
	must(t, w.Commit(&Rows{Events: someRows(0, 3).Events}, nil))
	var want []laterEvent
	for _, event := range collect(t, Events(dir)) {
		want = append(want, laterEvent{event, "of " + event.Channel})
	}
	want = append(want, laterEvent{someRows(3, 1).Events[0], "left"})
	var added bytes.Buffer
	must(t, laterEvents.encode(&added, want[len(want)-1:]))
	must(t, os.WriteFile(filepath.Join(folderPath(dir, "events", 1), committedName(2)), added.Bytes(), 0o666))

	var stages []string // a copy of the table before each step
	for changed := true; changed; {
		if got := collect(t, laterEvents.read(dir)); !reflect.DeepEqual(got, want) {
			t.Fatalf("after %d steps, the rows are %+v", len(stages), got)
		}
		stages = append(stages, filepath.Join(t.TempDir(), "events"))
		must(t, os.CopyFS(stages[len(stages)-1], os.DirFS(filepath.Join(dir, "events"))))
		clear(w.upToDate)
		var err error
		changed, err = w.compactTable(t.Context(), laterEvents)
		must(t, err)
	}
	delete(laterValues, "events.side")
	if got := collect(t, laterEvents.read(dir)); !reflect.DeepEqual(got, want) {
		t.Errorf("the new column was not written: %+v", got)
	}
	clear(w.upToDate)
	if _, err := w.compactTable(t.Context(), eventsTable); err == nil || !strings.Contains(err.Error(), "from a later release") {
		t.Errorf("a release that would drop the column gives %v", err)
	}

	t.Run("pyarrow and DuckDB", func(t *testing.T) {
		const count = "import sys, duckdb, pyarrow.parquet as pq\nfor t in sys.argv[1:]: print(len(pq.read_table(t)), len(duckdb.sql(f\"from '{t}/**/*.parquet'\").arrow().read_all()))"
		out, err := exec.Command(testenv.Python(t), append([]string{"-c", count}, stages...)...).CombinedOutput()
		if err != nil || !slices.Equal(strings.Fields(string(out)), slices.Repeat([]string{fmt.Sprint(len(want))}, 2*len(stages))) {
			t.Errorf("of %d rows they read %s: %v", len(want), out, err)
		}
	})
}

func TestATableThatTheFoldersReleaseLackedIsEmpty(t *testing.T) {
	later := gapsTable
	later.name = "later"
	if rows := collect(t, later.read("testdata/format1")); len(rows) > 0 {
		t.Errorf("it holds %v", rows)
	}
}

func TestADamagedFileStopsOnlyItsTablesCompaction(t *testing.T) {
	dir := written(t, slices.Repeat([]*Rows{someRows(0, 1)}, mostFiles+1)...)
	must(t, os.Truncate(filePath(dir, "gaps", 3), 100))
	w, failures := opened(t, dir, unsynced{}), 0
	for more := true; more; {
		var err error
		if more, err = w.Compact(t.Context()); err != nil {
			failures++
		}
	}
	if gaps, events := countFiles(t, dir, "gaps"), countFiles(t, dir, "events"); failures != 1 || gaps != mostFiles+1 || events != 1 {
		t.Errorf("%d failures left %d files of gaps and %d of events", failures, gaps, events)
	}
	must(t, w.Commit(someRows(1, 1), nil))
}
