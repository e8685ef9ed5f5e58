package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/axon"
	"github.com/acscflow/acscflow/internal/input/recording/blackrock"
	"github.com/acscflow/acscflow/internal/input/recording/brainvision"
	"github.com/acscflow/acscflow/internal/input/recording/edf"
	"github.com/acscflow/acscflow/internal/input/recording/fif"
	"github.com/acscflow/acscflow/internal/input/recording/hdf"
	"github.com/acscflow/acscflow/internal/input/recording/intan"
	"github.com/acscflow/acscflow/internal/input/recording/matlab"
	"github.com/acscflow/acscflow/internal/input/recording/neuralynx"
	"github.com/acscflow/acscflow/internal/input/recording/npy"
	"github.com/acscflow/acscflow/internal/input/recording/openephys"
	"github.com/acscflow/acscflow/internal/input/recording/raw"
	"github.com/acscflow/acscflow/internal/input/recording/served"
	"github.com/acscflow/acscflow/internal/input/recording/spikeglx"
	"github.com/acscflow/acscflow/internal/input/recording/text"
	"github.com/acscflow/acscflow/internal/input/recording/wav"
	"github.com/acscflow/acscflow/internal/input/recording/wfdb"
	"github.com/acscflow/acscflow/internal/input/recording/xdf"
)

// opener fills a reader from the file at path.
type opener func(r *recording.Reader, path string, opts recording.Options) error

var byContent = []struct {
	matches func(head []byte) bool
	open    opener
}{
	{edf.Matches, edf.Open}, {npy.Matches, npy.Open}, {wav.Matches, wav.Open}, {xdf.Matches, xdf.Open},
	{axon.Matches, axon.Open}, {blackrock.Matches, blackrock.Open}, {fif.Matches, fif.Open}, {intan.Matches, intan.Open},
	{neuralynx.Matches, neuralynx.Open},
}

// byExtension lists the files that describe a recording.
var byExtension = map[string]opener{
	".edf": edf.Open, ".bdf": edf.Open, ".npy": npy.Open, ".wav": wav.Open, ".xdf": xdf.Open,
	".hea": wfdb.Open, ".vhdr": brainvision.Open, ".ahdr": brainvision.Open, ".meta": spikeglx.Open, ".oebin": openephys.Open,
	".csv": text.Open, ".tsv": text.Open,
}

// channelFiles lists the formats that have a file for each channel. Their openers also take a folder.
var channelFiles = map[string]opener{neuralynx.Extension: neuralynx.Open, openephys.LegacyExtension: openephys.OpenLegacy}

// binaryExtensions lists further formats, for files that are too damaged to be known by their content.
// Text files and WFDB's signal files have such names too.
var binaryExtensions = map[string]opener{
	".abf": axon.Open, ".fif": fif.Open, ".rhd": intan.Open, ".rhs": intan.Open, ".nwb": hdf.Open, ".set": matlab.Open,
	".ns1": blackrock.Open, ".ns2": blackrock.Open, ".ns3": blackrock.Open, ".ns4": blackrock.Open, ".ns5": blackrock.Open, ".ns6": blackrock.Open,
}

// containers lists the formats of named arrays, which hold settings and results as often as recordings.
var containers = map[string]opener{".mat": matlab.Open, ".h5": hdf.Open, ".hdf5": hdf.Open, ".npz": npy.OpenArchive}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// detect returns the opener for a path, and the file to give it: the header, where that is another file.
func detect(path string, opts recording.Options) (opener, string, error) {
	if served.Names(path) {
		return served.Open, path, nil
	}
	stat, err := os.Stat(path)
	if err != nil {
		if header, ok := recording.Find(path + ".hea"); ok { // WFDB's tools name a record so
			return wfdb.Open, header, nil
		}
		return nil, "", recording.Unreadable(err)
	}
	if stat.IsDir() {
		var open opener
		if open, path, err = recordingIn(path); open != nil || err != nil {
			return open, path, err
		}
	}
	head, err := readHead(path)
	if err != nil {
		return nil, "", err
	}
	if open := known(head); open != nil {
		return open, path, nil
	}
	ext := extension(path)
	if recording.IsGzip(head) && (ext == ".gz" || ext == ".csv" || ext == ".tsv" || ext == ".txt") { // samples may start so by chance
		return openGzip, path, nil
	}
	if open := channelFiles[ext]; open != nil {
		return open, path, nil
	}
	open, named := byExtension[ext]
	if opts.DType != "" && !named {
		return raw.Open, path, nil
	}
	if len(head) == 0 && !opts.Growing {
		return nil, "", fmt.Errorf("%w: it is empty", recording.ErrNoSamples)
	}
	isText := text.Matches(head)
	if !named {
		if open, header, ok := findHeader(path, isText); ok {
			return open, header, nil
		}
	}
	if open := container(head, ext, isText); open != nil {
		return open, path, nil
	}
	if err := foreign(head, ext, isText); err != nil {
		return nil, "", err
	}
	switch {
	case (ext == ".csv" || ext == ".tsv") && !isText && !bytes.ContainsAny(head[:min(len(head), 256)], "\n\r"):
		return nil, "", errors.New("is not text, despite its name: check what wrote it")
	case named:
		return open, path, nil
	case isText && opts.NChannels == 0:
		return text.Open, path, nil
	}
	return raw.Open, path, nil
}

// known returns the opener of a format that a file's first bytes tell for certain, or nil.
func known(head []byte) opener {
	for _, format := range byContent {
		if format.matches(head) {
			return format.open
		}
	}
	return nil
}

// container comes after the search for a header, since WFDB's signal files may be MAT-files.
func container(head []byte, ext string, isText bool) opener {
	switch {
	case matlab.Matches(head):
		return matlab.Open
	case hdf.Matches(head):
		return hdf.Open
	case isText && !bytes.HasPrefix(head, []byte("MATLAB ")):
		return nil
	case containers[ext] != nil:
		return containers[ext]
	}
	return binaryExtensions[ext]
}

func readHead(path string) ([]byte, error) {
	f, err := recording.OpenFile(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	head, err := io.ReadAll(io.LimitReader(f, 4096))
	return head, recording.Unreadable(err)
}
