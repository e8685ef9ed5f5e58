// Package nwb reads one time series of a Neurodata Without Borders file.
package nwb

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/input/hdf5"
	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// Is reports whether the top group of an HDF5 file is NWB's. Version 1 has a dataset where 2 has an attribute.
func Is(root *arrays.Node) bool {
	var p arrays.Probe
	return p.Attribute(root, "nwb_version") != nil || p.Child(root, "nwb_version") != nil
}

// What is read by default: the first series, by name, of the first of these sorts that the file has.
const (
	rankElectrodes = iota
	rankSweeps
	rankPatchClamp
	rankOther
	rankStimulus
	rankUnread
)

type series struct {
	arrays.Probe
	place *arrays.Place
	root  *arrays.Node
	data  *arrays.Node
}

// Open fills r from a series under root.
func Open(r *recording.Reader, root *arrays.Node, opts recording.Options) error {
	r.Meta.Format = "NWB"
	var offers []arrays.Offer
	var tables []*arrays.Node // of intervals
	var sweeps []*series
	err := arrays.Walk(root, "/", func(p *arrays.Place) bool {
		if p.Kind == arrays.Unread && (p.Parent.Key == "acquisition" || p.Parent.Parent == nil || errors.Is(p.Err, hdf5.ErrOtherFile)) {
			offers = append(offers, arrays.Refusal(p, rankUnread))
		}
		if p.Kind != arrays.Record || p.Name == "specifications" {
			return false
		}
		s := &series{place: p, root: root}
		if s.Child(p.Node, "start_time") != nil && s.Child(p.Node, "stop_time") != nil {
			tables = append(tables, p.Node)
		}
		s.data = s.Child(p.Node, "data")
		if s.data == nil || s.Child(p.Node, "starting_time") == nil && s.Child(p.Node, "timestamps") == nil {
			return true
		}
		if offer, ok := s.offer(); ok {
			offer.Open = func() error { return s.open(r, tables, opts) }
			if offer.Rank == rankPatchClamp && s.data.IsVector() && !opts.FirstEdition {
				sweeps = append(sweeps, s)
			}
			offers = append(offers, offer)
		}
		return false
	})
	if err != nil {
		return err
	}
	if offers == nil {
		return fmt.Errorf("%w: none of its series is a sampled signal", recording.ErrNoSignals)
	}
	if len(sweeps) > 1 {
		for i, o := range offers {
			offers[i].Minor = o.Rank == rankPatchClamp || o.Rank == rankStimulus
		}
		offers = append(offers, sweepsOffer(r, sweeps, tables, opts))
	}
	return arrays.Choose(&r.Meta, offers, opts.Series)
}

// offer passes over what is no sampled signal: images, spikes' waveforms, annotations and intervals.
func (s *series) offer() (arrays.Offer, bool) {
	kind := s.String(s.Attribute(s.place.Node, "neurodata_type"))
	if ancestry := s.Strings(s.Attribute(s.place.Node, "ancestry")); len(ancestry) > 0 { // version 1 calls them all TimeSeries
		kind = ancestry[len(ancestry)-1]
	}
	offer := arrays.Offer{Name: s.place.Name, Holds: strings.TrimSpace(recording.CleanLabel(kind) + " " + arrays.Dimensions(s.data.Shape)), Rank: rankOther}
	switch {
	case strings.HasPrefix(s.place.Name, "stimulus/"):
		offer.Rank = rankStimulus
	case kind == "ElectricalSeries" || s.Child(s.place.Node, "electrodes") != nil:
		offer.Rank = rankElectrodes
	case strings.HasSuffix(kind, "ClampSeries"):
		offer.Rank = rankPatchClamp
	}
	sampled := s.data.Kind == arrays.Numbers && len(s.data.Shape) > 0 && s.data.Elements() > 0 && (len(s.data.Shape) <= 2 || offer.Rank == rankElectrodes)
	return offer, (sampled || s.data.Kind == arrays.Unread) && !slices.Contains([]string{"SpikeEventSeries", "IntervalSeries", "IndexSeries"}, kind)
}

func (s *series) open(r *recording.Reader, tables []*arrays.Node, opts recording.Options) error {
	name := s.place.Name + "/data"
	if s.data.Err != nil {
		return arrays.In(name, s.data.Err)
	}
	electrodes, times := s.Child(s.place.Node, "electrodes"), s.Child(s.place.Node, "timestamps")
	l, err := s.arrange(&r.Meta, electrodes, times, opts.TimeAxis)
	if err != nil {
		return arrays.In(name, err)
	}
	count, err := l.ChannelCount()
	if err != nil {
		return arrays.In(name, err)
	}
	store, err := s.data.Store()
	if err != nil {
		return arrays.In(name, err)
	}
	scales, err := s.scales(&r.Meta, count)
	if err != nil {
		return arrays.In(name, err)
	}
	timing, err := s.timing(&r.Meta, times, l.Length(l.Time), opts.Rate)
	if err != nil {
		return err
	}
	s.date(&r.Meta, timing.Origin, tables)
	channels := arrays.Channels(count, s.names(electrodes, count), s.Strings(s.Attribute(s.data, "unit")))
	if count == 1 {
		channels[0].Aux = false // it was chosen as a series
	}
	r.Add(recording.Group{Rate: timing.Rate, Channels: channels, Spans: timing.Spans}, store.Track(l, scales))
	return s.Err
}

