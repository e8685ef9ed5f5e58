package trigger

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/results/calibration"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// rateTolerance allows for a rate that comes from time stamps.
const rateTolerance = 1e-3

// chooseCohorts applies --channels to the folder's channels, where there is no source to apply it to.
func (s *session) chooseCohorts() error {
	var all recording.Group
	for i, name := range s.channels() {
		all.Channels = append(all.Channels, recording.Channel{Name: name, Index: i})
	}
	chosen, err := recording.Select(&recording.Info{Name: s.from, Groups: []recording.Group{all}}, s.source.Channels)
	if err != nil {
		return err
	}
	var names []string
	for _, i := range chosen[0] {
		names = append(names, all.Channels[i].Name)
	}
	return s.watchAmong("--channels", names)
}

// channels returns the folder's channels, in the order of their file if that is known.
func (s *session) channels() (names []string) {
	for _, c := range s.folder.Cohorts {
		names = append(names, c.Channels...)
	}
	order, _ := s.folder.Order() // calibration reports a missing source, if it needs it
	slices.SortStableFunc(names, func(a, b string) int { return slices.Index(order, a) - slices.Index(order, b) })
	return names
}

// matchSource finds the folder's channels in a source, and checks them before any time is spent on calibration.
func (s *session) matchSource(rec *source.Recording) error {
	var names []string
	for _, lane := range rec.Lanes {
		names = append(names, lane.Names()...)
	}
	if rec.Path == source.Stdin {
		names = s.nameInOrder(names)
	}
	if err := s.watchAmong(rec.Path, names); err != nil {
		return err
	}
	for _, l := range newReader(rec, s.options).lanes {
		for _, c := range l.chunk.Channels {
			if _, err := s.inputOf(&l.chunk, c); err != nil {
				return err
			}
		}
	}
	return nil
}

// nameInOrder takes the channels of a raw stream, which has no names, for as many of the folder's.
func (s *session) nameInOrder(names []string) []string {
	own := s.channels()
	for i, name := range names {
		if len(names) != len(own) || name != "ch"+strconv.Itoa(i) || slices.Contains(own, name) {
			return names
		}
	}
	s.aliases = map[string]string{}
	for i, name := range names {
		s.aliases[name] = own[i]
	}
	return own
}

// watchAmong makes a watcher for each cohort. Only --channels may leave some out.
func (s *session) watchAmong(what string, names []string) error {
	present := map[string]bool{}
	for _, name := range names {
		present[name] = true
	}
	var missing []string
	for _, c := range s.folder.Cohorts {
		lacking := slices.DeleteFunc(slices.Clone(c.Channels), func(name string) bool { return present[name] })
		if len(lacking) == 0 {
			s.watchers = append(s.watchers, newWatcher(c))
		} else if len(lacking) < len(c.Channels) || len(s.source.Channels) == 0 {
			missing = append(missing, lacking...)
		}
	}
	if len(s.watchers) == 0 {
		missing = s.channels()
	}
	if len(missing) > 0 {
		return s.lacks(what, missing, names)
	}
	s.indexInputs()
	return nil
}

func (s *session) indexInputs() {
	s.inputs = map[string]*input{}
	for _, w := range s.watchers {
		for i, name := range w.Channels {
			s.inputs[name] = &w.inputs[i]
		}
	}
}

func (s *session) lacks(what string, missing, has []string) error {
	return usage.Errorf("%s has the channels %s, and lacks %s, which %s was learnt on: choose whole groups or channels of both with --channels",
		what, calibration.List(has), calibration.List(missing), s.from)
}

// inputOf returns where a chunk's channel goes, or nil. It must be like the signal that was calibrated on.
func (s *session) inputOf(chunk *schemas.Chunk, c schemas.ChunkChannel) (*input, error) {
	in, reference := s.inputs[cmp.Or(s.aliases[c.Name], c.Name)], s.folder.Options.Reference
	switch {
	case in == nil:
		return nil, nil
	case math.Abs(chunk.RateHz/in.rateHz-1) > rateTolerance:
		return nil, usage.Errorf("channel %q has a rate of %g Hz, and %s was learnt at %g Hz: learn from a recording at this rate",
			c.Name, chunk.RateHz, s.from, in.rateHz)
	case chunk.Reference != "" && chunk.Reference != reference:
		return nil, usage.Errorf("channel %q has the reference %q, and %s was learnt with %q", c.Name, chunk.Reference, s.from, reference)
	case in.gain != 0 && c.Unit == in.lastUnit:
		return in, nil
	}
	// Gains converts two voltages to the first, and leaves any other pair alone.
	isVoltage := func(unit string) bool { return unit == "V" || group.Gains([]string{"V", unit})[1] != 1 }
	switch {
	case c.Unit == in.unit || isVoltage(c.Unit) && isVoltage(in.unit):
	case c.Unit != "" && in.unit != "":
		return nil, usage.Errorf("channel %q has the unit %q, which does not convert to the %q that %s was learnt in", c.Name, c.Unit, in.unit, s.from)
	case !s.warnedOfUnit:
		s.warnedOfUnit = true
		s.log.Warn().Str(usage.CodeKey, "recording").Msgf("channel %q has the unit %q here and %q in %s, which are taken for the same: state both with --unit",
			c.Name, c.Unit, in.unit, s.from)
	}
	in.gain, in.lastUnit = group.Gains([]string{in.unit, c.Unit})[1], c.Unit
	return in, nil
}

// awaitChannels checks the names in a recording's first chunks, since a pipeline's channels may come in several.
func (s *session) awaitChannels(chunk *schemas.Chunk) error {
	const patience = 2 // seconds of signal
	if s.heard == nil {
		var names []string
		for _, c := range chunk.Channels {
			names = append(names, c.Name)
		}
		s.nameInOrder(names)
		s.heard, s.heardFrom = map[string]bool{}, float64(chunk.FirstSample)/chunk.RateHz
	}
	for _, c := range chunk.Channels {
		s.heard[cmp.Or(s.aliases[c.Name], c.Name)] = true
	}
	if float64(chunk.FirstSample)/chunk.RateHz < s.heardFrom+patience {
		return nil
	}
	s.checked = true
	missing := slices.DeleteFunc(slices.Sorted(maps.Keys(s.inputs)), func(name string) bool { return s.heard[name] })
	if len(missing) == 0 {
		return nil
	}
	err := s.lacks(strconv.Quote(chunk.Recording), missing, slices.Sorted(maps.Keys(s.heard)))
	if slices.ContainsFunc(s.watchers, func(w *watcher) bool { return w.fed }) { // the others may yet come
		s.log.Warn().Str(usage.CodeKey, "recording").Msg(err.Error())
		return nil
	}
	return err
}
