package export

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/acscflow/acscflow/internal/input/recording"
	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
	"github.com/acscflow/acscflow/schemas"
)

// Filter chooses events. Its zero value keeps all but those of ignored atoms.
type Filter struct {
	Recordings []string
	Channels   []string // names or globs
	Atoms      []int32
	Labels     []string // the atoms' names
	MinScore   float64  // 0 keeps even a negative score
	MinWeight  float64
}

type channelName struct{ recording, channel string }

type channel struct {
	store.Recording
	names     names.Names
	ambiguous bool // its recording has several models, so an atom's number alone does not name a shape

	// For the bids and mne formats:
	line       timeline
	nominal    float64  // the rate at which that line counts samples, if it is not their own
	electrodes []string // the file's channels that it is, or is the difference of
}

// selection is a Filter resolved against one folder.
type selection struct {
	Filter
	dir        string
	recordings []string // in order
	channels   map[channelName]*channel
	atoms      []store.Atom // the newest version of each
	names      names.Names
}

func newSelection(dir string, filter Filter) (*selection, error) {
	if math.IsNaN(filter.MinScore) {
		return nil, usage.Errorf("--min-score is not a number: leave it out to keep every event")
	}
	if !(filter.MinWeight >= 0 && filter.MinWeight <= 1) {
		return nil, usage.Errorf("--min-weight is %g, but weights lie from 0 to 1: leave it out to keep every event", filter.MinWeight)
	}
	given, err := names.Load(dir)
	if err != nil {
		return nil, err
	}
	s := &selection{Filter: filter, dir: dir, names: given, channels: map[channelName]*channel{}}
	if err := s.chooseChannels(); err != nil {
		return nil, err
	}
	return s, s.chooseAtoms()
}

func (s *selection) chooseChannels() error {
	rows, err := store.Collect(store.Recordings(s.dir))
	if err != nil {
		return err
	}
	for _, name := range s.Recordings {
		if names := distinct(rows, func(r store.Recording) string { return r.Recording }); !slices.Contains(names, name) {
			return usage.Errorf("%s has no recording %q: choose from %s", s.dir, name, recording.List(names, 40))
		}
	}
	rows = slices.DeleteFunc(rows, func(r store.Recording) bool { return !admits(s.Recordings, r.Recording) })
	labels, err := matchChannels(s.dir, distinct(rows, func(r store.Recording) string { return r.Channel }), s.Channels)
	if err != nil {
		return err
	}
	rows = slices.DeleteFunc(rows, func(r store.Recording) bool { return !admits(labels, r.Channel) })

	firstModel, ambiguous := map[string]string{}, map[string]bool{}
	for _, r := range rows {
		firstModel[r.Recording] = cmp.Or(firstModel[r.Recording], r.Model)
		ambiguous[r.Recording] = ambiguous[r.Recording] || r.Model != firstModel[r.Recording]
	}
	for _, r := range rows {
		s.channels[channelName{r.Recording, r.Channel}] = &channel{Recording: r, names: s.names, ambiguous: ambiguous[r.Recording]}
	}
	s.recordings = slices.Sorted(maps.Keys(firstModel))
	return nil
}

// matchChannels reads patterns as --channels does, but without indices, which the tables do not keep.
func matchChannels(dir string, labels, patterns []string) (matched []string, err error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	var group recording.Group
	for _, label := range labels {
		group.Channels = append(group.Channels, recording.Channel{Name: label, Index: math.MinInt})
	}
	for _, pattern := range patterns {
		chosen, err := recording.Select(&recording.Info{Groups: []recording.Group{group}}, []string{pattern})
		if err != nil {
			return nil, usage.Errorf("%s has no channel %q: choose by name or glob from %s", dir, pattern, recording.List(labels, 40))
		}
		for _, i := range chosen[0] {
			matched = append(matched, labels[i])
		}
	}
	return matched, nil
}

func (s *selection) chooseAtoms() error {
	models, newest := map[string]bool{}, map[atomID]store.Atom{}
	for _, c := range s.channels {
		models[c.Model] = true
	}
	for a, err := range store.Atoms(s.dir) {
		if err != nil {
			return err
		}
		if key := (atomID{a.Model, a.Atom}); models[a.Model] && a.DictionaryVersion >= newest[key].DictionaryVersion {
			newest[key] = a
		}
	}
	s.atoms = slices.SortedFunc(maps.Values(newest), func(a, b store.Atom) int {
		return cmp.Or(cmp.Compare(a.Model, b.Model), cmp.Compare(a.Atom, b.Atom))
	})
	known := distinct(s.atoms, func(a store.Atom) int32 { return a.Atom })
	for _, atom := range s.Atoms {
		if !slices.Contains(known, atom) {
			return usage.Errorf("%s has no atom %d: choose from %v", s.dir, atom, known)
		}
	}
	for _, label := range s.Labels {
		if known := s.names.Labels(); len(known) == 0 {
			return usage.Errorf("no atom of %s has a name: give some with `acscflow name`", s.dir)
		} else if !slices.Contains(known, label) {
			return usage.Errorf("no atom of %s is named %q: choose from %s", s.dir, label, recording.List(known, 40))
		}
	}
	s.atoms = slices.DeleteFunc(s.atoms, func(a store.Atom) bool { return !s.keepsAtom(a.Model, a.Atom) })
	return nil
}

// keepsAtom keeps an ignored atom only if the filter asks for it, by its number or its name.
func (s *selection) keepsAtom(model string, atom int32) bool {
	name := s.names.Of(model, atom)
	return admits(s.Atoms, atom) && admits(s.Labels, name) && (name != names.Ignore || len(s.Atoms)+len(s.Labels) > 0)
}

func (s *selection) channelOf(e *schemas.Event) *channel {
	return s.channels[channelName{e.Recording, e.Channel}]
}

func (s *selection) keeps(e *schemas.Event) bool {
	return (s.MinScore == 0 || e.Score >= s.MinScore) && e.Weight >= s.MinWeight && s.keepsAtom(e.Model, e.Atom) && s.channelOf(e) != nil
}

// label names an atom where there is one column for it: by its name, or else its number. MNE reads the part after a slash as a tag.
func (c *channel) label(atom int32) string {
	if name := c.names.Of(c.Model, atom); name != "" {
		return name
	}
	if c.ambiguous {
		return fmt.Sprintf("atom_%d/%s", atom, schemas.EscapeToken(c.Model))
	}
	return fmt.Sprint("atom_", atom)
}

// admits reports whether a list, which allows everything when empty, allows a value.
func admits[T comparable](list []T, value T) bool {
	return len(list) == 0 || slices.Contains(list, value)
}

func distinct[R any, K cmp.Ordered](rows []R, key func(R) K) []K {
	var keys []K
	for _, row := range rows {
		keys = append(keys, key(row))
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}
