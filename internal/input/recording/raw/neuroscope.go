package raw

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

type parameters struct {
	Bits          int     `xml:"acquisitionSystem>nBits"`
	Channels      int     `xml:"acquisitionSystem>nChannels"`
	Rate          float64 `xml:"acquisitionSystem>samplingRate"`
	Range         float64 `xml:"acquisitionSystem>voltageRange"`
	Amplification float64 `xml:"acquisitionSystem>amplification"`
	FieldRate     float64 `xml:"fieldPotentials>lfpSamplingRate"`
}

// IsNeuroScope reports whether the file at path holds NeuroScope's parameters.
func IsNeuroScope(path string) bool {
	text, err := recording.ReadHeader(path)
	return err == nil && strings.Contains(text, "<acquisitionSystem")
}

// OpenNeuroScope fills r from the parameters at path and the data file that r was given, or else the first beside them.
func OpenNeuroScope(r *recording.Reader, path string, opts recording.Options) error {
	text, err := recording.ReadHeader(path)
	if err != nil {
		return err
	}
	var p parameters
	if err := recording.ParseXML(text, &p); err != nil {
		return fmt.Errorf("has damaged NeuroScope parameters (%w): correct them", err)
	}
	if err := recording.CheckChannelCount(p.Channels); err != nil {
		return err
	}
	data, err := dataFile(r.Path, path)
	if err != nil {
		return err
	}
	f, err := r.Open(data)
	if err != nil {
		return err
	}
	r.Meta.Format = "NeuroScope"
	group, dtype := recording.Group{Rate: p.FieldRate, Channels: recording.Unnamed(p.Channels)}, frames.Int16
	if ext := strings.ToLower(filepath.Ext(data)); ext != ".eeg" && ext != ".lfp" {
		group.Rate = p.Rate
	}
	if p.Bits == 32 {
		dtype.Size = 4
	}
	m := frames.Interleaved(f, dtype, 0, p.Channels)
	if gain := math.Ldexp(1e6*p.Range/p.Amplification, -p.Bits); gain > 0 && gain < 1e30 && p.Bits > 0 {
		for c := range group.Channels {
			group.Channels[c].Unit, m.Scales = "uV", append(m.Scales, frames.Scale{Gain: gain})
		}
	}
	return m.AddUnbroken(r, group, -1, opts.Growing)
}

func dataFile(given, header string) (string, error) {
	if given != header {
		return given, nil
	}
	for _, ext := range []string{".dat", ".lfp", ".eeg"} {
		if path, err := recording.Beside(header, ext); !errors.Is(err, recording.ErrMissing) {
			return path, err
		}
	}
	return "", recording.Needs(recording.Stem(filepath.Base(header))+".dat", recording.ErrMissing)
}
