package names

import (
	"bufio"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
)

const atoms = 20

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func folder(t *testing.T) string {
	dir := t.TempDir()
	w, err := store.Open(dir, store.Options{})
	must(t, err)
	defer w.Close()
	var rows store.Rows
	for atom := range int32(atoms) {
		rows.Atoms = append(rows.Atoms, store.Atom{Model: "m", Atom: atom, DictionaryVersion: 1})
	}
	must(t, w.Commit(&rows, nil))
	return dir
}

func holds(t *testing.T, dir string, want Names) {
	t.Helper()
	if got, err := Load(dir); err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestOneBadChangeChangesNothing(t *testing.T) {
	dir := folder(t)
	holds(t, dir, Names{})
	_, err := Assign(dir, Names{{"m", 0}: " =<b>ü\" ", {"m", 1}: "IGNORE"})
	must(t, err)
	for want, bad := range map[string]Names{
		"no atom 20 in":       {{"m", atoms}: "a"},
		`no atoms of a model`: {{"other", 0}: "a"},
		"control character":   {{"m", 2}: "a\nb"},
		"not UTF-8":           {{"m", 2}: "\xff"},
		"too long":            {{"m", 2}: strings.Repeat("a", longestName+1)},
	} {
		bad[Atom{"m", 0}] = "changed"
		if _, err := Assign(dir, bad); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	holds(t, dir, Names{{"m", 0}: `=<b>ü"`, {"m", 1}: Ignore})
}

func TestWhatWasNamedOrUnnamedHereIsNotInherited(t *testing.T) {
	dir := folder(t)
	_, err := Assign(dir, Names{{"m", 0}: "mine", {"m", 1}: ""})
	must(t, err)
	_, err = Inherit(dir, Names{{"m", 0}: "given", {"m", 1}: "given", {"m", 2}: "given"})
	must(t, err)
	holds(t, dir, Names{{"m", 0}: "mine", {"m", 1}: "", {"m", 2}: "given"})
}

func TestFormat1Opens(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(path(dir), []byte("\ufeff"+`{"format": 1, "names": [{"model": "a@250Hz", "atom": 3, "label": "normal"}]}`), 0o666))
	holds(t, dir, Names{{"a@250Hz", 3}: "normal"})
}

func TestAFileThatCannotBeReadIsNotOverwritten(t *testing.T) {
	for text, want := range map[string]string{`{"format": 1, "na`: "damaged", `{}`: "no format", `{"format": 2, "names": 7}`: "upgrade"} {
		dir := folder(t)
		must(t, os.WriteFile(path(dir), []byte(text), 0o666))
		_, err := Assign(dir, Names{{"m", 0}: "a"})
		if left, _ := os.ReadFile(path(dir)); err == nil || !strings.Contains(err.Error(), want) || string(left) != text {
			t.Errorf("%s gave %v, and left %s", text, err, left)
		}
	}
}

func TestWritersAtOnceLoseNoName(t *testing.T) {
	dir, want := folder(t), Names{}
	var writers sync.WaitGroup
	for atom := range int32(atoms) {
		want[Atom{"m", atom}] = "a"
		writers.Go(func() {
			if _, err := Assign(dir, Names{{"m", atom}: "a"}); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	holds(t, dir, want)
}

// A child gives all atoms one name after another, until it is killed.
func TestAKillWhileSavingLeavesWholeNames(t *testing.T) {
	const variable = "ACSCFLOW_TEST_NAMES_DIR"
	if dir := os.Getenv(variable); dir != "" {
		for round := range 10000 {
			_, err := update(dir, func(names Names) {
				for atom := range int32(atoms) {
					names[Atom{"m", atom}] = fmt.Sprint(round)
				}
			})
			must(t, err)
			fmt.Println("saved")
		}
		return
	}
	dir := folder(t)
	for saves := 1; saves <= 10; saves++ {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), variable+"="+dir)
		out, err := child.StdoutPipe()
		must(t, err)
		must(t, child.Start())
		lines := bufio.NewScanner(out)
		for range saves {
			lines.Scan()
		}
		must(t, child.Process.Kill())
		_ = child.Wait() // it reports the kill
		if names, err := Load(dir); err != nil || len(names) != atoms || len(names.Labels()) != 1 {
			t.Fatalf("got %v, %v", names, err)
		}
	}
}
