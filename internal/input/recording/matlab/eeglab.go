package matlab

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// openEEGLAB reads a data set, whose samples are in it or in a file beside it: channels × time × epochs, in microvolts.
func (s *structure) openEEGLAB() error {
	info, data := &s.reader.Meta, s.field("data")
	info.Format, info.Start = "EEGLAB, "+info.Format, s.eeglabStart()
	l := arrays.Layout{Shape: data.Shape, Epochs: 2, Time: 1}
	var store arrays.Store
	var err error
	switch {
	case data.Kind == arrays.Text:
		l.Shape, store, err = s.openFloats(s.String(data))
	case data.Kind == arrays.Numbers && (len(data.Shape) == 2 || len(data.Shape) == 3):
		store, err = data.Store()
		err = s.in("data", err)
	default:
		err = cmp.Or(s.in("data", data.Err), recording.ErrNoSamples)
	}
	if err != nil {
		return cmp.Or(s.Err, err)
	}
	if len(l.Shape) == 2 {
		l.Epochs = arrays.Absent
	}
	count, err := l.ChannelCount()
	if err != nil {
		return err
	}
	if stated := s.Number(s.field("nbchan"), 0); stated != float64(count) {
		return s.in("data", fmt.Errorf("has shape %v, though nbchan is %g: run eeg_checkset, and save it again", l.Shape, stated))
	}
	group := recording.Group{Rate: s.Number(s.field("srate"), 0), Channels: arrays.Channels(count, s.eeglabLabels(count), []string{"uV"})}
	if group.Spans, err = l.Spans(); err != nil {
		return err
	}
	if len(group.Spans) > 1 { // epochs lie end to end, so a clock would be wrong for all but the first
		info.Start = time.Time{}
	}
	s.typeEEGLAB(group.Channels)
	s.annotateEEGLAB(group.Rate, len(group.Spans) > 1)
	s.reader.Add(group, store.Track(l, nil))
	return s.Err
}

// eeglabLabels names channels without locations as MNE does, so that exported events find them there.
func (s *structure) eeglabLabels(count int) []string {
	labels := s.Strings(s.field("chanlocs", "labels"))
	if len(labels) >= count {
		return labels[:count]
	}
	labels = make([]string, count)
	for i := range labels {
		labels[i] = fmt.Sprintf("EEG %03d", i)
	}
	return labels
}

