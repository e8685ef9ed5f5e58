package given

import (
	"slices"
	"strconv"
	"strings"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

// Target is what a model codes.
type Target struct {
	Name    string
	Channel string   // the first
	Group   []string // the channels, if they are a group
	Method  acsc.Settings
}

// Choose returns the dictionary that a model starts from. Its Lambda is 0 unless it was found with this reg.
func (f *File) Choose(t Target) (acsc.Dictionary, error) {
	e, err := f.entryFor(t)
	if err != nil {
		return acsc.Dictionary{}, err
	}
	chosen := e.inOrderOf(t.Group)
	if e.AtomLength() != t.Method.AtomLength {
		return acsc.Dictionary{}, usage.Errorf("%s holds atoms of %d samples, and the trials are cut for %d: give the segmenter the same --dictionary, or --atom-length %[2]d",
			f.Path, e.AtomLength(), t.Method.AtomLength)
	}
	if f.Defaults["reg"] != strconv.FormatFloat(t.Method.Reg, 'g', -1, 64) {
		chosen.Lambda = 0
	}
	if t.Method.Background == acsc.BackgroundWhite {
		chosen.Whitening.Filter = nil
	}
	return chosen, nil
}

// Labels returns the names of the atoms that a model starts from, by their numbers. The file may be nil.
func (f *File) Labels(t Target) map[int32]string {
	if f == nil {
		return nil
	}
	e, _ := f.entryFor(t) // Choose reports that none fits
	return e.Labels
}

func (f *File) entryFor(t Target) (Entry, error) {
	rate := t.Method.Band.RateHz
	atRate := filter(f.Entries, func(e Entry) bool { return e.RateHz == 0 || sameRate(e.RateHz, rate) })
	if len(atRate) == 0 {
		return Entry{}, usage.Errorf("%s holds atoms at %g Hz, and the trials are at %g Hz: pass --resample %[2]g", f.Path, f.Entries[0].RateHz, rate)
	}
	fitting := filter(atRate, func(e Entry) bool { return e.spans(t.Group) })
	if len(fitting) == 0 {
		return Entry{}, usage.Errorf("%s was made for other channels: its atoms span %s, and here they would span %s: give the same --group and --channels as then",
			f.Path, describe(atRate[0].Group, atRate[0].Atoms[0].Channels), describe(t.Group, len(t.Group)))
	}
	own := "/" + t.Channel + "@"
	if named := filter(fitting, func(e Entry) bool { return e.Model == t.Name }); len(named) > 0 {
		fitting = named
	} else if same := filter(fitting, func(e Entry) bool { return strings.Contains(e.Model, own) }); len(same) > 0 && strings.Contains(t.Name, own) {
		fitting = same
	}
	if len(fitting) > 1 {
		var names []string
		for _, e := range fitting {
			names = append(names, e.Model)
		}
		return Entry{}, usage.Errorf("%s holds several dictionaries (%s), and none is %q: pass --model with the name before the @ or the /, or --per-channel",
			f.Path, recording.List(names, 5), t.Name)
	}
	return fitting[0], nil
}

func describe(group []string, channels int) string {
	switch {
	case len(group) > 0:
		return recording.List(group, 8)
	case channels > 1:
		return strconv.Itoa(channels) + " channels"
	}
	return "one channel at a time"
}

func filter(entries []Entry, keep func(Entry) bool) []Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return !keep(e) })
}

// AtomLength is in samples.
func (e Entry) AtomLength() int { return len(e.Atoms[0].Waveform) / max(e.Atoms[0].Channels, 1) }

// spans reports whether the atoms are for some channels, in any order. An array names none, so only their number counts.
func (e Entry) spans(group []string) bool {
	if e.Group == nil {
		return max(e.Atoms[0].Channels, 1) == max(len(group), 1)
	}
	return slices.Equal(slices.Sorted(slices.Values(e.Group)), slices.Sorted(slices.Values(group)))
}

func (e Entry) inOrderOf(group []string) acsc.Dictionary {
	d := e.Dictionary
	if e.Group == nil || slices.Equal(e.Group, group) {
		return d
	}
	order := make([]int, len(group))
	for i, name := range group {
		order[i] = slices.Index(e.Group, name)
	}
	d.Atoms = slices.Clone(d.Atoms)
	for k := range d.Atoms {
		d.Atoms[k].Waveform = reordered(d.Atoms[k].Waveform, order)
	}
	d.Whitening.Spatial = reordered(d.Whitening.Spatial, order)
	for row := range slices.Chunk(d.Whitening.Spatial, len(order)) {
		copy(row, reordered(row, order))
	}
	return d
}

// reordered returns the rows of equal length that flat holds, in another order.
func reordered(flat []float64, order []int) (rows []float64) {
	length := len(flat) / len(order)
	for _, i := range order {
		rows = append(rows, flat[i*length:][:length]...)
	}
	return rows
}