// arrange puts time first, as the standard does, unless the electrodes or stamps show that the writer did not.
func (s *series) arrange(info *recording.Info, electrodes, times *arrays.Node, axis string) (arrays.Layout, error) {
	shape := s.data.Shape
	if len(shape) > 2 && s.data.Elements() != shape[0]*shape[1] {
		return arrays.Layout{}, fmt.Errorf("has shape %v, and only time × channels is read: save it with two dimensions", shape)
	}
	if len(shape) == 1 {
		return arrays.Layout{Shape: shape, Epochs: arrays.Absent, Channels: arrays.Absent}, nil
	}
	counts := func(n *arrays.Node, axis int) bool {
		return n.IsVector() && n.Elements() == shape[axis] && shape[0] != shape[1]
	}
	if axis == "" && (counts(times, 1) || counts(electrodes, 0) && !counts(times, 0)) {
		info.Warnf("the series is stored as channels × time, against the standard, and is read so")
		axis = "columns"
	}
	if axis == "columns" {
		return arrays.Layout{Shape: shape, Epochs: arrays.Absent, Time: 1}, nil
	}
	return arrays.Layout{Shape: shape, Epochs: arrays.Absent, Channels: 1}, nil
}

// scales gives data × conversion × channel_conversion + offset.
func (s *series) scales(info *recording.Info, count int) ([]frames.Scale, error) {
	common := frames.Scale{Gain: s.Number(s.Attribute(s.data, "conversion"), 1), Offset: s.Number(s.Attribute(s.data, "offset"), 0)}
	scales, own := slices.Repeat([]frames.Scale{common}, count), s.Floats(s.Child(s.place.Node, "channel_conversion"))
	if own != nil && len(own) != count {
		return nil, fmt.Errorf("has %d channels, and a channel_conversion for %d: correct the file", count, len(own))
	}
	if !common.Usable() {
		return nil, fmt.Errorf("has the conversion %g and the offset %g, which leave no signal: correct the file", common.Gain, common.Offset)
	}
	var dead []string
	for i, factor := range own {
		if scales[i].Gain *= factor; !scales[i].Usable() {
			scales[i].Gain, dead = 0, append(dead, fmt.Sprint(i))
		}
	}
	if dead != nil {
		info.Warnf("channel_conversion leaves no signal in the channels at index %s, which are read as flat", recording.List(dead, 10))
	}
	return scales, nil
}

func (s *series) timing(info *recording.Info, times *arrays.Node, samples int64, given float64) (arrays.Timing, error) {
	starting := s.Child(s.place.Node, "starting_time")
	if starting == nil && times.IsVector() {
		if times.Elements() != samples {
			info.Warnf("the series has %d samples, but %d time stamps: they are paired from the start", samples, times.Elements())
		}
		return arrays.ReadTimes(info, times, samples, given)
	}
	if starting == nil && times.Err != nil {
		return arrays.Timing{}, arrays.In(s.place.Name+"/timestamps", times.Err)
	}
	t := arrays.Timing{Rate: s.Number(s.Attribute(starting, "rate"), 0), Origin: s.Number(starting, 0), Spans: recording.Unbroken(samples)}
	if !(t.Rate > 0) {
		t.Rate = given
	}
	if t.Rate == 0 {
		return t, cmp.Or(s.Err, recording.ErrNoRate)
	}
	return t, nil
}

// date sets the start and the annotations, given the first sample's time.
func (s *series) date(info *recording.Info, origin float64, tables []*arrays.Node) {
	info.Start = s.start(origin)
	for _, table := range tables {
		annotate(info, table, origin)
	}
}

// start adds the first sample's time to the one that all of the file's times count from.
func (s *series) start(seconds float64) time.Time {
	text := cmp.Or(s.String(s.Child(s.root, "timestamps_reference_time")), s.String(s.Child(s.root, "session_start_time")))
	if seconds > 1e9 { // no session lasts 30 years: the writer stored Unix times
		text = "1970-01-01T00:00:00"
	}
	for _, zone := range []string{"Z07:00", "Z0700", ""} {
		if t, err := time.Parse("2006-01-02T15:04:05"+zone, strings.Replace(text, " ", "T", 1)); err == nil && math.Abs(seconds) < 9e9 {
			return t.Add(time.Duration(math.Round(seconds*1e6)) * time.Microsecond).UTC()
		}
	}
	return time.Time{}
}

// names come from the rows of the electrode table that the series points at: their labels, or else their ids.
func (s *series) names(electrodes *arrays.Node, count int) []string {
	var lenient arrays.Probe // channels can do without names
	rows, tables := lenient.Floats(electrodes), lenient.Children(lenient.Attribute(electrodes, "table"))
	if len(rows) != count || len(tables) != 1 {
		if count == 1 {
			return []string{s.place.Key}
		}
		return nil
	}
	var labels []string
	for _, column := range []string{"channel_name", "label", "name"} {
		if labels == nil {
			labels = lenient.Strings(lenient.Child(tables[0], column))
		}
	}
	ids, names := lenient.Floats(lenient.Child(tables[0], "id")), make([]string, count)
	for i, row := range rows {
		if row >= 0 && row < float64(len(labels)) {
			names[i] = labels[int(row)]
		} else if row >= 0 && row < float64(len(ids)) {
			names[i] = fmt.Sprintf("ch%.0f", ids[int(row)])
		}
	}
	return names
}
