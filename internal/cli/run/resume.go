package run

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
)

// indifferent lists the flags that change no row. The annotations are compared for each recording instead, since files may be added.
var indifferent = strings.Fields(`out resume keep-going no-report annotations hypnogram-epoch chunk stall stored-stall
	roll-every roll-size listen metrics log-level`)

// settingsOf returns the flags that were given, and that a resumed run must repeat.
func settingsOf(flags *pflag.FlagSet) map[string]string {
	values := map[string]string{}
	flags.Visit(func(f *pflag.Flag) {
		if !slices.Contains(indifferent, f.Name) {
			values[f.Name] = spelled(f)
		}
	})
	return values
}

// takeUp reads the run that a folder holds, and refuses to go on with other settings.
func (s *study) takeUp(sharesModels bool) error {
	earlier, err := runinfo.Load(s.dir)
	switch {
	case errors.Is(err, fs.ErrNotExist) || err == nil && earlier.Settings == nil:
		return usage.Errorf("%s was written by another command or an earlier release, so --resume cannot tell what is finished: choose another --out", s.dir)
	case err != nil:
		return err
	}
	if changes := differences(earlier.Settings, s.info.Settings); len(changes) > 0 {
		return usage.Errorf("--resume needs the settings that %s was begun with, but %s: repeat those, or choose another --out", s.dir, strings.Join(changes, ", and "))
	}
	writer, err := store.Open(s.dir, store.Options{}) // completes a commit that a kill has cut short
	if err != nil {
		return err
	}
	defer writer.Close()
	for row, err := range store.Recordings(s.dir) {
		if err != nil {
			return err
		}
		s.started[row.Recording] = true
	}
	if err := s.checkRepeatable(earlier); err != nil {
		return err
	}
	if sharesModels {
		if s.models, err = earlier.Models(s.dir); err != nil && (len(s.started) > 0 || !errors.Is(err, fs.ErrNotExist)) {
			return fmt.Errorf("--resume needs the dictionary that the files share: %w: choose another --out", err)
		}
	}
	s.resumed = true
	s.info.Sources, s.info.Skipped, s.info.Warnings = earlier.Sources, earlier.Skipped, earlier.Warnings
	return nil
}

func differences(earlier, now map[string]string) (changes []string) {
	both := maps.Clone(earlier)
	maps.Copy(both, now)
	for _, name := range slices.Sorted(maps.Keys(both)) {
		was, given := earlier[name]
		is, stillGiven := now[name]
		switch {
		case !given:
			changes = append(changes, fmt.Sprintf("--%s %s is new", name, is))
		case !stillGiven:
			changes = append(changes, fmt.Sprintf("--%s %s is left out", name, was))
		case was != is:
			changes = append(changes, fmt.Sprintf("--%s was %s and is now %s", name, was, is))
		}
	}
	return changes
}

// checkRepeatable is for a recording that is partly stored. It is coded from its start again, and only its new trials
// are stored, so they must come from the same dictionaries as the old.
func (s *study) checkRepeatable(earlier *runinfo.Run) error {
	i := slices.IndexFunc(earlier.Unfinished(), func(name string) bool { return s.started[name] })
	fitters := earlier.Settings["fitters"]
	switch {
	case i < 0:
		return nil
	case earlier.Version != s.info.Version:
		return usage.Errorf("acscflow %s has stored a part of %q, and this is %s: resume with that release, or choose another --out", earlier.Version, earlier.Unfinished()[i], s.info.Version)
	case fitters != "" && fitters != "1" && earlier.Settings["freeze"] != "true":
		return usage.Errorf("%s holds a part of %q, which --fitters %s would not code the same way again: choose another --out, and leave out --fitters", s.dir, earlier.Unfinished()[i], fitters)
	}
	return nil
}

// keepNames gives the recordings of the earlier run their names, and those that were added names apart from them.
func (s *study) keepNames(recordings []*source.Recording) error {
	for _, rec := range recordings {
		if entry := s.entryOf(rec.Path); entry != nil {
			rec.Name = entry.Recording
		} else if other := s.info.Source(rec.Name); other != nil {
			return usage.Errorf("%s already has a recording %q, from %s: name that file too if this is another, or put this one back there", s.dir, rec.Name, other.Path)
		}
	}
	return nil
}

// remaining returns the recordings that are not finished, with those of the earlier run first and in its order.
// It refuses one that has changed since some of it was stored.
func (s *study) remaining(recordings []*source.Recording) (rest []*source.Recording, err error) {
	places := map[string]int{}
	for i, entry := range s.info.Sources {
		places[entry.Recording] = i - len(s.info.Sources)
	}
	for _, rec := range recordings {
		entry := s.info.Source(rec.Name)
		if entry != nil && s.started[rec.Name] {
			if same, err := rec.Matches(entry.Fingerprint); err != nil || !same || rec.End() != entry.Seconds {
				return nil, usage.Errorf("%s has changed since its results were stored: put it back, or choose another --out", rec.Path)
			}
			if runinfo.ConditionsOf(rec) != entry.Conditions {
				return nil, usage.Errorf("--resume needs the annotations that %q was coded with, and they differ: repeat those, and give new ones to report or export", rec.Name)
			}
		}
		if entry == nil || entry.Unfinished {
			rest = append(rest, rec)
		}
	}
	slices.SortStableFunc(rest, func(a, b *source.Recording) int { return places[a.Name] - places[b.Name] })
	return rest, nil
}

// checkNonePassedOver refuses to code other files before one that has begun to change the dictionary that they share.
func (s *study) checkNonePassedOver(recordings []*source.Recording) error {
	for _, name := range s.info.Unfinished() {
		if s.started[name] && !slices.ContainsFunc(recordings, func(rec *source.Recording) bool { return rec.Name == name }) {
			return usage.Errorf("the files share a dictionary, so %s must be finished first: name it again", s.info.Source(name).Path)
		}
	}
	return nil
}
