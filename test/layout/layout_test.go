// Package layout_test holds the code to the layers of docs/architecture.md, and to the codes of docs/messages.md.
package layout_test

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/acscflow/acscflow/"

var root = os.DirFS("../..")

// confined lists the only folders that may import each library. There is no cgo.
var confined = map[string][]string{
	"github.com/nats-io/": {"internal/transport", "internal/observe", "internal/testkit", "pipeline", "examples", "bench"},
	"github.com/apache/":  {"schemas", "internal/results/store", "examples"},
	"C":                   {},
}

// sources returns every Go file but the tests, by path.
func sources(t *testing.T) map[string][]byte {
	files := map[string][]byte{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || entry.Name()[0] == '.'):
			return fs.SkipDir
		case path.Ext(name) == ".go" && !strings.HasSuffix(name, "_test.go"):
			files[name], err = fs.ReadFile(root, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// order is folders from the top layer down. Each may import itself, and those that come later.
type order []string

// readOrder takes the folders from the first column of the table under Layers.
func readOrder(t *testing.T) (folders order) {
	text, err := fs.ReadFile(root, "docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(text), "## Layers")
	section, _, _ = strings.Cut(section, "\n## ")
	layers := 0
	for line := range strings.Lines(section) {
		if !strings.HasPrefix(line, "| `") {
			continue
		}
		layers++
		for _, word := range strings.Fields(strings.Split(line, "|")[1]) {
			parent, names, _ := strings.Cut(strings.Trim(word, "`}"), "{")
			for name := range strings.SplitSeq(names, ",") {
				folders = append(folders, parent+name)
			}
		}
	}
	if layers == 0 || layers > 10 {
		t.Fatalf("docs/architecture.md has %d layers: want 1 to 10", layers)
	}
	return folders
}

func within(name, folder string) bool { return name == folder || strings.HasPrefix(name, folder+"/") }

// place returns the position of the innermost folder that holds a package, or -1.
func (o order) place(pkg string) int {
	found := -1
	for i, folder := range o {
		if within(pkg, folder) && (found < 0 || len(folder) > len(o[found])) {
			found = i
		}
	}
	if found >= 0 && within(pkg, o[found]+"/internal") { // each folder of an internal one needs its own place
		return -1
	}
	return found
}

func (o order) check(importer, imported string) error {
	if o.place(importer) < 0 {
		return fmt.Errorf("%s is in no layer", importer)
	}
	if pkg, ours := strings.CutPrefix(imported, module); ours && o.place(pkg) < o.place(importer) {
		return fmt.Errorf("%s imports %s, which lies above it", importer, pkg)
	}
	for library, folders := range confined {
		isLibrary := imported == library || strings.HasSuffix(library, "/") && strings.HasPrefix(imported, library)
		if isLibrary && !slices.ContainsFunc(folders, func(folder string) bool { return within(importer, folder) }) {
			return fmt.Errorf("%s may not import %s", importer, imported)
		}
	}
	return nil
}

func TestImportsPointDownwards(t *testing.T) {
	layers := readOrder(t)
	for name, source := range sources(t) {
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			t.Fatal(err)
		}
		for _, spec := range file.Imports {
			if err := layers.check(path.Dir(name), strings.Trim(spec.Path.Value, `"`)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
	for _, folder := range layers {
		if _, err := fs.Stat(root, folder); err != nil {
			t.Errorf("the layers name a folder that is not there: %v", err)
		}
	}
}

func TestImportsAgainstTheOrderAreRefused(t *testing.T) {
	layers := readOrder(t)
	for importer, imported := range map[string]string{
		"internal/unlisted":      "fmt",
		"acsc/internal/unlisted": "fmt",
		"acsc":                   "github.com/nats-io/nats.go",
		"acsc/internal/events":   module + "acsc",
		"internal/prepare/dsp":   module + "internal/settings",
		"internal/results/store": module + "internal/transport/bus",
		"pipeline":               module + "internal/cli/app",
		"schemas":                "C",
	} {
		if layers.check(importer, imported) == nil {
			t.Errorf("%s may import %s", importer, imported)
		}
	}
}
