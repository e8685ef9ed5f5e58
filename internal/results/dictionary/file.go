// Package dictionary reads the atoms of --dictionary from a results folder or an array.
package dictionary

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/settings/given"
	"github.com/acscflow/acscflow/internal/usage"
)

const maxArrayValues = 1 << 22

// inheritedFlags shaped the stored atoms, so they apply again unless the user says otherwise.
var inheritedFlags = []string{"highpass", "lowpass", "notch", "causal", "atom-length", "trial-length", "atoms", "alpha", "reg", "lambda", "threshold", "background", "group", "rank"}

// Load reads an output folder of `run`, `sink` or `fit`, or an .npy of atoms × samples.
func Load(path string) (*given.File, error) {
	f := &given.File{Path: path, Defaults: map[string]string{}}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot open --dictionary: %w: give an earlier output folder or an .npy of atoms", err)
	case !info.IsDir():
		err = readArray(f, path)
	case isFile(filepath.Join(path, "atoms.npy")) && !store.HoldsResults(path):
		err = readArray(f, filepath.Join(path, "atoms.npy"))
	default:
		err = readTables(f)
	}
	if err != nil {
		return nil, err
	}
	if most := f.Defaults["atoms"]; most != "0" { // which leaves the number open
		f.Defaults["atoms"] = strconv.Itoa(max(f.MostAtoms(), atoi(most)))
	}
	text, err := json.Marshal(f.Entries)
	// Atoms without the later fields keep the digest that a broker may hold for them.
	text = []byte(strings.NewReplacer(`,"Channels":0,"Kind":""`, "", `,"Whitening":{"Filter":null,"Spatial":null}`, "").Replace(string(text)))
	f.Digest = fmt.Sprintf("sha256:%.8x", sha256.Sum256(text))
	return f, err
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

func atoi(text string) int {
	n, _ := strconv.Atoi(text) // absent is 0
	return n
}

func readArray(f *given.File, path string) error {
	shape, values, err := npy.ReadArray(path, maxArrayValues)
	if err != nil {
		return err
	}
	if len(shape) < 1 || len(shape) > 3 || len(values) == 0 {
		return fmt.Errorf("%s has shape %v: a dictionary is atoms × samples, or atoms × channels × samples", path, shape)
	}
	var atoms []acsc.Atom
	channels := 0
	if len(shape) == 3 {
		channels = shape[1]
	}
	for waveform := range slices.Chunk(values, max(channels, 1)*shape[len(shape)-1]) {
		norm := floats.Norm(waveform, 2)
		if !(norm > 0) || math.IsInf(norm, 0) {
			return fmt.Errorf("atom %d of %s is all zeros or not finite: remove it", len(atoms), path)
		}
		floats.Scale(1/norm, waveform)
		atoms = append(atoms, acsc.Atom{ID: len(atoms), Waveform: waveform, Channels: channels})
	}
	f.Entries = []given.Entry{{Dictionary: acsc.Dictionary{Atoms: atoms}}}
	f.Defaults["atom-length"] = strconv.Itoa(shape[len(shape)-1])
	return nil
}

func readTables(f *given.File) error {
	if !store.HoldsResults(f.Path) {
		return usage.Errorf("%s holds no results: give --dictionary an earlier output folder or an .npy of atoms", f.Path)
	}
	latest, err := latestRows(f.Path)
	if err != nil {
		return err
	}
	for _, model := range slices.Sorted(maps.Keys(latest)) {
		f.Entries = append(f.Entries, entryOf(latest[model]))
	}
	if len(f.Entries) == 0 {
		return fmt.Errorf("%s holds no atoms: choose a folder in which something recurred", f.Path)
	}
	if err := readPatterns(f, latest); err != nil {
		return err
	}
	if err := readLabels(f); err != nil {
		return err
	}
	return readDefaults(f)
}

