package formats

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

const asArray = "load the signal in Python, and pass the array to acscflow.run (docs/python.md)"

// foreignFormats are known and not read. Naming them keeps them from being taken for headerless samples.
var foreignFormats = []struct {
	magic, extensions, what, remedy string
	mayBeText                       bool
}{
	{magic: "\x1f\x8b\x08", extensions: ".gz", what: "compressed with gzip", remedy: "unpack it first"},
	{extensions: ".xlsx .xls .ods", what: "a spreadsheet", remedy: "save it as CSV"},
	{magic: "PK\x03\x04", extensions: ".zip", what: "a zip archive", remedy: "unpack it first"},
	{extensions: ".bz2 .xz .zst .7z .rar .tar .tgz", what: "an archive", remedy: "unpack it first"},
	{magic: "PAR1", extensions: ".parquet", what: "Parquet", remedy: "save the signal as CSV or NPY"},
	{extensions: ".cbin", what: "compressed", remedy: "unpack it with mtsdecomp"},
	{extensions: ".json", what: "JSON", remedy: "pass the file of samples that it describes", mayBeText: true},
	{extensions: ".vmrk", what: "a BrainVision marker file", remedy: "put its .vhdr file beside it, and pass that", mayBeText: true},
	{extensions: ".fdt", what: "EEGLAB's samples without their .set file", remedy: "put that beside it, or pass --dtype float32 with --n-channels and --rate"},
	{magic: "NEURALEV", extensions: ".nev", what: "a file of events and spikes", remedy: "pass the .ns1 to .ns6 or .ncs files of the same recording"},
	{magic: "# Created by Octave", what: "Octave's text format", remedy: "save it again with save -v7"},
	{magic: "fLaC", extensions: ".flac", what: "FLAC without a WFDB header", remedy: "put its .hea file beside it, or convert it to WAV"},
	{extensions: ".mp3 .ogg .m4a", what: "compressed audio", remedy: "convert it to WAV"},
	{magic: "\x0e\x03\x13\x01", what: "HDF4", remedy: asArray},
	{extensions: ".pkl .pickle", what: "a Python pickle", remedy: asArray},
	{extensions: ".acq", what: "BIOPAC's AcqKnowledge format", remedy: "export it as text or EDF, or " + asArray},
	{extensions: ".adicht", what: "LabChart's format", remedy: "export it as text or EDF, or " + asArray},
	{magic: "TDSm", extensions: ".tdms", what: "National Instruments' TDMS", remedy: asArray},
	{magic: "GDF ", extensions: ".gdf", what: "GDF"},
	{magic: "EEG-1", what: "Nihon Kohden's format"},
	{magic: "PLEX", extensions: ".plx .pl2", what: "Plexon's format"},
	{extensions: ".smr .smrx", what: "Spike2's format"},
	{magic: "NEX1", extensions: ".nex .nex5", what: "NeuroExplorer's format"},
	{extensions: ".tsq .tev .sev .tbk", what: "Tucker-Davis's format"},
	{extensions: ".rec", what: "SpikeGadgets' format"},
	{extensions: ".mpx", what: "Alpha Omega's format"},
	{extensions: ".mcd", what: "Multi Channel Systems' MCD"},
	{extensions: ".mda", what: "MountainSort's MDA"},
	{extensions: ".mef .mefd .tdat .medd", what: "MEF or MED"},
	{extensions: ".zarr", what: "Zarr"},
	{extensions: ".ds .meg4 .res4", what: "CTF's format"},
	{extensions: ".sqd .con", what: "KIT's format"},
	{extensions: ".mff .egi", what: "EGI's format"},
	{extensions: ".cnt", what: "Neuroscan's or ANT's CNT"},
	{extensions: ".cdt", what: "Curry's format"},
	{magic: "* MICROMED", extensions: ".trc", what: "Micromed's format"},
	{extensions: ".nxe", what: "eXimia's format"},
	{extensions: ".nedf", what: "Neuroelectrics' format"},
	{extensions: ".lay", what: "Persyst's format", mayBeText: true},
	{extensions: ".wcp .edr", what: "WinWCP's or WinEDR's format"},
	{extensions: ".axgd .axgx", what: "AxoGraph's format"},
	{extensions: ".ibw .pxp", what: "Igor Pro's format", remedy: asArray},
	{magic: "DAT2", what: "HEKA's format", remedy: asArray},
}

// foreign returns an error that names the format, if it is one of those.
func foreign(head []byte, ext string, isText bool) error {
	for _, f := range foreignFormats {
		signed := f.magic != "" && bytes.HasPrefix(head, []byte(f.magic)) && (!isText || len(f.magic) > 4 || f.magic == "GDF ")
		if signed || (!isText || f.mayBeText) && slices.Contains(strings.Fields(f.extensions), ext) {
			if f.remedy == "" {
				f.remedy = recording.ToPython
			}
			return fmt.Errorf("is %s, which is not read: %s", f.what, f.remedy)
		}
	}
	return nil
}

// foreignFolder explains why a folder cannot be read, by its own extension or by those of its files.
func foreignFolder(folder string) error {
	if err := foreign(nil, extension(filepath.Clean(folder)), false); err != nil {
		return err
	}
	entries, _ := os.ReadDir(folder) // it was just searched
	for _, e := range entries {
		if err := foreign(nil, extension(e.Name()), false); err != nil && strings.HasSuffix(err.Error(), recording.ToPython) {
			return err
		}
	}
	return usage.Errorf("is a folder with no recording that has a header: pass a file")
}
