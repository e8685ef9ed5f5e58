package names

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/gofrs/flock"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
)

// Atoms returns every atom in a folder's tables, in order.
func Atoms(dir string) ([]Atom, error) {
	found := map[Atom]bool{}
	for row, err := range store.Atoms(dir) {
		if err != nil {
			return nil, err
		}
		found[Atom{row.Model, row.Atom}] = true
	}
	return slices.SortedFunc(maps.Keys(found), Atom.Compare), nil
}

// Assign names some atoms, and returns all the folder's names. An empty name takes one away.
// If any atom does not exist or any name cannot be one, nothing changes.
func Assign(dir string, changes Names) (Names, error) {
	known, err := Atoms(dir)
	if err != nil {
		return nil, err
	}
	cleaned := Names{}
	for _, atom := range slices.SortedFunc(maps.Keys(changes), Atom.Compare) {
		if !slices.Contains(known, atom) {
			return nil, unknown(dir, atom, known)
		}
		if cleaned[atom], err = Clean(changes[atom]); err != nil {
			return nil, err
		}
	}
	return update(dir, func(names Names) { maps.Copy(names, cleaned) })
}

func unknown(dir string, atom Atom, known []Atom) error {
	var numbers []string
	for _, other := range known {
		if other.Model == atom.Model {
			numbers = append(numbers, strconv.Itoa(int(other.Number)))
		}
	}
	if len(numbers) == 0 {
		return usage.Errorf("%s has no atoms of a model %q: `acscflow name DIR` lists those that it has", dir, atom.Model)
	}
	return usage.Errorf("%s has no atom %d in the model %q: choose from %s", dir, atom.Number, atom.Model, recording.List(numbers, 40))
}

// Inherit adds the names that came with --dictionary, for the atoms that nobody has named in this folder.
func Inherit(dir string, given Names) (Names, error) {
	return update(dir, func(names Names) {
		for atom, name := range given {
			if _, named := names[atom]; !named {
				names[atom] = name
			}
		}
	})
}

// update holds a lock from reading to writing, since a viewer, a command and a sink may all change names at once.
func update(dir string, change func(Names)) (Names, error) {
	lock := flock.New(filepath.Join(dir, ".names.lock"), flock.SetPermissions(0o666))
	if err := lock.Lock(); err != nil {
		return nil, fmt.Errorf("cannot change the names in %s: %w", dir, err)
	}
	defer lock.Close()
	names, err := Load(dir)
	if err != nil {
		return nil, err
	}
	change(names)
	return names, names.save(dir)
}
