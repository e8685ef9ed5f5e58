package matlab

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
)

// openFieldTrip reads raw data: a cell of trials, each of channels × time. Trials are epochs.
func (s *structure) openFieldTrip(given float64) error {
	s.reader.Meta.Format = "FieldTrip, " + s.reader.Meta.Format
	labels := s.Strings(s.field("label"))
	if err := cmp.Or(s.Err, recording.CheckChannelCount(len(labels))); err != nil {
		return err
	}
	var line recording.Timeline
	trials := &recording.Chain{}
	for i, trial := range s.Children(s.field("trial")) {
		name := fmt.Sprintf("trial{%d}", i+1)
		if trial.Kind == arrays.Other {
			continue
		}
		if trial.Kind != arrays.Numbers || len(trial.Shape) != 2 || trial.Shape[0] != int64(len(labels)) {
			return s.in(name, cmp.Or(trial.Err, fmt.Errorf("has shape %v, and not a row for each of the %d labels: correct the structure", trial.Shape, len(labels))))
		}
		store, err := trial.Store()
		if err != nil {
			return s.in(name, err)
		}
		line.Break()
		if err := line.Append(trial.Shape[1]); err != nil {
			return err
		}
		trials.AppendLater(func() recording.Track {
			return store.Track(arrays.Layout{Shape: trial.Shape, Epochs: arrays.Absent, Time: 1}, nil)
		}, trial.Shape[1])
	}
	group := recording.Group{Channels: arrays.Channels(len(labels), labels, s.fieldTripUnits(labels)), Spans: line.Spans}
	if err := s.timeFieldTrip(&group, given); err != nil {
		return err
	}
	s.reader.Add(group, trials)
	return s.Err
}

// timeFieldTrip goes by the time axis, as FieldTrip does: fsample is optional, and may be left from before resampling.
func (s *structure) timeFieldTrip(group *recording.Group, given float64) error {
	info, stated := &s.reader.Meta, s.Number(s.field("fsample"), 0)
	group.Rate = cmp.Or(stated, given)
	times := s.Children(s.field("time"))
	if len(times) == 0 || len(group.Spans) == 0 || !times[0].IsVector() || times[0].Elements() != group.Spans[0].Stop || times[0].Elements() < 2 {
		if group.Rate == 0 {
			return cmp.Or(s.Err, recording.ErrNoRate)
		}
		return nil
	}
	timing, err := arrays.ReadTimes(info, times[0], times[0].Elements(), 0)
	if err != nil {
		if group.Rate != 0 {
			info.Warnf("the time axis cannot be used, so any gaps are unknown")
			return nil
		}
		return err
	}
	if !(math.Abs(stated/timing.Rate-1) < 1e-3) {
		if stated != 0 {
			info.Warnf("fsample says %g Hz, but the time axis shows %.9g Hz: going by the time axis", stated, timing.Rate)
		}
		group.Rate = timing.Rate
	}
	if len(group.Spans) == 1 {
		group.Spans = timing.Spans
	}
	return nil
}

// fieldTripUnits looks each label up in the header of the original file, which may have had other channels.
func (s *structure) fieldTripUnits(labels []string) []string {
	var lenient arrays.Probe
	header := s.field("hdr")
	original, known := lenient.Strings(lenient.Child(header, "label")), lenient.Strings(lenient.Child(header, "chanunit"))
	units := make([]string, len(labels))
	for i, label := range labels {
		if at := slices.Index(original, label); at >= 0 && at < len(known) {
			units[i] = known[at]
		}
	}
	return units
}
