package ledger

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/schemas"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func prepared(t *testing.T, l *Ledger, result *schemas.Result) *Entry {
	t.Helper()
	entry, err := l.Prepare(result)
	must(t, err)
	return entry
}

func trialOf(recording int, start int64) *schemas.Result {
	name := fmt.Sprint("bed\t", recording)
	return &schemas.Result{
		Frame: schemas.Frame{Origin: schemas.Origin{Recording: name, RateHz: 1}, Up: 1, Down: 1}, Model: name, DictionaryVersion: 1,
		Atoms:  make([]schemas.ResultAtom, 1),
		Trials: []schemas.CodedTrial{{TrialHead: schemas.TrialHead{Channel: "a", After: start, CoreStart: start, CoreStop: start + 10}}},
	}
}

// quickDisk skips syncs.
type quickDisk struct{ store.Disk }

type quickFile struct{ store.File }

func (quickFile) Sync() error          { return nil }
func (quickDisk) SyncDir(string) error { return nil }

func (d quickDisk) Create(path string) (store.File, error) {
	file, err := d.Disk.Create(path)
	return quickFile{file}, err
}

func TestTheStateStaysSmallAndForgetsNothing(t *testing.T) {
	const recordings = 600
	dir := t.TempDir()
	writer, err := store.Open(dir, store.Options{FS: quickDisk{}})
	must(t, err)
	defer writer.Close()
	l, err := Open(nil, "pipeline", writer)
	must(t, err)
	var state []byte
	commit := func() {
		var leaving map[string][]byte
		state, leaving, err = l.State()
		must(t, err)
		must(t, writer.Archive(leaving))
	}
	for start := int64(0); start < 20; start += 10 {
		for i := range recordings {
			entry := prepared(t, l, trialOf(i, start))
			if first := start == 0; len(entry.Trials) != 1 || len(entry.channels) == 1 != first || len(entry.newAtoms) == 1 != first {
				t.Fatalf("the trial at %d of recording %d gives %+v", start, i, entry)
			}
			l.Enter(entry)
			commit()
		}
		if held := len(l.keys()); held > idleKept+2*idleCommits {
			t.Fatalf("the state holds %d recordings and models", held)
		}
		l, err = Open(state, "pipeline", writer)
		must(t, err)
	}
	for i := range 2 * recordings {
		if entry := prepared(t, l, trialOf(i/2, int64(i%2*10))); len(entry.Trials) > 0 {
			t.Fatalf("a trial of recording %d would be stored again", i/2)
		}
	}

	pages, _ := filepath.Glob(filepath.Join(dir, "_journal", "archive", "*"))
	for _, page := range pages {
		must(t, os.Truncate(page, 40))
	}
	l, _ = Open(state, "pipeline", writer)
	if _, err := l.Prepare(trialOf(0, 0)); err == nil || !strings.Contains(err.Error(), "is damaged") {
		t.Errorf("a damaged archive gives %v", err)
	}
}

type emptyArchive struct{}

func (emptyArchive) Archived(string) ([]byte, error) { return nil, nil }

func TestALedgerOfFormat1MovesToTheArchiveAndIsKnownOnItsWayThere(t *testing.T) {
	var cores []string
	for i := range 1000 {
		cores = append(cores, fmt.Sprintf(`"bed\t%d":{"a":[[0,10]]}`, i))
	}
	l, err := Open([]byte(`{"Format":1,"Pipeline":"p","Cores":{`+strings.Join(cores, ",")+`},"Versions":{}}`), "", emptyArchive{})
	must(t, err)
	_, leaving, err := l.State()
	must(t, err)
	if len(leaving) != 1000-idleKept || len(prepared(t, l, trialOf(0, 0)).Trials) > 0 {
		t.Errorf("%d recordings leave, or one of them is forgotten", len(leaving))
	}
}
