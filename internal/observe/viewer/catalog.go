package viewer

import (
	"maps"
	"slices"

	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/results/traces"
)

// catalog is the folder's channels, and the newest version of each atom with its name.
type catalog struct {
	channels map[string][]*traces.Channel // by recording
	atoms    map[names.Atom]store.Atom
	newest   map[string]int64 // each model's version
	names    names.Names

	atomRows cursor
}

func newCatalog() *catalog {
	return &catalog{channels: map[string][]*traces.Channel{}, atoms: map[names.Atom]store.Atom{}, newest: map[string]int64{}}
}

func (c *catalog) update(dir string) (err error) {
	known := map[[2]string]bool{}
	for _, channel := range slices.Concat(slices.Collect(maps.Values(c.channels))...) {
		known[[2]string{channel.Recording.Recording, channel.Channel}] = true
	}
	for row, err := range store.Recordings(dir) {
		if err != nil {
			return err
		}
		if key := [2]string{row.Recording, row.Channel}; !known[key] && row.RateHz > 0 && row.FitRateHz > 0 {
			known[key], c.channels[row.Recording] = true, append(c.channels[row.Recording], traces.NewChannel(row))
		}
	}
	if c.names, err = names.Load(dir); err != nil {
		return err
	}
	return readNew(&c.atomRows, store.Atoms, dir, func(_ int64, row *store.Atom) {
		id := names.Atom{Model: row.Model, Number: row.Atom}
		if row.DictionaryVersion >= c.atoms[id].DictionaryVersion && row.RateHz > 0 && len(row.Waveform) > 0 {
			c.atoms[id], c.newest[row.Model] = *row, max(c.newest[row.Model], row.DictionaryVersion)
		}
	}, store.Without("whitening", "history"))
}

// atomsOf returns the atoms of the models that code some channels, in order.
func (c *catalog) atomsOf(channels []*traces.Channel) (atoms []store.Atom) {
	models := map[string]bool{}
	for _, channel := range channels {
		models[channel.Model] = true
	}
	for _, id := range slices.SortedFunc(maps.Keys(c.atoms), names.Atom.Compare) {
		if models[id.Model] {
			atoms = append(atoms, c.atoms[id])
		}
	}
	return atoms
}
