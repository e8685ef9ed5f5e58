package text

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
)

// sidecar is what BIDS says, in JSON, of a table that has no header.
type sidecar struct {
	rate         float64
	names, units []string
}

// readSidecar returns nil if no JSON file gives the table a rate and columns.
func readSidecar(path string) (*sidecar, error) {
	fields := map[string]json.RawMessage{}
	stem := recording.Stem(strings.TrimSuffix(strings.TrimSuffix(path, ".gz"), ".GZ"))
	isBIDS := strings.HasSuffix(stem, "_physio") || strings.HasSuffix(stem, "_stim")
	own, _ := recording.Find(stem + ".json")
	paths := []string{own}
	if isBIDS {
		paths = append(inherited(stem), own)
	}
	for _, path := range paths {
		var more map[string]json.RawMessage
		text, err := recording.ReadHeader(path)
		if err == nil && json.Unmarshal([]byte(text), &more) != nil {
			err = errors.New("is damaged or cut short, and no JSON object: correct it")
		}
		if err != nil && isBIDS && !errors.Is(err, recording.ErrMissing) {
			return nil, recording.Needs(filepath.Base(path), err)
		}
		maps.Copy(fields, more)
	}
	s := &sidecar{rate: value(strings.Trim(string(fields["SamplingFrequency"]), `"`))}
	if json.Unmarshal(fields["Columns"], &s.names) != nil || len(s.names) == 0 || s.rate <= 0 {
		return nil, nil //nolint:nilerr,nilnil // it describes something else
	}
	for _, name := range s.names {
		var column struct{ Units string }
		_ = json.Unmarshal(fields[name], &column) // a column need not be described
		s.units = append(s.units, column.Units)
	}
	return s, nil
}

// inherited returns the sidecars that apply to a file by BIDS's inheritance principle, the most general first:
// those in or above its folder whose names have its suffix, and no entity that it lacks.
func inherited(stem string) (paths []string) {
	parts := strings.Split(filepath.Base(stem), "_")
	folder, _ := filepath.Abs(filepath.Dir(stem)) // on failure, nothing is found
	for range 4 {                                 // data type, session, subject and data set
		var here []string
		entries, _ := os.ReadDir(folder) // an unreadable folder holds nothing to find
		for _, e := range entries {
			name, isJSON := strings.CutSuffix(e.Name(), ".json")
			lacking := func(part string) bool { return !slices.Contains(parts, part) }
			if theirs := strings.Split(name, "_"); isJSON && theirs[len(theirs)-1] == parts[len(parts)-1] && !slices.ContainsFunc(theirs, lacking) {
				here = append(here, filepath.Join(folder, e.Name()))
			}
		}
		slices.SortStableFunc(here, func(a, b string) int { return len(a) - len(b) })
		paths = append(here, paths...)
		if _, top := recording.Find(filepath.Join(folder, "dataset_description.json")); top {
			break
		}
		folder = filepath.Dir(folder)
	}
	return paths
}

// describe fills in a header. A table that has names after all keeps them.
func (s *sidecar) describe(hd *header, width int) error {
	hd.title = title{rates: []float64{s.rate}, lines: []string{"SamplingFrequency"}}
	if hd.names != nil && !slices.Equal(hd.names, s.names) {
		return nil
	}
	if width > 0 && width != len(s.names) {
		return fmt.Errorf("has %d columns, but its JSON file names %d: correct Columns there", width, len(s.names))
	}
	hd.names, hd.units = s.names, s.units
	return nil
}
