// Package layout_test holds the module's imports to the table in docs/architecture.md.
package layout_test

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/acscflow/acscflow/"

var (
	root = os.DirFS("../..")
	// libraries may be imported only by the rows that name them. No row names cgo.
	libraries = map[string]string{"NATS": "github.com/nats-io/...", "Arrow": "github.com/apache/...", "cgo": "C"}
	term      = regexp.MustCompile("`[^`]+`|NATS|Arrow")
)

// row is one of the table's, as patterns of import paths.
type row struct{ folders, imports []string }

// patterns returns those in a cell, with braces expanded.
func patterns(cell string) (all []string) {
	for _, word := range term.FindAllString(cell, -1) {
		if library, ok := libraries[word]; ok {
			all = append(all, library)
			continue
		}
		before, rest, _ := strings.Cut(strings.Trim(word, "`"), "{")
		choices, after, _ := strings.Cut(rest, "}")
		for choice := range strings.SplitSeq(choices, ",") {
			all = append(all, module+before+choice+after)
		}
	}
	return all
}

func matches(patterns []string, importPath string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		parent, tree := strings.CutSuffix(pattern, "/...")
		return importPath == parent || tree && strings.HasPrefix(importPath, parent+"/")
	})
}

func readTable(t *testing.T) (rows []row) {
	text, err := fs.ReadFile(root, "docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(text), "## Folders")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(section) {
		if cells := strings.Split(line, "|"); strings.HasPrefix(line, "| `") {
			rows = append(rows, row{patterns(cells[1]), patterns(cells[3])})
		}
	}
	if len(rows) == 0 {
		t.Fatal("docs/architecture.md has no table under Folders")
	}
	return rows
}

// readImports lists every package, with what it imports outside its tests on any system.
func readImports(t *testing.T) map[string][]string {
	packages := map[string][]string{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || entry.Name()[0] == '.'):
			return fs.SkipDir
		case entry.IsDir() || path.Ext(name) != ".go":
			return nil
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		imports := packages[module+path.Dir(name)]
		for _, spec := range file.Imports {
			if !strings.HasSuffix(name, "_test.go") {
				imports = append(imports, strings.Trim(spec.Path.Value, `"`))
			}
		}
		packages[module+path.Dir(name)] = imports
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return packages
}

func breaches(rows []row, importer string, imports []string) (found []string) {
	own := slices.IndexFunc(rows, func(r row) bool { return matches(r.folders, importer) })
	if own < 0 {
		return []string{importer + " is not in the table"}
	}
	ruled := append(slices.Collect(maps.Values(libraries)), module+"...")
	allowed := slices.Concat(rows[0].folders, rows[own].folders, rows[own].imports)
	for _, imported := range imports {
		if matches(ruled, imported) && !matches(allowed, imported) {
			found = append(found, fmt.Sprintf("%s may not import %s", importer, imported))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(found)))
}

func TestImportsKeepToTheTable(t *testing.T) {
	rows, packages := readTable(t), readImports(t)
	for importer, imports := range packages {
		for _, breach := range breaches(rows, importer, imports) {
			t.Errorf("%s: change the code, or docs/architecture.md", breach)
		}
	}
	names := slices.Collect(maps.Keys(packages))
	for _, r := range rows {
		for _, pattern := range slices.Concat(r.folders, r.imports) {
			exists := slices.ContainsFunc(names, func(name string) bool { return matches([]string{pattern}, name) })
			if strings.HasPrefix(pattern, module) && !exists {
				t.Errorf("the table names %s, which holds no package", pattern)
			}
		}
	}
}

func TestTheTableRefusesWhatItDoesNotList(t *testing.T) {
	rows := readTable(t)
	for importer, imported := range map[string]string{
		"internal/unlisted":      "fmt",
		"acsc/internal/unlisted": "fmt",
		"acsc":                   "github.com/nats-io/nats.go",
		"acsc/internal/events":   module + "acsc",
		"pipeline":               module + "internal/cli/app",
		"schemas":                "C",
	} {
		if len(breaches(rows, module+importer, []string{imported})) == 0 {
			t.Errorf("%s may import %s", importer, imported)
		}
	}
}
