package export

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/testkit/testenv"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// testdata/read_exports.py repeats these names.
var labels = []string{"Cz", "=1+1", "<script>alert(1)</script>", "a,\"b\"\t#µ", "C3:A2"}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func written(t testing.TB, commits ...*store.Rows) string {
	t.Helper()
	dir := t.TempDir()
	w, err := store.Open(dir, store.Options{})
	must(t, err)
	defer w.Close()
	for _, rows := range commits {
		must(t, w.Commit(rows, nil))
	}
	return dir
}

// night has event i on channel i at 5 − i seconds, and on Cz an artifact across two trials and a gap.
func night(name string) *store.Rows {
	start := time.Date(2024, 5, 6, 22, 0, 0, 0, time.UTC)
	rows := &store.Rows{
		Atoms: []store.Atom{
			{Model: name, DictionaryVersion: 2, Atom: 0, RateHz: 100, PeakIndex: 1, Waveform: []float64{0.6, -0.8}},
			{Model: name, DictionaryVersion: 1, Atom: 0, RateHz: 100, Waveform: []float64{1, 0}},
			{Model: name, DictionaryVersion: 2, Atom: 1, RateHz: 100, Waveform: []float64{0.8, 0.6}},
		},
		Weights: []store.Weights{
			{Recording: name, Channel: "Cz", Start: 400, Samples: 400, Stride: 50, RateHz: 100, Weights: []float32{0.2, 1, 1, 0.3, 0, 0, 1, 1}},
			{Recording: name, Channel: "Cz", Start: 0, Samples: 400, Stride: 150, RateHz: 100, Weights: []float32{1, 0.9, 0.1}},
		},
		Gaps: []store.Gap{{Recording: name, Channel: "Cz", Start: 1170, Stop: 1400, Reason: "flat"}},
	}
	for i, label := range labels {
		seconds := 5 - i
		rows.Recordings = append(rows.Recordings, store.Recording{Recording: name, Channel: label, Model: name, RateHz: 200, FitRateHz: 100, Unit: "uV"})
		rows.Events = append(rows.Events, schemas.Event{ID: fmt.Sprint("e", i), Recording: name, Channel: label, Model: name, Atom: int32(i % 2),
			Sample: int64(200 * seconds), TimeS: float64(seconds), Timestamp: new(start.Add(time.Duration(seconds) * time.Second)),
			Amplitude: -12.5, Score: float64(3*i - 1), Weight: 1 - float64(i)/5, DictionaryVersion: 2})
	}
	return rows
}

func csvRows(t *testing.T, dir string, filter Filter) [][]string {
	t.Helper()
	var out bytes.Buffer
	_, err := ToStream(t.Context(), dir, &out, Request{Formats: []string{CSV}, Timeline: Auto, Filter: filter})
	must(t, err)
	rows, err := csv.NewReader(&out).ReadAll()
	must(t, err)
	return rows[1:]
}

func TestFilters(t *testing.T) {
	dir := written(t, night("b"), night("a"))
	for want, filter := range map[string]Filter{
		"a4 a3 a2 a1 a0 b4 b3 b2 b1 b0": {},
		"a3 a1 b3 b1":                   {Atoms: []int32{1}},
		"b4 b0":                         {Recordings: []string{"b"}, Channels: []string{"c*"}},
		"a2 a1 b2 b1":                   {Channels: []string{"=1+1", "<script>*"}},
		"a3 a2 b3 b2":                   {MinScore: 5, MinWeight: 0.3},
		"":                              {MinScore: 99},
	} {
		var got []string
		for _, row := range csvRows(t, dir, filter) {
			got = append(got, row[1]+row[0][1:])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%+v keeps %v, want %s", filter, got, want)
		}
	}
}

func TestWrongFiltersSayWhatThereIs(t *testing.T) {
	dir := written(t, night("a"))
	for want, filter := range map[string]Filter{
		"choose from [0 1]": {Atoms: []int32{7}},
		`"Cz"`:              {Channels: []string{"Oz"}},
		`no channel "0"`:    {Channels: []string{"0"}},
		`choose from "a"`:   {Recordings: []string{"b"}},
		"from 0 to 1":       {MinWeight: 5},
	} {
		if _, err := ToFolder(t.Context(), dir, t.TempDir(), Request{Formats: DefaultFormats(), Timeline: Auto, Filter: filter}); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: want a wrong call with %s, got %v", filter, want, err)
		}
	}
}

