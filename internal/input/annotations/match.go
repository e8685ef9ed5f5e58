package annotations

import (
	"encoding/csv"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

// fitsNone is the error of a file that belongs to none of the recordings.
type fitsNone struct{ error }

func (f fitsNone) Unwrap() error { return f.error }

// divide returns the rows of each target: by the file's column of recordings if it has one, or else by its name.
// A lone recording also takes a file of another name, unless that is one of many.
func (f *file) divide(placed *Placed, targets []Target, oneOfMany bool) (map[string][]row, error) {
	var all []string
	for _, t := range targets {
		all = append(all, t.Name)
	}
	shares := map[string][]row{}
	if !slices.ContainsFunc(f.rows, func(r row) bool { return r.recording != "" }) {
		names := namedBy(f.path, all)
		if len(names) == 0 && len(all) == 1 && !oneOfMany && !contradicts(entities(stem(f.path)), entities(all[0])) {
			names = all
		}
		if len(names) == 0 {
			return nil, fitsNone{usage.Errorf("--annotations %s fits no recording: put the name of one in the file's name, or in a column `recording`: they are %s",
				f.path, recording.List(all, 8))}
		}
		for _, name := range names {
			shares[name] = f.rows
		}
		return shares, nil
	}
	owners, unknown := map[string][]string{}, map[string]bool{}
	for _, r := range f.rows {
		if _, known := owners[r.recording]; !known {
			owners[r.recording] = ownersOf(r.recording, all)
		}
		for _, name := range owners[r.recording] {
			shares[name] = append(shares[name], r)
		}
		if len(owners[r.recording]) == 0 {
			unknown[r.recording] = true
		}
	}
	strangers := recording.List(slices.Sorted(maps.Keys(unknown)), 8)
	if len(shares) == 0 {
		return nil, fitsNone{usage.Errorf("--annotations %s fits no recording: it names %s, and they are %s", f.path, strangers, recording.List(all, 8))}
	} else if len(unknown) > 0 {
		placed.warnf("%s names recordings that are not here, whose rows are left out: %s", f.path, strangers)
	}
	return shares, nil
}

// ownersOf reads a cell as a recording's name, its file's, or a glob.
func ownersOf(cell string, all []string) []string {
	for _, name := range []string{cell, stem(cell)} {
		if slices.Contains(all, name) {
			return []string{name}
		}
	}
	return matching(cell, all)
}

func matching(glob string, all []string) []string {
	flat := strings.NewReplacer("/", "\x00") // a star also stands for slashes, which labels and names may hold
	return slices.DeleteFunc(slices.Clone(all), func(name string) bool {
		matches, _ := path.Match(flat.Replace(glob), flat.Replace(name)) // a malformed glob matches nothing
		return !matches
	})
}

// namedBy returns the recordings that a file is named for. A BIDS file is for all that have its entities, as the
// inheritance principle says. Any other is for the longest name whose words follow each other in its path's last parts.
func namedBy(file string, all []string) (names []string) {
	if own := entities(stem(file)); len(own) > 0 {
		for _, name := range all {
			if theirs := entities(name); !slices.ContainsFunc(own, func(e string) bool { return !slices.Contains(theirs, e) }) {
				names = append(names, name)
			}
		}
	}
	if len(names) > 0 {
		return names
	}
	absolute, _ := filepath.Abs(file) // without it, only the file's own name can match
	parts := strings.Split(filepath.ToSlash(filepath.Join(filepath.Dir(absolute), stem(file))), "/")
	longest := 0
	for _, name := range all {
		tail := parts[max(len(parts)-strings.Count(name, "/")-1, 0):]
		switch own := words(name); {
		case len(own) < longest || !strings.Contains(words(strings.Join(tail, " ")), own):
		case len(own) > longest:
			names, longest = []string{name}, len(own)
		default:
			names = append(names, name)
		}
	}
	return names
}

func stem(file string) string { return strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)) }

// words returns a name's runs of letters and digits in lower case, each between spaces.
func words(name string) string {
	fields := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return " " + strings.Join(fields, " ") + " "
}

// entities returns the pairs of a BIDS name, such as sub-01.
func entities(name string) []string {
	return slices.DeleteFunc(strings.Split(path.Base(name), "_"), func(part string) bool {
		key, _, paired := strings.Cut(part, "-")
		return !paired || !slices.Contains([]string{"sub", "ses", "task", "acq", "run"}, key)
	})
}

// contradicts reports whether two BIDS names give an entity different values.
func contradicts(own, theirs []string) bool {
	return slices.ContainsFunc(own, func(a string) bool {
		key, _, _ := strings.Cut(a, "-")
		return slices.ContainsFunc(theirs, func(b string) bool { return a != b && strings.HasPrefix(b, key+"-") })
	})
}

// listed parts a flag's value at its commas, unless it means something as a whole.
func listed(value string, known func(whole string) bool) []string {
	if known(value) {
		return []string{value}
	}
	reader := csv.NewReader(strings.NewReader(value))
	reader.LazyQuotes, reader.TrimLeadingSpace = true, true
	if parts, err := reader.Read(); err == nil {
		return parts
	}
	return []string{value}
}
