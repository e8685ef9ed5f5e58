package formats

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/brainvision"
	"github.com/acscflow/acscflow/internal/input/recording/intan"
	"github.com/acscflow/acscflow/internal/input/recording/matlab"
	"github.com/acscflow/acscflow/internal/input/recording/openephys"
	"github.com/acscflow/acscflow/internal/input/recording/raw"
	"github.com/acscflow/acscflow/internal/input/recording/spikeglx"
	"github.com/acscflow/acscflow/internal/input/recording/wfdb"
)

const mostEntries = 10000 // looked at in a search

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
	if !hasVHDR {
		vhdr, hasVHDR = beside(".ahdr")
	}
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
	if ext == ".fdt" || ext == ".dat" {
		if set, ok := beside(".set"); ok && (ext == ".fdt" || matlab.Names(set, name)) {
			return matlab.Open, set, true
		}
	}
	if header, ok := intan.HeaderOf(path); ok {
		return intan.Open, header, true
	}
	switch {
	case hasVHDR && slices.Contains([]string{".eeg", ".dat", ".seg", ".vmrk", ".amrk"}, ext):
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
		case extension(other) == ".set" && ext == ".fdt" && matlab.Names(other, name):
			return matlab.Open, other, true
		}
	}
	return wfdb.Open, hea, hasHEA && ext == ".dat"
}
