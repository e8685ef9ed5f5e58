package intan

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// HeaderName is the header of a recording whose samples are in other files.
const HeaderName = "info.rhd"

const timeName = "time.dat"

// The file of each type, or else the prefix of each channel's. All are at the amplifiers' rate.
var fileNames = [kinds]struct{ shared, prefix string }{
	amplifier: {"amplifier.dat", "amp-"}, auxiliary: {"auxiliary.dat", "aux-"}, supply: {"supply.dat", "vdd-"},
	analogIn: {"analogin.dat", "board-"}, digitalIn: {"digitalin.dat", "board-"}, digitalOut: {"digitalout.dat", "board-"},
}

// hasFolder reports whether the folder of a file holds a recording of several files.
func hasFolder(path string) bool {
	_, timed := recording.Find(filepath.Join(filepath.Dir(path), timeName))
	_, amplified := recording.Find(filepath.Join(filepath.Dir(path), fileNames[amplifier].shared))
	return timed || amplified
}

// Names reports whether a file has the name of one of such a recording's files.
func Names(file string) bool {
	file = strings.ToLower(file)
	for _, names := range fileNames {
		if file == names.shared || names.prefix != "" && strings.HasPrefix(file, names.prefix) && strings.HasSuffix(file, ".dat") {
			return true
		}
	}
	return file == timeName
}

type folder struct {
	*header
	reader   *recording.Reader
	path     string
	jumps    jumps
	numbered int64 // samples in time.dat, or -1 without it
	uneven   []string
}

func (h *header) addFolder(r *recording.Reader, path string) error {
	f := &folder{header: h, reader: r, path: path, numbered: -1}
	switch numbers, n, err := f.open(timeName, int32s, 1); {
	case errors.Is(err, recording.ErrMissing):
		r.Meta.Warnf("%s is missing, so any gaps are unknown", timeName)
	case err != nil:
		return err
	default:
		f.numbered = n
		if f.jumps, err = findJumps(&r.Meta, numbers, n); err != nil {
			return err
		}
	}
	var absent []string
	for k := range kinds {
		if k == temperature || len(h.channels[k]) == 0 { // temperatures are not saved in this layout
			continue
		}
		err := f.addShared(k)
		if errors.Is(err, recording.ErrMissing) {
			absent, err = f.addEach(k, absent)
		}
		if err != nil {
			return err
		}
	}
	if len(absent) > 0 {
		r.Meta.Warnf("channels that have no file are skipped: %s", recording.List(absent, 3))
	}
	if len(f.uneven) > 0 {
		r.Meta.Warnf("%s numbers %d samples, but other files differ or are cut short, such as %s: going by each file", timeName, f.numbered, recording.List(f.uneven, 3))
	}
	return nil
}

func (f *folder) open(name string, t frames.DType, channels int) (*frames.Matrix, int64, error) {
	path, err := recording.Named(f.path, name)
	if err != nil {
		return nil, 0, err
	}
	file, err := f.reader.Open(path)
	if err != nil {
		return nil, 0, err
	}
	m := frames.Interleaved(file, t, 0, channels)
	whole, spare, err := m.Frames()
	if spare != 0 || f.numbered >= 0 && whole != f.numbered {
		f.uneven = append(f.uneven, name)
	}
	return m, whole, err
}

// openSamples opens a file of one kind. Unlike in a block, an amplifier's samples are signed.
func (f *folder) openSamples(name string, k kind, columns int, scales []frames.Scale) (*frames.Matrix, []recording.Span, error) {
	t := frames.Uint16
	if k == amplifier {
		t = frames.Int16
		for i := range scales {
			scales[i].Offset = 0
		}
	}
	m, samples, err := f.open(name, t, columns)
	if err != nil {
		return nil, nil, err
	}
	m.Scales = scales
	spans, err := f.jumps.spans(1, samples)
	return m, spans, err
}

func (f *folder) addShared(k kind) error {
	channels, scales := f.describe(k)
	_, columns := f.perBlock(k)
	m, spans, err := f.openSamples(fileNames[k].shared, k, int(columns), scales)
	if err != nil {
		return err
	}
	if k >= digitalIn {
		m.ChannelStride = 0
	}
	f.reader.Add(recording.Group{Rate: f.rate, Channels: channels, Spans: spans}, f.unpacked(k, m))
	return nil
}

// addEach adds the names of channels that have no file to absent.
func (f *folder) addEach(k kind, absent []string) ([]string, error) {
	channels, scales := f.describe(k)
	for i, c := range f.channels[k] {
		switch m, spans, err := f.openSamples(fileNames[k].prefix+c.native+".dat", k, 1, scales[i:i+1]); {
		case errors.Is(err, recording.ErrMissing):
			absent = append(absent, channels[i].Name)
		case err != nil:
			return nil, err
		default:
			f.reader.AddChannel(channels[i], f.rate, spans, m)
		}
	}
	return absent, nil
}
