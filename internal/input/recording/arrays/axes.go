package arrays

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

var (
	orderKey = regexp.MustCompile(`(?i)^(dimord|dims|dimension_labels)$`)
	axisName = regexp.MustCompile(`(?i)^(?:(rpt|subj|trial|epoch|sweep)|(chan|channel)|(time|sample)|(freq))s?$`)
)

// arrange gives the axes their roles: by the options, else by their stated order, else by the lengths of the times and labels.
func (s *surroundings) arrange(shape []int64, epochsLast bool, opts recording.Options) (Layout, error) {
	if opts.TimeAxis == "" {
		if l, stated, err := s.statedOrder(shape); stated {
			return l, err
		}
	}
	if len(shape) != 3 {
		if opts.TimeAxis == "" && !opts.Epochs {
			opts.TimeAxis = s.timeAxis(shape)
		}
		return Arrange(shape, opts)
	}
	usual := Layout{shape, 0, 1, 2}
	if epochsLast {
		usual = Layout{shape, 2, 0, 1}
	}
	l, certain := s.fittingOrder(usual)
	switch {
	case opts.TimeAxis == "" && (opts.Epochs || certain):
		return l, nil
	case !epochsLast:
		return Arrange(shape, opts)
	case !opts.Epochs:
		return l, usage.Errorf("has shape %v: save one or two dimensions, or pass --epochs for channels × time × epochs", shape)
	case opts.TimeAxis == "rows":
		return Layout{shape, 2, 1, 0}, nil
	}
	return usual, nil
}

// statedOrder reads names for the axes, such as FieldTrip's rpt_chan_time.
func (s *surroundings) statedOrder(shape []int64) (l Layout, stated bool, err error) {
	names := func(n *Node) []string { return strings.Split(strings.Join(s.Strings(n), "_"), "_") }
	found := s.nearest(orderKey, func(n *Node) bool { return len(names(n)) == len(shape) })
	if found == nil {
		return l, false, nil
	}
	l = Layout{shape, Absent, Absent, Absent}
	roles := []*int{&l.Epochs, &l.Channels, &l.Time}
	for axis, name := range names(found[0]) {
		m := axisName.FindStringSubmatch(name)
		if m == nil {
			return l, false, nil
		}
		role := slices.IndexFunc(m[1:], func(part string) bool { return part != "" })
		if role == len(roles) || *roles[role] != Absent {
			return l, true, fmt.Errorf("has the axes %s, so it is no signal in time: pass the data that it was computed from", recording.List(names(found[0]), 4))
		}
		*roles[role] = axis
	}
	return l, l.Time != Absent, nil
}

// fittingOrder returns the likeliest order of three axes that fits the times and labels, and whether both are there to tell it.
func (s *surroundings) fittingOrder(usual Layout) (l Layout, certain bool) {
	shape := usual.Shape
	timed, labelled := s.times(shape...) != nil, s.texts(labelKey, shape...) != nil
	for i, l := range []Layout{usual, {shape, 0, 1, 2}, {shape, 0, 2, 1}, {shape, 2, 1, 0}, {shape, 2, 0, 1}, {shape, 1, 0, 2}, {shape, 1, 2, 0}} {
		timeFits := s.times(shape[l.Time]) != nil || !timed && (i == 0 || shape[l.Time] >= shape[l.Epochs])
		if timeFits && (!labelled || s.texts(labelKey, shape[l.Channels]) != nil) {
			return l, timed && labelled
		}
	}
	return usual, false
}

// timeAxis tells time from channels by the length of the stamps or of the labels, if either is there.
func (s *surroundings) timeAxis(shape []int64) string {
	if len(shape) != 2 || shape[0] == shape[1] || min(shape[0], shape[1]) == 1 {
		return ""
	}
	names := []string{"rows", "columns"}
	if times := s.times(shape...); times != nil {
		return names[slices.Index(shape, times.Elements())]
	}
	if labels := s.texts(labelKey, shape...); labels != nil {
		return names[1-slices.Index(shape, int64(len(labels)))]
	}
	return ""
}
