package formats

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/openephys"
	"github.com/acscflow/acscflow/internal/usage"
)

const deepest = 4 // folders: Open Ephys has a record node, an experiment and a recording

// laterPart matches a FIF file that continues another, as MNE and BIDS name them.
var laterPart = regexp.MustCompile(`(?i)(-[1-9]\d?|(_split-)(0[2-9]|[1-9]\d)(_.*))\.fif$`)

// recordingIn returns the one recording in or under a folder. The opener is nil unless that is a folder of channels.
// An exchange format such as EDF outranks a maker's own, since it is what someone prepared for analysis.
func recordingIn(folder string) (opener, string, error) {
	if data, ok := recording.Find(filepath.Join(folder, openephys.DataName)); ok {
		return nil, data, nil
	}
	var found, native []string
	openers := map[string]opener{}
	entries := 0
	err := fs.WalkDir(os.DirFS(folder), ".", func(name string, e fs.DirEntry, err error) error {
		entries++
		ext, hidden := extension(name), name != "." && strings.HasPrefix(path.Base(name), ".")
		switch {
		case entries > mostEntries:
			return errors.New("it has too many files to search, so pass the recording's own path")
		case err != nil:
			return err
		case e.IsDir() && (hidden || strings.Count(name, "/") >= deepest):
			return fs.SkipDir
		case e.IsDir() || hidden:
		case byExtension[ext] != nil && ext != ".npy" && ext != ".csv" && ext != ".tsv": // these also serve as sidecars
			found = append(found, name)
		case binaryExtensions[ext] != nil:
			native = append(native, name)
		case channelFiles[ext] != nil && openers[path.Dir(name)] == nil:
			native, openers[path.Dir(name)] = append(native, path.Dir(name)), channelFiles[ext]
		}
		return nil
	})
	if openers["."] != nil && len(found) == 0 {
		found = []string{"."}
	}
	if len(found) == 0 {
		found = slices.DeleteFunc(slices.Clone(native), func(name string) bool { return continues(name, native) })
	}
	switch {
	case err != nil:
		return nil, "", recording.Unreadable(err)
	case len(found) == 0:
		return nil, "", foreignFolder(folder)
	case len(found) > 1:
		return nil, "", usage.Errorf("is a folder of %d recordings: pass one of %s", len(found), recording.List(found, 5))
	}
	return openers[found[0]], filepath.Join(folder, filepath.FromSlash(found[0])), nil
}

// continues reports whether a file is a later part of another one.
func continues(name string, all []string) bool {
	at := laterPart.FindStringSubmatchIndex(name)
	if at == nil {
		return false
	}
	first := name[:at[0]] + path.Ext(name)
	if at[4] >= 0 {
		first = name[:at[5]] + "01" + name[at[8]:]
	}
	return slices.Contains(all, first)
}
