package formats

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/brainvision"
	"github.com/acscflow/acscflow/internal/input/recording/openephys"
	"github.com/acscflow/acscflow/internal/input/recording/raw"
	"github.com/acscflow/acscflow/internal/input/recording/spikeglx"
	"github.com/acscflow/acscflow/internal/input/recording/wfdb"
	"github.com/acscflow/acscflow/internal/usage"
)

const (
	mostEntries = 10000 // looked at in a search
	deepest     = 4     // folders: Open Ephys has a record node, an experiment and a recording
)

// findHeader finds the header of a data file. Extensions such as .dat and .eeg serve several formats, so it decides.
func findHeader(path string, isText bool) (opener, string, bool) {
	ext, name := extension(path), filepath.Base(path)
	if strings.EqualFold(name, openephys.DataName) {
		if header, ok := recording.Find(filepath.Join(filepath.Dir(path), "..", "..", openephys.HeaderName)); ok {
			return openephys.Open, header, true
		}
	}
	beside := func(ext string) (string, bool) { return recording.Find(recording.Stem(path) + ext) }
	vhdr, hasVHDR := beside(".vhdr")
	hea, hasHEA := beside(".hea")
	switch meta, hasMeta := beside(".meta"); {
	case hasVHDR && brainvision.Names(vhdr, name):
		return brainvision.Open, vhdr, true
	case hasHEA && wfdb.Names(hea, name):
		return wfdb.Open, hea, true
	case hasMeta && ext == ".bin":
		return spikeglx.Open, meta, true
	}
	if xml, ok := beside(".xml"); ok && slices.Contains([]string{".xml", ".dat", ".eeg", ".lfp", ".fil"}, ext) && raw.IsNeuroScope(xml) {
		return raw.OpenNeuroScope, xml, true
	}
	switch {
	case hasVHDR && slices.Contains([]string{".eeg", ".dat", ".seg", ".vmrk"}, ext):
		return brainvision.Open, vhdr, true
	case isText && ext != ".dat":
		return nil, "", false
	}
	entries, _ := os.ReadDir(filepath.Dir(path)) // an unreadable folder holds nothing to find
	for _, e := range entries[:min(len(entries), mostEntries)] {
		switch other := filepath.Join(filepath.Dir(path), e.Name()); {
		case extension(other) == ".vhdr" && brainvision.Names(other, name):
			return brainvision.Open, other, true
		case extension(other) == ".hea" && wfdb.Names(other, name):
			return wfdb.Open, other, true
		}
	}
	return wfdb.Open, hea, hasHEA && ext == ".dat"
}

// recordingIn returns the one recording in or under a folder.
func recordingIn(folder string) (string, error) {
	if data, ok := recording.Find(filepath.Join(folder, openephys.DataName)); ok {
		return data, nil
	}
	var found []string
	entries := 0
	err := fs.WalkDir(os.DirFS(folder), ".", func(path string, e fs.DirEntry, err error) error {
		if entries++; entries > mostEntries {
			return errors.New("it has too many files to search, so pass the recording's own path")
		}
		ext, hidden := extension(path), path != "." && strings.HasPrefix(filepath.Base(path), ".")
		switch {
		case err != nil:
			return err
		case e.IsDir() && (hidden || strings.Count(path, "/") >= deepest):
			return fs.SkipDir
		case !e.IsDir() && !hidden && byExtension[ext] != nil && ext != ".npy" && ext != ".csv" && ext != ".tsv": // these also serve as sidecars
			found = append(found, path)
		}
		return nil
	})
	switch {
	case err != nil:
		return "", recording.Unreadable(err)
	case len(found) == 0:
		return "", usage.Errorf("is a folder with no recording that has a header: pass a file")
	case len(found) > 1:
		return "", usage.Errorf("is a folder of %d recordings: pass one of %s", len(found), recording.List(found, 5))
	}
	return filepath.Join(folder, filepath.FromSlash(found[0])), nil
}
