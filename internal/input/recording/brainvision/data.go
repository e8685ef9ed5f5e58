package brainvision

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
	"github.com/acscflow/acscflow/internal/input/recording/text"
)

// data is a file of samples, in any of the four layouts.
type data struct {
	track          recording.Track
	samples, spare int64                 // spare is in bytes
	count          func() (int64, error) // the samples now; nil if the layout cannot grow
}

func (h header) openData(f recording.File, scales []frames.Scale, info *recording.Info, growing bool) (*data, error) {
	claimed, err := h.count("Common", "DataPoints", recording.MaxSamples)
	if err != nil {
		return nil, err
	}
	orientation := strings.ToUpper(cmp.Or(h.common("DataOrientation"), "MULTIPLEXED"))
	if orientation != "MULTIPLEXED" && orientation != "VECTORIZED" {
		return nil, unknown("DataOrientation", orientation, "MULTIPLEXED or VECTORIZED")
	}
	format := strings.ToUpper(h.common("DataFormat"))
	var d *data
	switch {
	case format == "BINARY", format == "" && h.get("Binary", "BinaryFormat") != "":
		d, err = h.openBinary(f, scales, orientation == "VECTORIZED", claimed)
	case format == "ASCII", format == "":
		d, err = h.openASCII(f, scales, orientation == "VECTORIZED", info, growing)
	default:
		err = unknown("DataFormat", format, "BINARY or ASCII")
	}
	if err == nil && !growing {
		frames.WarnOfSize(info, cmp.Or(claimed, -1), d.samples, d.spare)
	}
	return d, err
}

func (h header) openBinary(f recording.File, scales []frames.Scale, vectorized bool, claimed int64) (*data, error) {
	dtype, typeErr := h.dtype()
	offset, offsetErr := h.count("Binary", "DataOffset", recording.MaxSamples)
	trailer, trailerErr := h.count("Binary", "TrailerSize", recording.MaxSamples)
	if err := cmp.Or(typeErr, offsetErr, trailerErr); err != nil {
		return nil, err
	}
	m := frames.Interleaved(f, dtype, offset, len(scales))
	m.Scales, m.Trailer = scales, trailer
	whole, spare, err := m.Frames()
	if err != nil {
		return nil, err
	}
	d := &data{track: m, samples: whole, spare: spare}
	if !vectorized {
		d.count = func() (int64, error) {
			whole, _, err := m.Frames()
			return whole, err
		}
		return d, nil
	}
	// Here the length says where each channel starts, so a wrong one would mix them up.
	if claimed != whole && (claimed > 0 || spare != 0) {
		return nil, fmt.Errorf("stores one channel after another, but its data file holds %d samples of each and %d bytes, where DataPoints is %d: copy it again, or correct the header", whole, spare, claimed)
	}
	m.SampleStride, m.ChannelStride = int64(dtype.Size), whole*int64(dtype.Size)
	return d, nil
}

func (h header) openASCII(f recording.File, scales []frames.Scale, vectorized bool, info *recording.Info, growing bool) (*data, error) {
	lines, linesErr := h.count("ASCII", "SkipLines", 1<<20)
	columns, columnsErr := h.count("ASCII", "SkipColumns", recording.MaxChannels)
	if err := cmp.Or(linesErr, columnsErr); err != nil {
		return nil, err
	}
	layout := text.Layout{Channels: len(scales), SkipLines: int(lines), SkipColumns: int(columns), DecimalComma: h.get("ASCII", "DecimalSymbol") == ","}
	if vectorized {
		rows, samples, err := layout.Rows(f, info)
		return &data{track: scaled{rows, scales}, samples: samples}, err
	}
	table, err := layout.Table(f, growing)
	if err != nil {
		return nil, err
	}
	samples, err := table.Scan()
	table.Warn(info)
	return &data{track: scaled{table, scales}, samples: samples, count: table.Scan}, err
}

// scaled applies the channels' resolutions to a track of text.
type scaled struct {
	recording.Track
	scales []frames.Scale
}

// Read implements recording.Track.
func (s scaled) Read(channels []int, stored int64, dst [][]float64) error {
	err := s.Track.Read(channels, stored, dst)
	for i, c := range channels {
		for j, v := range dst[i] {
			if dst[i][j] = v * s.scales[c].Gain; math.IsInf(dst[i][j], 0) {
				dst[i][j] = math.NaN()
			}
		}
	}
	return err
}
