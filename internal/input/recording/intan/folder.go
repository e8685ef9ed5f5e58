package intan

import (
	"errors"
	"math"
	"path/filepath"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

const timeName = "time.dat"

// The file of each type, or else the prefix of each channel's. All are at the amplifiers' rate.
var fileNames = [kinds]struct{ shared, prefix string }{
	amplifier: {"amplifier.dat", "amp-"}, auxiliary: {"auxiliary.dat", "aux-"}, supply: {"supply.dat", "vdd-"},
	dcAmplifier: {"dcamplifier.dat", "dc-"}, stimulus: {"stim.dat", "stim-"}, analogOut: {"analogout.dat", "board-"},
	analogIn: {"analogin.dat", "board-"}, digitalIn: {"digitalin.dat", "board-"}, digitalOut: {"digitalout.dat", "board-"},
}

// hasFolder reports whether the folder of a file holds a recording of several files.
func hasFolder(path string) bool {
	_, timed := recording.Find(filepath.Join(filepath.Dir(path), timeName))
	_, amplified := recording.Find(filepath.Join(filepath.Dir(path), fileNames[amplifier].shared))
	return timed || amplified
}

// HeaderOf returns the header of a file that is part of such a recording.
func HeaderOf(path string) (string, bool) {
	header, found := recording.Find(filepath.Join(filepath.Dir(path), "info.rhd"))
	if !found {
		header, found = recording.Find(filepath.Join(filepath.Dir(path), "info.rhs"))
	}
	return header, found && isPart(filepath.Base(path))
}

func isPart(file string) bool {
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
	merged   bool // amplifier.dat also holds the auxiliary inputs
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
	if f.merged = f.holdsAuxiliary(); f.merged && f.numbered < 0 {
		r.Meta.Warnf("there is no auxiliary.dat, and amplifier.dat is read as holding those inputs too, as its values suggest")
	}
	var absent []string
	for k := range kinds {
		if k == temperature || k == auxiliary && f.merged || len(h.channels[k]) == 0 { // temperatures are not saved in this layout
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

// holdsAuxiliary reports whether each frame of amplifier.dat ends with the auxiliary inputs. No header says so.
func (f *folder) holdsAuxiliary() bool {
	narrow := len(f.channels[amplifier])
	wide := narrow + len(f.channels[auxiliary])
	_, apart := recording.Find(filepath.Join(filepath.Dir(f.path), fileNames[auxiliary].shared))
	if apart || wide == narrow || narrow == 0 {
		return false
	}
	m, values, err := (&folder{reader: f.reader, path: f.path}).open(fileNames[amplifier].shared, frames.Int16, 1)
	if err != nil || values == f.numbered*int64(narrow) || values == f.numbered*int64(wide) {
		return err == nil && values > 0 && values == f.numbered*int64(wide)
	}
	// Where time.dat does not tell, the samples do: a channel differs less from itself a moment later than from another.
	x := make([]float64, min(values, 1<<18))
	if len(x) <= wide || m.Read([]int{0}, 0, [][]float64{x}) != nil {
		return false
	}
	steps := func(stride int) (sum float64) {
		for i := wide; i < len(x); i++ {
			sum += math.Abs(x[i] - x[i-stride])
		}
		return sum
	}
	return steps(wide) < 0.95*steps(narrow)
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

// openSamples opens a file of one kind. Unlike in a block, the samples in an amplifier's file are signed.
func (f *folder) openSamples(name string, k kind, columns int, scales []frames.Scale) (*frames.Matrix, []recording.Span, error) {
	t := frames.Uint16
	if k == amplifier {
		t = frames.Int16
		for i := range scales {
			scales[i].Offset += 32768 * scales[i].Gain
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
	if k == amplifier && f.merged {
		inputs, theirs := f.describe(auxiliary)
		channels, scales, columns = append(channels, inputs...), append(scales, theirs...), columns+int64(len(inputs))
	}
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
			if k != stimulus { // only channels that stimulate get a file
				absent = append(absent, channels[i].Name)
			}
		case err != nil:
			return nil, err
		case k == stimulus:
			f.reader.AddChannel(channels[i], f.rate, spans, f.unpacked(k, m))
		default:
			f.reader.AddChannel(channels[i], f.rate, spans, m)
		}
	}
	return absent, nil
}
