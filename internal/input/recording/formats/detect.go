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
	"github.com/acscflow/acscflow/internal/input/recording/brainvision"
	"github.com/acscflow/acscflow/internal/input/recording/edf"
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
}{{edf.Matches, edf.Open}, {npy.Matches, npy.Open}, {wav.Matches, wav.Open}, {xdf.Matches, xdf.Open}}

// byExtension lists the files that describe a recording.
var byExtension = map[string]opener{
	".edf": edf.Open, ".bdf": edf.Open, ".npy": npy.Open, ".wav": wav.Open, ".xdf": xdf.Open,
	".hea": wfdb.Open, ".vhdr": brainvision.Open, ".meta": spikeglx.Open, ".oebin": openephys.Open,
	".csv": text.Open, ".tsv": text.Open,
}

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
		if path, err = recordingIn(path); err != nil {
			return nil, "", err
		}
	}
	head, err := readHead(path)
	if err != nil {
		return nil, "", err
	}
	for _, format := range byContent {
		if format.matches(head) {
			return format.open, path, nil
		}
	}
	ext := extension(path)
	open, known := byExtension[ext]
	if opts.DType != "" && !known {
		return raw.Open, path, nil
	}
	if len(head) == 0 && !opts.Growing {
		return nil, "", fmt.Errorf("%w: it is empty", recording.ErrNoSamples)
	}
	isText := text.Matches(head)
	if !known {
		if open, header, ok := findHeader(path, isText); ok {
			return open, header, nil
		}
	}
	if err := foreign(head, ext); err != nil {
		return nil, "", err
	}
	switch {
	case (ext == ".csv" || ext == ".tsv") && !isText && !bytes.ContainsAny(head[:min(len(head), 256)], "\n\r"):
		return nil, "", errors.New("is not text, despite its name: check what wrote it")
	case known:
		return open, path, nil
	case isText && opts.NChannels == 0:
		return text.Open, path, nil
	}
	return raw.Open, path, nil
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

// foreign recognises formats that are not read, so that they are not taken for headerless samples.
func foreign(head []byte, ext string) error {
	const toEDF = "export it as EDF or BrainVision, which MNE's mne.export can do"
	for _, f := range []struct{ magic, ext, what, remedy string }{
		{"\x1f\x8b\x08", ".gz", "compressed with gzip", "unpack it first"},
		{"", ".xlsx", "a spreadsheet", "save it as CSV"},
		{"", ".xls", "a spreadsheet", "save it as CSV"},
		{"", ".npz", "an archive of arrays", "save one of them with numpy.save"},
		{"PK\x03\x04", ".zip", "a zip archive", "unpack it first"},
		{"", ".set", "an EEGLAB data set", toEDF},
		{"MATLAB ", ".mat", "a MATLAB file", "save the signal as NPY, CSV or plain binary"},
		{"\x89HDF", ".nwb", "HDF5 or NWB", "save the signal as NPY or plain binary"},
		{"PAR1", ".parquet", "Parquet", "save the signal as CSV or NPY"},
		{"", ".fif", "FIF", toEDF},
		{"GDF ", ".gdf", "GDF", toEDF},
		{"EEG-1", "", "Nihon Kohden's format", toEDF},
		{"ABF", ".abf", "Axon's format", "save the signal as NPY, which neo can do"},
		{"", ".continuous", "Open Ephys's legacy format", "save the signal as NPY, which neo can do"},
		{"", ".cbin", "compressed", "unpack it with mtsdecomp"},
		{"", ".json", "JSON", "pass the file of samples that it describes"},
		{"", ".vmrk", "a BrainVision marker file", "put its .vhdr file beside it, and pass that"},
	} {
		if f.magic != "" && bytes.HasPrefix(head, []byte(f.magic)) || f.ext != "" && ext == f.ext {
			return fmt.Errorf("is %s, which is not read: %s", f.what, f.remedy)
		}
	}
	return nil
}
