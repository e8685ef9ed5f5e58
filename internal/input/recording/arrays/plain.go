package arrays

import (
	"regexp"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/usage"
)

// The names that people give to what describes an array.
var (
	timeKey  = regexp.MustCompile(`(?i)^(t|ts|times?|time[ _]?(stamps?|vec|vector|axis|points))([ _](s|sec|seconds|ms))?$`)
	labelKey = regexp.MustCompile(`(?i)^((ch|chan|channel)[ _]?(names?|labels?)|chans?|channels|labels?|names)$`)
	unitKey  = regexp.MustCompile(`(?i)^units?$`)
	scaleKey = regexp.MustCompile(`(?i)^(gain|scale|scal(e|ing)_factor|conversion)$`)
)

// surroundings are the nodes that may describe an array, by nearness: its attributes, then each group around it.
type surroundings struct {
	Probe
	own    string
	levels [][]*Node
}

func surroundingsOf(p *Place) *surroundings {
	s := &surroundings{own: strings.ToLower(p.Key)}
	s.levels = [][]*Node{s.Attributes(p.Node)}
	for around := p.Parent; around != nil; around = around.Parent {
		level := slices.Concat(s.Children(around.Node), s.Attributes(around.Node))
		s.levels = append(s.levels, slices.DeleteFunc(level, func(n *Node) bool { return n.Key == p.Key && around == p.Parent }))
	}
	return s
}

// nearest returns the fitting nodes of the nearest level that has any. For an array named lfp, lfp_fs outranks fs.
func (s *surroundings) nearest(key *regexp.Regexp, fits func(*Node) bool) (found []*Node) {
	for _, level := range s.levels {
		for _, qualified := range []bool{true, false} {
			for _, n := range level {
				name := strings.ToLower(n.Key)
				bare := strings.Trim(strings.TrimSuffix(strings.TrimPrefix(name, s.own), s.own), "_")
				if qualified && bare != name && key.MatchString(bare) && fits(n) || !qualified && key.MatchString(name) && fits(n) {
					found = append(found, n)
				}
			}
			if found != nil {
				return found
			}
		}
	}
	return nil
}

func (s *surroundings) texts(key *regexp.Regexp, counts ...int64) []string {
	for _, n := range s.nearest(key, func(n *Node) bool { return slices.Contains(counts, int64(len(s.Strings(n)))) }) {
		return s.Strings(n)
	}
	return nil
}

func (s *surroundings) times(lengths ...int64) *Node {
	for _, n := range s.nearest(timeKey, func(n *Node) bool { return n.IsVector() && n.Elements() > 1 && slices.Contains(lengths, n.Elements()) }) {
		return n
	}
	return nil
}

// openArray reads an array that no format describes, with what the names around it suggest.
func (t Tree) openArray(r *recording.Reader, p *Place, opts recording.Options) error {
	r.Shaped = true
	s := surroundingsOf(p)
	l, err := s.arrange(p.Shape, t.EpochsLast, opts)
	if err != nil {
		return In(p.Name, err)
	}
	epoched := l.Length(l.Epochs) > 1
	count, err := l.ChannelCount()
	if err != nil {
		return In(p.Name, err)
	}
	store, err := p.Store()
	if err != nil {
		return In(p.Name, err)
	}
	units := s.texts(unitKey, 1, int64(count))
	if scale := s.nearest(scaleKey, func(n *Node) bool { return n.Kind == Numbers && s.Number(n, 0) != 1 }); scale != nil {
		r.Meta.Warnf("the values are read as they are stored, without %s, so their unit is unknown", recording.Quote(scale[0].Key))
		units = nil
	}
	group := recording.Group{Channels: Channels(count, s.texts(labelKey, int64(count)), units)}
	if group.Spans, err = l.Spans(); err != nil {
		return err
	}
	times := s.times(l.Length(l.Time))
	if group.Rate, err = s.rate(&r.Meta, opts.Rate, times != nil); err != nil {
		return err
	}
	if times != nil && (group.Rate == 0 || !epoched) {
		timing, err := guessTimes(&r.Meta, times, group.Rate)
		if err != nil {
			return err
		}
		group.Rate = timing.Rate
		if !epoched {
			group.Spans = timing.Spans
		}
	}
	if group.Rate == 0 {
		if group.Rate, err = s.guessRate(&r.Meta, p.Name); err != nil {
			return err
		}
	}
	r.Add(group, store.Track(l, nil))
	return s.Err
}

// guessTimes names the doubt about stamps whose unit nothing states.
func guessTimes(info *recording.Info, times *Node, stated float64) (Timing, error) {
	timing, err := ReadTimes(info, times, times.Elements(), stated)
	switch unit := strings.ToLower(strings.Trim(unitSuffix.FindString(times.Key), " _")); {
	case err != nil || stated != 0:
	case unit == "ms":
		timing.Rate *= 1000
	case unit == "" && timing.Rate <= 1:
		err = usage.Errorf("has stamps in %s that step by %.6g in no stated unit: pass --rate HZ (%.6g if they count milliseconds)", recording.Quote(times.Key), 1/timing.Rate, 1000*timing.Rate)
	case unit == "" && timing.Rate < 50:
		info.Warnf("the stamps in %s are taken as seconds: if they count milliseconds, pass --rate %.6g", recording.Quote(times.Key), 1000*timing.Rate)
	}
	return timing, err
}

var unitSuffix = regexp.MustCompile(`(?i)[ _](s|sec|seconds|ms)$`)

// others lists the arrays that were not chosen, for an error that stops inspect before it can.
func others(series []recording.Series) string {
	var names []string
	for _, s := range series {
		if !s.Chosen {
			names = append(names, s.Name)
		}
	}
	if names == nil {
		return ""
	}
	return " (--series chooses among it and " + recording.List(names, 10) + ")"
}
