package export

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

func TestNamesAreLabelsAndIgnoreLeavesAnAtomOut(t *testing.T) {
	const name = "=early, µ"
	dir := written(t, night("n"))
	_, err := names.Assign(dir, names.Names{{Model: "n", Number: 0}: name, {Model: "n", Number: 1}: names.Ignore})
	must(t, err)
	out := t.TempDir()
	result, err := ToFolder(t.Context(), dir, out, Request{Formats: DefaultFormats(), Timeline: Auto})
	must(t, err)
	for file, want := range map[string]struct {
		text  string
		times int
	}{
		"events.csv":      {`,"'` + name + `"`, 3},
		"events.tsv":      {"\t'" + name, 6}, // as trial_type and as label
		"annotations.txt": {", " + schemas.EscapeToken(name), 3},
		"atoms.csv":       {`,"'` + name + `"`, 1},
	} {
		text, err := os.ReadFile(filepath.Join(out, file))
		must(t, err)
		if result.Events != 3 || strings.Count(string(text), want.text) != want.times || strings.Contains(string(text), names.Ignore) {
			t.Errorf("%s holds\n%s", file, text)
		}
	}

	for _, filter := range []Filter{{Labels: []string{names.Ignore}}, {Atoms: []int32{1}}} {
		var text strings.Builder
		_, err := ToStream(t.Context(), dir, &text, Request{Formats: []string{CSV}, Timeline: Auto, Filter: filter})
		if must(t, err); strings.Count(text.String(), ",ignore") != 2 || strings.Contains(text.String(), name) {
			t.Errorf("%+v keeps\n%s", filter, &text)
		}
	}
	if _, err := ToStream(t.Context(), dir, io.Discard, Request{Formats: []string{CSV}, Timeline: Auto, Filter: Filter{Labels: []string{"late"}}}); !usage.Is(err) || !strings.Contains(err.Error(), name) {
		t.Errorf("an unknown name gives %v", err)
	}
}