// latestRows returns the newest row of each atom, by model: first those of the newest version, in its order.
func latestRows(path string) (map[string][]store.Atom, error) {
	latest := map[string][]store.Atom{}
	for row, err := range store.Atoms(path) {
		if err != nil {
			return nil, err
		}
		rows := latest[row.Model]
		known := slices.IndexFunc(rows, func(other store.Atom) bool { return other.Atom == row.Atom })
		if known < 0 {
			latest[row.Model] = append(rows, row)
		} else if row.DictionaryVersion > rows[known].DictionaryVersion {
			latest[row.Model] = append(slices.Delete(rows, known, known+1), row)
		}
	}
	for model, rows := range latest {
		slices.SortStableFunc(rows, func(a, b store.Atom) int { return cmp.Compare(b.DictionaryVersion, a.DictionaryVersion) })
		newest := rows[0].DictionaryVersion
		latest[model] = slices.DeleteFunc(rows, func(row store.Atom) bool { return row.DictionaryVersion < newest && !maySleep(row.History) })
	}
	return latest, nil
}

// maySleep reports whether a history is from a release whose atoms sleep. Earlier ones deleted theirs, and bent shared ones.
func maySleep(history []float64) bool { return len(history) > 0 && history[0] >= 2 }

func entryOf(rows []store.Atom) given.Entry {
	e := given.Entry{Model: rows[0].Model, RateHz: rows[0].RateHz, Version: rows[0].DictionaryVersion}
	e.Lambda, e.Whitening.Filter = rows[0].Lambda, rows[0].Whitening
	for _, row := range rows {
		atom := acsc.Atom{ID: int(row.Atom), Waveform: row.Waveform, Kind: acsc.Kind(row.Kind), History: row.History}
		atom.Asleep = row.DictionaryVersion < e.Version
		e.Atoms = append(e.Atoms, atom)
	}
	return e
}

// readLabels leaves out the names of atoms that an earlier release deleted, since a new model may give their numbers to other waveforms.
func readLabels(f *given.File) error {
	named, err := names.Load(f.Path)
	for i := range f.Entries {
		e := &f.Entries[i]
		e.Labels = map[int32]string{}
		for _, atom := range e.Atoms {
			if name := named.Of(e.Model, int32(atom.ID)); name != "" {
				e.Labels[int32(atom.ID)] = name
			}
		}
	}
	return err
}

// scaleFlags may differ between the channels of a folder.
var scaleFlags = []string{"highpass", "lowpass", "resample", "atom-length"}

// readDefaults takes the flags of the first channel, and each channel's scale if they differ.
func readDefaults(f *given.File) error {
	var first map[string]string
	scales, differ := map[string]map[string]map[string]string{}, false
	for row, err := range store.Recordings(f.Path) {
		if err != nil {
			return err
		}
		var used map[string]string
		if err := json.Unmarshal([]byte(row.Settings), &used); err != nil {
			return fmt.Errorf("the settings stored in %s are unreadable: %w", f.Path, err)
		}
		scale := map[string]string{}
		for _, name := range scaleFlags {
			scale[name] = used[name]
		}
		if scales[row.Recording] == nil {
			scales[row.Recording] = map[string]map[string]string{}
		}
		if scales[row.Recording][row.Channel] = scale; first != nil {
			differ = differ || !maps.Equal(scale, first)
			continue
		}
		first, f.Shared = scale, used["model"] != "" && maySleep(f.Entries[0].Atoms[0].History)
		for _, name := range inheritedFlags {
			if value, ok := used[name]; ok {
				f.Defaults[name] = value
			}
		}
		if used["threshold"] == "" && used["reg"] == "0.3" { // the default of a release without a threshold
			delete(f.Defaults, "reg")
		}
	}
	if differ {
		f.Scales = scales
	}
	if f.OnlyRate() > 0 {
		f.Defaults["atom-length"] = strconv.Itoa(f.Entries[0].AtomLength())
		if seconds := float64(f.Entries[0].AtomLength()) / f.OnlyRate(); seconds > 1e-4 {
			f.Defaults["atom-length"] = strconv.FormatFloat(seconds, 'f', 9, 64) + "s"
		}
	}
	return nil
}