// dataFile finds the file that a set names, or else, since sets get renamed, the one with its own name.
func (s *structure) dataFile(named string) (string, error) {
	named = path.Base(strings.ReplaceAll(named, `\`, "/"))
	found, err := recording.Named(s.path, named)
	if errors.Is(err, recording.ErrMissing) {
		if own, err := recording.Beside(s.path, cmp.Or(path.Ext(named), ".fdt")); err == nil && own != filepath.Clean(s.path) {
			s.reader.Meta.Warnf("%s is missing, so %s is read", recording.Quote(named), recording.Quote(filepath.Base(own)))
			return own, nil
		}
	}
	return found, err
}

// openFloats opens an .fdt file, which is interleaved, or an older .dat file, which has one channel after another.
func (s *structure) openFloats(named string) (shape []int64, store arrays.Store, err error) {
	channels, length, epochs := s.Number(s.field("nbchan"), 0), s.Number(s.field("pnts"), 0), s.Number(s.field("trials"), 1)
	if !(channels >= 1 && length >= 1 && epochs >= 1 && channels*length*epochs < 1<<56) {
		return nil, nil, fmt.Errorf("claims %g channels, %g points and %g trials: run eeg_checkset, and save it again", channels, length, epochs)
	}
	found, err := s.dataFile(named)
	if err != nil {
		return nil, nil, err
	}
	f, err := s.reader.Open(found)
	if err != nil {
		return nil, nil, err
	}
	shape = []int64{int64(channels), int64(length), int64(epochs)}
	held, spare, err := frames.Interleaved(f, frames.Float32, 0, int(shape[0])).Frames()
	claimed, flat := shape[1]*shape[2], arrays.Flat{Bytes: f, DType: frames.Float32, ColumnMajor: true}
	byChannel := strings.EqualFold(filepath.Ext(found), ".dat")
	switch {
	case err != nil:
	case held > claimed || byChannel && held < claimed: // a longer file has other channels than these
		err = recording.Needs(filepath.Base(found), fmt.Errorf("holds %d samples of %d channels, where the set says %d: it is cut short, or belongs to another set", held, shape[0], claimed))
	case byChannel:
		return shape, channelMajor{flat}, nil
	case shape[2] > 1:
		shape[2] = held / shape[1]
	default:
		shape[1] = held
	}
	frames.WarnOfSize(&s.reader.Meta, claimed, shape[1]*shape[2], spare)
	return shape, flat, err
}

// channelMajor stores channels × time × epochs as time × epochs × channels.
type channelMajor struct{ arrays.Flat }

func (c channelMajor) Track(l arrays.Layout, scales []frames.Scale) recording.Track {
	return c.Flat.Track(arrays.Layout{Shape: []int64{l.Shape[1], l.Shape[2], l.Shape[0]}, Epochs: 1, Channels: 2}, scales)
}

// column returns a field of each member of an array of structures.
func (s *structure) column(array, key string) []*arrays.Node {
	n := s.field(array, key)
	if n != nil && n.Kind == arrays.List {
		return s.Children(n)
	}
	return []*arrays.Node{n}
}

// typeEEGLAB goes by the channels' types as MNE does: "misc" ones are signal only if nothing else is.
func (s *structure) typeEEGLAB(channels []recording.Channel) {
	types := s.Strings(s.field("chanlocs", "type"))
	types = types[:min(len(types), len(channels))]
	isMisc := func(kind string) bool { return strings.EqualFold(strings.TrimSpace(kind), "misc") }
	typed := slices.ContainsFunc(types, func(kind string) bool { return !isMisc(kind) && !recording.IsTrigger(kind) })
	for i, kind := range types {
		channels[i].Aux = channels[i].Aux || recording.IsTrigger(kind) || typed && isMisc(kind)
	}
}

// annotateEEGLAB reads the events, whose types are texts or numbers. Latencies count samples from 1, through all epochs.
func (s *structure) annotateEEGLAB(rate float64, epoched bool) {
	var lenient arrays.Probe // an event may hold objects that are not read
	latencies, durations := s.column("event", "latency"), s.column("event", "duration")
	for i, kind := range s.column("event", "type") {
		if i >= len(latencies) {
			break
		}
		a := recording.Annotation{Onset: (lenient.Number(latencies[i], math.NaN()) - 1) / rate, Label: lenient.String(kind)}
		if code := lenient.Number(kind, math.NaN()); !math.IsNaN(code) {
			a.Label = strconv.FormatFloat(code, 'f', -1, 64)
		}
		if i < len(durations) {
			a.Duration = lenient.Number(durations[i], 0) / rate
		}
		if epoched { // as in MNE, epochs are taken whole
			s.reader.Meta.Annotate(a)
		} else {
			s.reader.Meta.Mark(a)
		}
	}
}

// eeglabStart reads the date that the import of EDF and BDF files leaves.
func (s *structure) eeglabStart() time.Time {
	var lenient arrays.Probe
	v := lenient.Floats(lenient.Child(s.place.Node, "etc", "T0"))
	if len(v) != 6 {
		return time.Time{}
	}
	t, _ := time.Parse("2006 1 2 15 4 5", fmt.Sprintf("%g %g %g %g %g %.3f", v[0], v[1], v[2], v[3], v[4], v[5])) // a bad date is an unknown one
	return t
}

// Names reports whether the EEGLAB set at path keeps its samples in the given file.
func Names(set, file string) bool {
	r := &recording.Reader{Path: set}
	defer r.Close()
	root, err := readRoot(r, set)
	if err != nil {
		return false
	}
	var p arrays.Probe
	named := cmp.Or(p.String(p.Child(root, "data")), p.String(p.Child(root, "EEG", "data")))
	return strings.EqualFold(path.Base(strings.ReplaceAll(named, `\`, "/")), file)
}
