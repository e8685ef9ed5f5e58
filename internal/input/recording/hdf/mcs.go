package hdf

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/recording/arrays"
	"github.com/acscflow/acscflow/internal/input/recording/frames"
)

// analogStream is a group in a file of Multi Channel Systems: channels × time in counts, and a table with a row for each channel.
type analogStream struct {
	arrays.Probe
	place       *arrays.Place
	data, table *arrays.Node
}

func offerAnalogStream(r *recording.Reader, p *arrays.Place) (arrays.Offer, bool) {
	s := &analogStream{place: p}
	s.data, s.table = s.Child(p.Node, "ChannelData"), s.Child(p.Node, "InfoChannel")
	if s.data == nil || s.table == nil || s.table.Columns == nil || s.data.Kind != arrays.Numbers || len(s.data.Shape) != 2 {
		return arrays.Offer{}, false
	}
	open := func() error { return s.open(r) }
	return arrays.Offer{Name: p.Name, Holds: arrays.Dimensions(s.data.Shape), Rank: arrays.RankKnown, Size: s.data.Elements(), Open: open}, true
}

func (s *analogStream) open(r *recording.Reader) error {
	r.Meta.Format = "Multi Channel Systems, HDF5"
	l := arrays.Layout{Shape: s.data.Shape, Epochs: arrays.Absent, Time: 1}
	count, err := l.ChannelCount()
	if err != nil {
		return err
	}
	store, err := s.data.Store()
	if err != nil {
		return arrays.In(s.place.Name+"/ChannelData", err)
	}
	group := recording.Group{Channels: recording.Unnamed(count)}
	scales, err := s.describe(&group)
	if err != nil {
		return arrays.In(s.place.Name+"/InfoChannel", err)
	}
	group.Spans, err = s.spans(&r.Meta, group.Rate, l.Length(l.Time))
	r.Add(group, store.Track(l, scales))
	return cmp.Or(s.Err, err)
}

// describe reads the table. A value is (count − ADZero) × ConversionFactor × 10^Exponent, and Tick is the interval in µs.
func (s *analogStream) describe(group *recording.Group) ([]frames.Scale, error) {
	columns, err := s.table.Columns()
	if err != nil {
		return nil, err
	}
	count, misfit := len(group.Channels), errors.New("does not describe each row of ChannelData once, at one rate: export it again")
	var numbers [5][]float64
	for i, key := range []string{"RowIndex", "ADZero", "ConversionFactor", "Exponent", "Tick"} {
		if numbers[i] = s.Floats(arrays.Find(columns, key)); len(numbers[i]) != count {
			return nil, misfit
		}
	}
	rows, zeros, factors, exponents, ticks := numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
	described := arrays.Channels(count, s.Strings(arrays.Find(columns, "Label")), s.Strings(arrays.Find(columns, "Unit")))
	scales := make([]frames.Scale, count)
	for i, c := range described {
		if c.Index = int(rows[i]); c.Index < 0 || c.Index >= count || scales[c.Index].Usable() || ticks[i] != ticks[0] {
			return nil, misfit
		}
		gain := factors[i] * math.Pow(10, exponents[i])
		if scales[c.Index] = (frames.Scale{Gain: gain, Offset: -gain * zeros[i]}); !scales[c.Index].Usable() {
			scales[c.Index], c.Unit = frames.Unscaled, ""
		}
		group.Channels[c.Index] = c
	}
	group.Rate = 1e6 / ticks[0]
	return scales, recording.CheckRate(group.Rate)
}

// spans reads a row for each segment: its time in µs, and its first and last column.
func (s *analogStream) spans(info *recording.Info, rate float64, samples int64) ([]recording.Span, error) {
	segments := slices.DeleteFunc(s.Rows(s.Child(s.place.Node, "ChannelDataTimeStamps")), func(row []float64) bool {
		return len(row) != 3 || !(row[1] >= 0 && row[1] < float64(samples))
	})
	if len(segments) == 0 {
		return recording.Unbroken(samples), nil
	}
	frames.WarnOfSize(info, int64(segments[len(segments)-1][2])+1, samples, 0)
	var line recording.Timeline
	var placed int64
	for i, row := range segments {
		stop := samples
		if i+1 < len(segments) {
			stop = max(int64(segments[i+1][1]), placed)
		}
		if err := cmp.Or(line.Seek((row[0]-segments[0][0])*rate/1e6), line.Append(stop-placed)); err != nil {
			return nil, err
		}
		placed = stop
	}
	return line.Spans, nil
}
