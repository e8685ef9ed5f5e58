package calibration

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/results/store"
)

const (
	fileName = "trigger.json"
	format   = 1
)

// Calibration reads the end of a long recording, as far as these allow.
const (
	mostEvents  = 3000    // of the chosen atoms
	mostSamples = 1 << 23 // of a channel
	mostValues  = 1 << 25 // of a cohort
	marginAtoms = 20      // of signal before the first event and after the last
)

// kept is the file's content.
type kept struct {
	Format   int
	Order    map[string][]string // each recording's channels
	Triggers []entry

	changed bool
}

type entry struct {
	Recording   string
	Channels    []string
	Atoms       []int                    // nil for all
	Digest      string                   // of the events and settings that it came from
	Calibration *acsc.TriggerCalibration // nil if they were too few
}

func load(dir string) (kept, error) {
	k, path := kept{Format: format}, filepath.Join(dir, fileName)
	text, err := os.ReadFile(path)
	if err == nil {
		if err = json.Unmarshal(text, &k); k.Format > format {
			return k, fmt.Errorf("%s is in format %d, and this release reads %d: upgrade acscflow, or delete the file", path, k.Format, format)
		}
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return k, fmt.Errorf("cannot read %s: %w: delete it to calibrate again", path, err)
	}
	if k.Order == nil {
		k.Order = map[string][]string{}
	}
	return k, nil
}

// Save keeps any new calibrations in the folder.
func (f *Folder) Save() error {
	if !f.kept.changed {
		return nil
	}
	return store.ReplaceFile(filepath.Join(f.Dir, fileName), func(w io.Writer) error { return json.NewEncoder(w).Encode(f.kept) })
}

// Calibrate returns the calibration for some atoms of a cohort, in order, or for all if they are nil. It may be one that was kept.
func (f *Folder) Calibrate(c *Cohort, atoms []int) (*acsc.TriggerCalibration, error) {
	digest := sha256.New()
	fmt.Fprintln(digest, c.RateHz, c.Units, c.settings.Highpass, c.settings.Lowpass, c.settings.Notch, c.settings.AtomLength)
	for _, e := range c.events {
		fmt.Fprintln(digest, e.Sample, e.Atom)
	}
	wanted := entry{Recording: f.Recording, Channels: c.Channels, Atoms: atoms, Digest: fmt.Sprintf("%.16x", digest.Sum(nil))}
	same := func(e entry) bool {
		return e.Recording == f.Recording && slices.Equal(e.Channels, c.Channels) && slices.Equal(e.Atoms, atoms)
	}
	if i := slices.IndexFunc(f.kept.Triggers, same); i >= 0 && f.kept.Triggers[i].Digest == wanted.Digest {
		if f.kept.Triggers[i].Calibration == nil {
			return nil, acsc.ErrFewEvents
		}
		return f.kept.Triggers[i].Calibration, nil
	}
	var err error
	if wanted.Calibration, err = f.calibrate(c, atoms); err != nil && !errors.Is(err, acsc.ErrFewEvents) {
		return nil, err
	}
	f.kept.Triggers, f.kept.changed = append(slices.DeleteFunc(f.kept.Triggers, same), wanted), true
	return wanted.Calibration, err
}

func (f *Folder) calibrate(c *Cohort, atoms []int) (*acsc.TriggerCalibration, error) {
	chosen := slices.DeleteFunc(slices.Clone(c.events), func(e acsc.DetectedEvent) bool {
		return atoms != nil && !slices.Contains(atoms, e.Atom)
	})
	if len(chosen) == 0 {
		return nil, fmt.Errorf("%w: there is none", acsc.ErrFewEvents)
	}
	source, err := f.source()
	if err != nil {
		return nil, err
	}
	margin := int(marginAtoms * c.settings.AtomLength.Seconds() * c.RateHz)
	stop := chosen[len(chosen)-1].Sample + margin
	start := max(chosen[max(len(chosen)-mostEvents, 0)].Sample-margin, stop-min(mostSamples, mostValues/len(c.Channels)), 0)
	signal := make([][]float64, len(c.Channels))
	for i, channel := range c.Channels {
		signal[i] = make([]float64, stop-start)
		if err := source.Read(channel, int64(start), signal[i]); err != nil {
			return nil, err
		}
	}
	var events []acsc.DetectedEvent
	for _, e := range c.events {
		if e.Sample -= start; e.Sample >= 0 && e.Sample < stop-start {
			events = append(events, e)
		}
	}
	settings := c.settings
	settings.Atoms = atoms
	return acsc.CalibrateTrigger(settings, events, c.RateHz, signal...)
}
