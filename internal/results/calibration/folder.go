// Package calibration calibrates triggers on a results folder's events and source, and keeps them in the folder.
package calibration

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/results/names"
	"github.com/acscflow/acscflow/internal/results/runinfo"
	"github.com/acscflow/acscflow/internal/results/store"
	"github.com/acscflow/acscflow/internal/usage"
)

// Folder is one recording of a results folder.
type Folder struct {
	Dir, Recording string
	Cohorts        []*Cohort
	Names          names.Names
	// Options are those that the run read the recording with.
	Options source.Options

	run    *runinfo.Run // nil if the folder names no sources
	signal *runinfo.Signal
	kept   kept
}

// Cohort is the channels that one trigger watches: a group, or one alone.
type Cohort struct {
	Name, Model     string
	RateHz          float64
	Channels, Units []string
	// Largest has the channel on which each atom is largest.
	Largest map[int]string

	settings acsc.TriggerSettings
	events   []acsc.DetectedEvent
}

// Open reads the recording of a name. Without a name, that is the only one, or else the one that like names.
func Open(dir, name string, like func() string) (*Folder, error) {
	if _, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("cannot open --from: %w: give the output folder of `acscflow run`", err)
	}
	rows, err := store.Collect(store.Recordings(dir))
	if err != nil {
		return nil, err
	}
	f := &Folder{Dir: dir}
	if f.Recording, err = choose(dir, rows, name, like); err != nil {
		return nil, err
	}
	if f.run, err = runinfo.Load(dir); err == nil {
		if i := slices.IndexFunc(f.run.Sources, func(s runinfo.Source) bool { return s.Recording == f.Recording }); i >= 0 {
			f.Options = f.run.Sources[i].Options
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if f.kept, err = load(dir); err != nil {
		return nil, err
	}
	if f.Names, err = names.Load(dir); err != nil {
		return nil, err
	}
	cohorts, err := f.gather(rows)
	if err != nil {
		return nil, err
	}
	return f, f.readEvents(cohorts)
}

func choose(dir string, rows []store.Recording, name string, like func() string) (string, error) {
	var names []string
	for _, row := range rows {
		names = append(names, row.Recording)
	}
	slices.Sort(names)
	switch names = slices.Compact(names); {
	case len(names) == 0:
		return "", fmt.Errorf("%s holds no results: give the output folder of `acscflow run`", dir)
	case name == "" && len(names) == 1:
		return names[0], nil
	case name == "":
		name = like()
	}
	if slices.Contains(names, name) {
		return name, nil
	}
	return "", usage.Errorf("%s holds the recordings %s: name the one to calibrate on with --from-recording", dir, List(names))
}

// List quotes the first few names.
func List(names []string) string {
	const most = 8
	if len(names) > most {
		return fmt.Sprintf("%q and %d more", names[:most], len(names)-most)
	}
	return fmt.Sprintf("%q", names)
}

// gather makes the cohorts, and returns that of each channel.
func (f *Folder) gather(rows []store.Recording) (map[string]*Cohort, error) {
	// The table's order is that of arrival. Shorter names first puts ch2 before ch10.
	slices.SortFunc(rows, func(a, b store.Recording) int {
		return cmp.Or(len(a.Channel)-len(b.Channel), cmp.Compare(a.Channel, b.Channel))
	})
	of, groups := map[string]*Cohort{}, map[string]*Cohort{}
	for _, row := range rows {
		if row.Recording != f.Recording || of[row.Channel] != nil {
			continue
		}
		c := groups[row.Group]
		if c == nil {
			settings, err := settingsOf(row)
			if err != nil {
				return nil, fmt.Errorf("%s does not say how channel %q was filtered and cut: %w", f.Dir, row.Channel, err)
			}
			c = &Cohort{Name: row.Channel, Model: row.Model, RateHz: row.RateHz, Largest: map[int]string{}, settings: settings}
			if f.Cohorts = append(f.Cohorts, c); row.Group != "" {
				c.Name, groups[row.Group] = "group "+row.Group, c
			}
		}
		c.Channels, c.Units, of[row.Channel] = append(c.Channels, row.Channel), append(c.Units, row.Unit), c
	}
	return of, nil
}

func settingsOf(row store.Recording) (s acsc.TriggerSettings, err error) {
	var flags map[string]string
	var length grid.Length
	if err := errors.Join(json.Unmarshal([]byte(row.Settings), &flags), length.Set(flags["atom-length"])); err != nil {
		return s, err
	}
	hz := func(flag string) float64 {
		v, _ := strconv.ParseFloat(flags[flag], 64) // one that is absent is off
		return v
	}
	s = acsc.TriggerSettings{Highpass: hz("highpass"), Lowpass: hz("lowpass"), Notch: hz("notch"), AtomLength: length.Duration}
	if length.Samples > 0 { // they count at the source's rate, unless another was asked for
		s.AtomLength = time.Duration(float64(length.Samples) / cmp.Or(hz("resample"), row.RateHz) * float64(time.Second))
	}
	if resampled := 0.375 * row.FitRateHz; row.FitRateHz < row.RateHz && resampled > s.Highpass {
		s.Lowpass = min(cmp.Or(s.Lowpass, resampled), resampled)
	}
	return s, nil
}

func (f *Folder) readEvents(cohorts map[string]*Cohort) error {
	for e, err := range store.Events(f.Dir, store.Without("id", "model", "timestamp")) {
		if err != nil {
			return err
		}
		if c := cohorts[e.Channel]; c != nil && e.Recording == f.Recording {
			c.events, c.Largest[int(e.Atom)] = append(c.events, acsc.DetectedEvent{Sample: int(e.Sample), Atom: int(e.Atom)}), e.Channel
		}
	}
	for _, c := range f.Cohorts {
		slices.SortFunc(c.events, func(a, b acsc.DetectedEvent) int { return cmp.Or(a.Sample-b.Sample, a.Atom-b.Atom) })
	}
	return nil
}

// source opens the recording's file, once.
func (f *Folder) source() (_ *runinfo.Signal, err error) {
	if f.run == nil {
		err = errors.New("the folder has no run.json to say where that is")
	} else if f.signal == nil {
		f.signal, err = f.run.Open(f.Recording)
	}
	if err != nil {
		return nil, fmt.Errorf("a trigger is calibrated on the source of %s, which is missing: %w", f.Dir, err)
	}
	f.kept.Order[f.Recording] = f.signal.Channels()
	return f.signal, nil
}

// Order returns the channels' names in the order of the recording's file.
func (f *Folder) Order() (_ []string, err error) {
	if f.kept.Order[f.Recording] == nil {
		_, err = f.source()
	}
	return f.kept.Order[f.Recording], err
}

// Close releases the recording's file.
func (f *Folder) Close() {
	if f.signal != nil {
		_ = f.signal.Close() // nothing was written
		f.signal = nil
	}
}