func TestFormulasStayText(t *testing.T) {
	dir := written(t, night("@SUM(1)"))
	result, err := ToFolder(t.Context(), dir, t.TempDir(), Request{Formats: DefaultFormats(), Timeline: Auto})
	must(t, err)
	for _, path := range result.Files {
		text, err := os.ReadFile(path)
		must(t, err)
		for _, cell := range strings.FieldsFunc(string(text), func(r rune) bool { return strings.ContainsRune(",\t\n\"", r) }) {
			if strings.HasPrefix(cell, "=") || strings.HasPrefix(cell, "@") {
				t.Errorf("%s has the formula %s", path, cell)
			}
		}
	}
	if row := csvRows(t, dir, Filter{Channels: []string{"=1+1"}})[0]; row[2] != "'=1+1" || row[8] != "-12.5" {
		t.Errorf("want the name marked as text and the number not, got %q", row)
	}
}

func TestRecordingsGetFoldersOfTheirOwn(t *testing.T) {
	out := t.TempDir()
	result, err := ToFolder(t.Context(), written(t, night("../up"), night("A"), night("a")), out, Request{Formats: []string{MNE, NPY}, Timeline: Auto})
	must(t, err)
	want := []string{"%2E%2E%2Fup/annotations.txt", "A/annotations.txt", "atoms.csv", "atoms_0.npy", "atoms_1.npy", "atoms_2.npy", "a~2/annotations.txt"}
	for i := range want {
		want[i] = filepath.Join(out, want[i])
	}
	if !slices.Equal(result.Files, want) || result.Events != 15 {
		t.Errorf("got %+v", result)
	}
}

func TestAtomsOfTwoModelsGetDifferentLabels(t *testing.T) {
	rows, out := night("a"), t.TempDir()
	rows.Recordings[0].Model, rows.Events[0].Model = "a@50Hz", "a@50Hz"
	_, err := ToFolder(t.Context(), written(t, rows), out, Request{Formats: []string{BIDS}, Timeline: Auto})
	must(t, err)
	if text, _ := os.ReadFile(filepath.Join(out, "events.tsv")); !bytes.Contains(text, []byte("\tatom_0/a%4050Hz\t")) || !bytes.Contains(text, []byte("\tatom_0/a\t")) {
		t.Errorf("got\n%s", text)
	}
}

func TestSortingInPassesLosesNothing(t *testing.T) {
	for _, names := range [][]string{{"a"}, {"b", "a"}} {
		random := rand.New(rand.NewPCG(1, uint64(len(names))))
		var commits []*store.Rows
		var want []*schemas.Event
		for commit := range 8 {
			rows := night(names[commit%len(names)])
			rows.Recordings[0].RateHz, rows.Events = 1000, nil
			for i := range 40 {
				c, seconds := rows.Recordings[random.IntN(2)], float64(10*commit+random.IntN(15)) // overlapping, and with ties
				e := schemas.Event{ID: fmt.Sprint(commit, "-", i), Recording: c.Recording, Channel: c.Channel, TimeS: seconds, Sample: int64(seconds * c.RateHz)}
				rows.Events, want = append(rows.Events, e), append(want, &e)
			}
			commits = append(commits, rows)
		}
		slices.SortFunc(want, compareEvents)
		s, err := newSelection(written(t, commits...), Filter{})
		must(t, err)
		for _, held := range []int{7, 40, 160, 1000} {
			got, err := store.Collect(s.sortedEvents(t.Context(), held))
			if err != nil || !slices.EqualFunc(got, want, func(a schemas.Event, b *schemas.Event) bool { return a == *b }) {
				t.Errorf("%v, holding %d: got %d events of %d, or out of order: %v", names, held, len(got), len(want), err)
			}
		}
	}
}

func TestAFailedExportLeavesTheLastOne(t *testing.T) {
	dir, out := written(t, night("a")), t.TempDir()
	_, err := ToFolder(t.Context(), dir, out, Request{Formats: []string{CSV, BIDS}, Timeline: Auto})
	must(t, err)
	before, _ := os.ReadFile(filepath.Join(out, "events.csv"))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := ToFolder(cancelled, dir, out, Request{Formats: []string{CSV, BIDS}, Timeline: Auto}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled export gives %v", err)
	}
	after, _ := os.ReadFile(filepath.Join(out, "events.csv"))
	if files, _ := os.ReadDir(out); len(files) != 3 || !bytes.Equal(before, after) {
		t.Errorf("it left %v, and\n%s", files, after)
	}
}

func TestMNEPandasAndNumPyReadTheExports(t *testing.T) {
	python, dir, all, none := testenv.Python(t), written(t, night("a")), t.TempDir(), t.TempDir()
	_, err := ToFolder(t.Context(), dir, all, Request{Formats: DefaultFormats(), Timeline: Auto})
	must(t, err)
	_, err = ToFolder(t.Context(), dir, none, Request{Formats: DefaultFormats(), Timeline: Auto, Filter: Filter{Channels: []string{"=1+1"}, MinScore: 99}})
	must(t, err)
	if out, err := exec.Command(python, "testdata/read_exports.py", all, none).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
