package dictionary

import (
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/settings/given"
)

// readPatterns gives the atoms of groups all their channels, and their dictionaries the spatial whitening.
func readPatterns(f *given.File, atoms map[string][]store.Atom) error {
	rows := map[string][]store.Pattern{}
	for row, err := range store.Patterns(f.Path) {
		if err != nil {
			return err
		}
		if slices.ContainsFunc(atoms[row.Model], func(a store.Atom) bool { return a.Atom == row.Atom && a.DictionaryVersion == row.DictionaryVersion }) {
			rows[row.Model] = append(rows[row.Model], row)
		}
	}
	for i := range f.Entries {
		if e := &f.Entries[i]; len(rows[e.Model]) > 0 && !spread(e, rows[e.Model]) {
			return fmt.Errorf("the patterns of %q in %s are incomplete: copy the whole folder", e.Model, f.Path)
		}
	}
	return nil
}

// spread reports whether the rows cover every atom on every channel.
func spread(e *given.Entry, rows []store.Pattern) bool {
	channels, length := 0, e.AtomLength()
	for _, row := range rows {
		channels = max(channels, int(row.ChannelIndex)+1)
	}
	if channels*len(e.Atoms) > len(rows) {
		return false
	}
	e.Group = make([]string, channels)
	for k := range e.Atoms {
		e.Atoms[k].Waveform, e.Atoms[k].Channels = make([]float64, channels*length), channels
	}
	spatial := make([][]float64, channels)
	for _, row := range rows {
		k, c := slices.IndexFunc(e.Atoms, func(a acsc.Atom) bool { return a.ID == int(row.Atom) }), int(row.ChannelIndex)
		if k < 0 || c < 0 || len(row.Waveform) != length {
			return false
		}
		if row.DictionaryVersion == e.Version {
			e.Group[c], spatial[c] = row.Channel, widened(row.Whitening)
		}
		copy(e.Atoms[k].Waveform[c*length:], widened(row.Waveform))
	}
	e.Whitening.Spatial = slices.Concat(spatial...)
	size := len(e.Whitening.Spatial)
	return !slices.Contains(e.Group, "") && (size == 0 || size == channels*channels)
}

func widened(values []float32) []float64 {
	wide := make([]float64, len(values))
	for i, v := range values {
		wide[i] = float64(v)
	}
	return wide
}
