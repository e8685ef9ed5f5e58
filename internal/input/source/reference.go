package source

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

// chooseChannels builds the lanes from --channels and --reference, without the channels to skip.
func (r *Recording) chooseChannels() error {
	info := r.file.Info()
	chosen, err := recording.Select(info, r.Options.Channels)
	if err != nil {
		return err
	}
	skipped := func(c Channel) bool { return slices.Contains(r.Options.Skip, c.Name) }
	lanes := make([]*Lane, len(info.Groups))
	for g, group := range info.Groups {
		lanes[g] = &Lane{Rate: group.Rate, group: g}
		for _, i := range chosen[g] {
			lanes[g].Channels = append(lanes[g].Channels, Channel{Name: group.Channels[i].Name, Unit: group.Channels[i].Unit, plus: i})
		}
		if r.Options.Reference == "average" {
			lanes[g].Channels = slices.DeleteFunc(lanes[g].Channels, skipped)
		}
	}
	if err := r.reference(lanes); err != nil {
		return err
	}
	r.Lanes = nil
	for _, l := range lanes {
		if l.Channels = slices.DeleteFunc(l.Channels, skipped); len(l.Channels) > 0 {
			r.Lanes = append(r.Lanes, l)
		}
	}
	if len(r.Lanes) == 0 && len(r.Options.Skip) == 0 {
		return usage.Errorf("--reference %s leaves no channel of %s: it needs two of one rate and unit, so choose more --channels", r.Options.Reference, r.Path)
	}
	return nil
}

func (r *Recording) reference(lanes []*Lane) error {
	how := r.Options.Reference
	if how == "" {
		return nil
	}
	if how == "average" || how == "bipolar" {
		for _, l := range lanes {
			r.referenceAlike(l, how == "average")
		}
		return nil
	}
	g, common, err := r.find(how)
	if err != nil && strings.Contains(how, ":") {
		return r.referencePairs(lanes)
	} else if err != nil {
		return err
	}
	for _, l := range lanes {
		minus := []int{common.plus}
		l.Channels = slices.DeleteFunc(l.Channels, func(c Channel) bool {
			unlike := l.group != g || c.Unit != common.Unit
			if unlike {
				r.warnf("channel %q is left out: its rate or unit differs from the reference's", c.Name)
			}
			return unlike || c.plus == common.plus
		})
		for i := range l.Channels {
			l.Channels[i].minus = minus
		}
	}
	return nil
}

// referenceAlike refers each channel to others of its unit: to their mean, or to the next one.
func (r *Recording) referenceAlike(l *Lane, average bool) {
	alike := map[string][]int{}
	names := map[int]string{}
	for _, c := range l.Channels {
		alike[c.Unit], names[c.plus] = append(alike[c.Unit], c.plus), c.Name
	}
	var referenced []Channel
	for _, c := range l.Channels {
		peers := alike[c.Unit]
		switch next := slices.Index(peers, c.plus) + 1; {
		case len(peers) == 1:
			r.warnf("channel %q is left out: no other has its rate and unit, so it has no reference", c.Name)
		case average:
			referenced = append(referenced, Channel{c.Name, c.Unit, c.plus, peers})
		case next < len(peers):
			referenced = append(referenced, Channel{c.Name + "-" + names[peers[next]], c.Unit, c.plus, peers[next : next+1]})
		}
	}
	l.Channels = referenced
}

func (r *Recording) referencePairs(lanes []*Lane) error {
	if len(r.Options.Channels) > 0 {
		return usage.Errorf("--reference with pairs names the channels itself: drop --channels")
	}
	for _, l := range lanes {
		l.Channels = nil
	}
	for pair := range strings.SplitSeq(r.Options.Reference, ",") {
		first, second, _ := strings.Cut(pair, ":")
		g, plus, err := r.find(first)
		if err != nil {
			return err
		}
		h, minus, err := r.find(second)
		if err != nil {
			return err
		}
		if g != h || plus.Unit != minus.Unit {
			return usage.Errorf("--reference pairs %q with %q, which differ in rate or unit: pair like with like", plus.Name, minus.Name)
		}
		c := Channel{plus.Name + "-" + minus.Name, plus.Unit, plus.plus, []int{minus.plus}}
		if !slices.ContainsFunc(lanes[g].Channels, func(other Channel) bool { return other.Name == c.Name }) {
			lanes[g].Channels = append(lanes[g].Channels, c)
		}
	}
	return nil
}

func (r *Recording) find(pattern string) (group int, c Channel, err error) {
	info := r.file.Info()
	chosen, err := recording.Select(info, []string{pattern})
	if err != nil {
		return 0, c, fmt.Errorf("--reference takes average, bipolar, a channel or pairs: %w", err)
	}
	if len(slices.Concat(chosen...)) > 1 {
		return 0, c, usage.Errorf("--reference %q matches several channels: name one", pattern)
	}
	group = slices.IndexFunc(chosen, func(positions []int) bool { return len(positions) > 0 })
	found := info.Groups[group].Channels[chosen[group][0]]
	return group, Channel{Name: found.Name, Unit: found.Unit, plus: chosen[group][0]}, nil
}

func (r *Recording) warnf(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(r.Warnings, text) {
		r.Warnings = append(r.Warnings, text)
	}
}

// Read fills dst[i] with channel i of a lane, from a sample on. The range lies inside one span.
func (r *Recording) Read(l *Lane, first int64, dst [][]float64) error {
	positions := make([]int, len(l.Channels))
	for i, c := range l.Channels {
		positions[i] = c.plus
	}
	if l.Channels[0].minus == nil {
		return r.file.Read(l.group, positions, first, dst)
	}
	means := map[*int][]float64{} // by the reference's slice
	for _, c := range l.Channels {
		if _, seen := means[&c.minus[0]]; !seen {
			means[&c.minus[0]], positions = nil, append(positions, c.minus...)
		}
	}
	slices.Sort(positions)
	positions = slices.Compact(positions)
	raw := r.scratchOf(len(positions), len(dst[0]))
	if err := r.file.Read(l.group, positions, first, raw); err != nil {
		return err
	}
	at := func(position int) []float64 {
		i, _ := slices.BinarySearch(positions, position)
		return raw[i]
	}
	for i, c := range l.Channels {
		if means[&c.minus[0]] == nil {
			means[&c.minus[0]] = meanOfPresent(c.minus, at)
		}
		floats.SubTo(dst[i], at(c.plus), means[&c.minus[0]])
	}
	return nil
}

func (r *Recording) scratchOf(channels, n int) [][]float64 {
	for len(r.scratch) < channels {
		r.scratch = append(r.scratch, nil)
	}
	for i := range channels {
		r.scratch[i] = slices.Grow(r.scratch[i][:0], n)[:n]
	}
	return r.scratch[:channels]
}

// meanOfPresent leaves missing values out, so that one channel's dropout is not everyone's.
func meanOfPresent(positions []int, at func(int) []float64) []float64 {
	if len(positions) == 1 {
		return at(positions[0])
	}
	n := len(at(positions[0]))
	sum, count := make([]float64, n), make([]float64, n)
	for _, position := range positions {
		for i, v := range at(position) {
			if !math.IsNaN(v) {
				sum[i] += v
				count[i]++
			}
		}
	}
	floats.Div(sum, count)
	return sum
}
