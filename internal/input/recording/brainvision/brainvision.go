// Package brainvision reads the BrainVision format: a .vhdr header, a file of samples and a .vmrk file of markers.
// The V-Amp's recorder names them .ahdr and .amrk.
package brainvision

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Open fills r from the header at path.
func Open(r *recording.Reader, path string, opts recording.Options) error {
	h, err := readHeader(path)
	if err != nil {
		return err
	}
	var group recording.Group
	var scales []frames.Scale
	if group.Channels, scales, err = h.channels(); err != nil {
		return err
	}
	if group.Rate, err = h.rate(); err != nil {
		return err
	}
	markers := ".vmrk"
	if strings.EqualFold(filepath.Ext(path), ".ahdr") { // its data file has one channel more than it lists
		markers, scales = ".amrk", append(scales, frames.Unscaled)
	}
	dataPath, err := dataFile(r, path, h)
	if err != nil {
		return err
	}
	f, err := r.Open(dataPath)
	if err != nil {
		return err
	}
	d, err := h.openData(f, scales, &r.Meta, opts.Growing)
	if err != nil {
		return err
	}
	r.Meta.Format = "BrainVision"
	r.Add(group, d.track)
	s := &segments{info: &r.Meta}
	if s.path, err = locate(&r.Meta, path, h.common("MarkerFile"), markers); err != nil && h.common("MarkerFile") != "" {
		r.Meta.Warnf("the header %v; without it, the start and any pauses are unknown", err)
	}
	if d.count != nil {
		r.Extend = func() error {
			samples, err := d.count()
			if err != nil {
				return err
			}
			return s.extend(samples)
		}
	}
	return s.extend(d.samples)
}

// dataFile prefers a data file that was given by its own path to the one that the header names.
func dataFile(r *recording.Reader, headerPath string, h header) (string, error) {
	name := h.common("DataFile")
	if ext := strings.ToLower(filepath.Ext(r.Path)); r.Path == headerPath || ext == ".vmrk" || ext == ".amrk" || isFolder(r.Path) {
		return locate(&r.Meta, headerPath, name, path.Ext(name), ".eeg", ".dat")
	}
	if given := filepath.Base(r.Path); !strings.EqualFold(baseName(headerPath, name), given) {
		r.Meta.Warnf("the header names %s, but %s is read, as if it had been renamed", recording.Quote(name), recording.Quote(given))
	}
	return r.Path, nil
}

func isFolder(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && stat.IsDir()
}

// baseName strips a name of its folders, and puts in the header's own name for $b.
func baseName(headerPath, name string) string {
	return strings.ReplaceAll(path.Base(strings.ReplaceAll(name, `\`, "/")), "$b", recording.Stem(filepath.Base(headerPath)))
}

// locate finds a file that the header names, or else the one that has the header's own name, as after renaming.
func locate(info *recording.Info, headerPath, name string, extensions ...string) (string, error) {
	failure := errors.New("names no file of samples: add DataFile to the header")
	if name != "" {
		found, err := recording.Named(headerPath, strings.ReplaceAll(name, "$b", recording.Stem(filepath.Base(headerPath))))
		if err == nil {
			return found, nil
		}
		failure = err
	}
	candidates := []string{baseName(headerPath, name)}
	for _, ext := range extensions {
		candidates = append(candidates, recording.Stem(filepath.Base(headerPath))+ext)
	}
	for _, candidate := range candidates {
		if found, err := recording.Named(headerPath, candidate); err == nil && found != headerPath && !isFolder(found) {
			if name != "" {
				info.Warnf("the header names %s, which is not in its folder: %s is read instead", recording.Quote(name), recording.Quote(filepath.Base(found)))
			}
			return found, nil
		}
	}
	return "", failure
}

// Names reports whether the header at path has the given data file.
func Names(path, file string) bool {
	h, err := readHeader(path)
	return err == nil && strings.EqualFold(baseName(path, h.common("DataFile")), file)
}

func unknown(key, value, choices string) error {
	return fmt.Errorf("gives %s as %s: correct the header to %s", key, recording.Quote(value), choices)
}
