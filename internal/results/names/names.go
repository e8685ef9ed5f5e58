// Package names keeps DIR/names.json: what a person has called the atoms of a results folder.
// An atom's name is the label of its events. The tables never hold it, so naming rewrites none of them.
package names

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	// FileName is the file's name in a results folder.
	FileName = "names.json"
	// Ignore is the name that leaves an atom out of summaries and exports.
	Ignore = "ignore"

	format      = 1
	longestName = 100 // characters
)

// Atom is one waveform of a folder, through all its versions.
type Atom struct {
	Model  string
	Number int32
}

// Compare orders atoms by model, and then by number.
func (a Atom) Compare(b Atom) int {
	return cmp.Or(cmp.Compare(a.Model, b.Model), cmp.Compare(a.Number, b.Number))
}

// Names holds the atoms that have a name. An empty one was taken away, and is kept so that it is not inherited again.
type Names map[Atom]string

// Of returns an atom's name, or "".
func (n Names) Of(model string, atom int32) string { return n[Atom{model, atom}] }

// Ignores reports whether an atom is left out of summaries and exports.
func (n Names) Ignores(model string, atom int32) bool { return n.Of(model, atom) == Ignore }

// Labels returns the names that are in use, in order and each once.
func (n Names) Labels() []string {
	return slices.DeleteFunc(slices.Compact(slices.Sorted(maps.Values(n))), func(name string) bool { return name == "" })
}

// Clean returns a name as it is stored, or says why it cannot be one.
func Clean(name string) (string, error) {
	name = strings.TrimSpace(name)
	switch {
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return "", usage.Errorf("the name %.40q holds a control character or is not UTF-8: give one line of plain text", name)
	case utf8.RuneCountInString(name) > longestName:
		return "", usage.Errorf("the name %.20q… is too long: give at most %d characters", name, longestName)
	case strings.EqualFold(name, Ignore):
		return Ignore, nil
	}
	return name, nil
}

type file struct {
	Format int     `json:"format"`
	Names  []entry `json:"names"`
}

type entry struct {
	Model string `json:"model"`
	Atom  int32  `json:"atom"`
	Label string `json:"label"`
}

func path(dir string) string { return filepath.Join(dir, FileName) }

// Load reads a folder's names. A folder without the file has none.
func Load(dir string) (Names, error) {
	text, err := os.ReadFile(path(dir))
	if err != nil {
		if info, absent := os.Stat(dir); errors.Is(err, fs.ErrNotExist) || absent == nil && !info.IsDir() {
			return Names{}, nil // whoever reads the tables says that this is no results folder
		}
		return nil, err
	}
	var stored file
	err = json.Unmarshal([]byte(strings.TrimPrefix(string(text), "\ufeff")), &stored) // some editors add that mark
	if stored.Format > format {
		return nil, fmt.Errorf("%s has format %d, and this acscflow reads up to %d: upgrade acscflow", path(dir), stored.Format, format)
	}
	if err == nil && stored.Format < 1 {
		err = errors.New("it states no format")
	}
	names := Names{}
	for i := 0; i < len(stored.Names) && err == nil; i++ {
		e := stored.Names[i]
		names[Atom{e.Model, e.Atom}], err = Clean(e.Label)
	}
	if err != nil {
		// The cause is not wrapped, since a bad name in the file is no wrong call.
		return nil, fmt.Errorf("%s is damaged (%s): mend it, or remove it and name the atoms again", path(dir), err.Error())
	}
	return names, nil
}

func (n Names) save(dir string) error {
	stored := file{Format: format, Names: []entry{}}
	for _, atom := range slices.SortedFunc(maps.Keys(n), Atom.Compare) {
		stored.Names = append(stored.Names, entry{atom.Model, atom.Number, n[atom]})
	}
	return store.ReplaceFile(path(dir), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(stored)
	})
}
