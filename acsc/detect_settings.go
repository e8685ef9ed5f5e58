package acsc

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/acscflow/acscflow/internal/prepare/dsp"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/prepare/preset"
)

// DetectSettings say what [Detect] does. Each field is the flag of `acscflow run` that has its name, by which errors
// speak of it. A zero field takes the preset's value, or else the program's default.
type DetectSettings struct {
	// Preset chooses the band, rate and atom length for a kind of signal, such as "ecg", "eeg", "lfp" or "spikes".
	// "auto" has a survey of the signal choose them, which is the default if none of Highpass, Lowpass, Resample and
	// AtomLength is given. "none" takes their own defaults.
	Preset string
	// Highpass (default 1), Lowpass, Notch and Resample are in Hz. A negative one is off.
	Highpass, Lowpass, Notch, Resample float64
	// Causal filters without future samples, which bends the shapes.
	Causal bool
	// AtomLength defaults to 0.5 s, and TrialLength to about 20 atoms.
	AtomLength, TrialLength time.Duration
	// Groups has the channels that an atom spans: "all", the size of consecutive blocks, or for each group a list of
	// names such as "Fp*,F3". By default each channel is coded alone.
	Groups []string
	// Names are the channels', for Groups. Default ch0, ch1, …
	Names []string
	// Units, such as "mV" and "uV", are needed only if they differ within a group.
	Units []string
	// Method has the other settings, such as Atoms, Threshold and Rank. Leave its AtomLength, Channels and Band to Detect.
	Method Settings
}

func (s DetectSettings) request(rateHz float64) (grid.Request, error) {
	p, known := preset.Named(strings.ToLower(s.Preset))
	switch {
	case !known && s.Preset != "" && !strings.EqualFold(s.Preset, preset.None):
		return grid.Request{}, fmt.Errorf("the preset %q is unknown: choose from %s", s.Preset, strings.Join(append(preset.Names(), preset.Auto, preset.None), ", "))
	case !(rateHz >= 1e-6 && rateHz <= 1e8):
		return grid.Request{}, fmt.Errorf("a rate of %g Hz is not between 1e-6 and 1e8: give the samples per second", rateHz)
	case !(max(s.Highpass, s.Lowpass, s.Notch, s.Resample) <= 1e9):
		return grid.Request{}, errors.New("one of Highpass, Lowpass, Notch and Resample is not a frequency: give it in Hz")
	case s.AtomLength < 0 || s.TrialLength < 0:
		return grid.Request{}, errors.New("the AtomLength or the TrialLength is negative: leave it zero for the default")
	case s.Method.AtomLength != 0 || s.Method.Channels != 0 || s.Method.Band != Band{}:
		return grid.Request{}, errors.New("the Method has an AtomLength, Channels or a Band: give DetectSettings its own AtomLength, Groups and filters")
	}
	filters := dsp.Settings{
		Highpass: max(cmp.Or(s.Highpass, p.Highpass, preset.Default.Highpass), 0), Lowpass: max(cmp.Or(s.Lowpass, p.Lowpass), 0),
		Notch: max(s.Notch, 0), Resample: max(cmp.Or(s.Resample, p.Resample), 0), Causal: s.Causal,
	}
	return grid.Request{
		Filters:     preset.Fit(filters, rateHz, s.Lowpass == 0, s.Resample == 0),
		AtomLength:  grid.Length{Duration: cmp.Or(s.AtomLength, p.AtomLength, preset.Default.AtomLength)},
		TrialLength: grid.Length{Duration: cmp.Or(s.TrialLength, p.TrialLength)},
		KeepRate:    s.Resample != 0,
	}, nil
}

func (s DetectSettings) checkSignal(channels [][]float64) error {
	switch {
	case len(channels) == 0 || len(channels[0]) == 0:
		return errors.New("the signal has no samples")
	case slices.ContainsFunc(channels, func(c []float64) bool { return len(c) != len(channels[0]) }):
		return errors.New("the channels differ in length: give NaN for missing samples")
	case len(s.Names) > 0 && len(s.Names) != len(channels) || len(s.Units) > 0 && len(s.Units) != len(channels):
		return fmt.Errorf("there are %d channels, %d Names and %d Units: give one for each channel, or none", len(channels), len(s.Names), len(s.Units))
	case !slices.ContainsFunc(channels, varies):
		return errors.New("there is no signal: every channel is flat or empty")
	}
	return nil
}

// varies reports whether a channel has two finite values.
func varies(samples []float64) bool {
	finite := func(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
	first := slices.IndexFunc(samples, finite)
	return first >= 0 && slices.ContainsFunc(samples[first:], func(v float64) bool { return finite(v) && v != samples[first] })
}

// groupsOf returns the name of each channel's group, which is empty outside groups.
func (s DetectSettings) groupsOf(channels int, rateHz float64) ([]string, error) {
	names := slices.Clone(s.Names)
	for len(names) < channels {
		names = append(names, "ch"+strconv.Itoa(len(names)))
	}
	var roster group.Roster
	if err := roster.Rules.Set(strings.Join(s.Groups, ";")); err != nil {
		return nil, fmt.Errorf("the groups %q: %w", s.Groups, err)
	}
	if pattern := roster.Rules.Unmatched(names); pattern != "" {
		return nil, fmt.Errorf("the group %q matches no channel: choose by name or glob from %.40q", pattern, names[:min(channels, 40)])
	}
	places, err := roster.Admit(names, rateHz)
	groups := make([]string, channels)
	for c, at := range places {
		if at >= 0 {
			groups[c] = roster.Groups[at].Name
		}
	}
	return groups, err
}

func newDetector(s DetectSettings, rateHz float64, channels [][]float64) (*detector, error) {
	request, err := s.request(rateHz)
	if err := cmp.Or(err, s.checkSignal(channels)); err != nil {
		return nil, err
	}
	g, err := request.Within(rateHz, int64(len(channels[0])))
	if err != nil {
		return nil, err
	}
	groups, err := s.groupsOf(len(channels), rateHz)
	if err != nil {
		return nil, err
	}
	p, _ := preset.Named(strings.ToLower(s.Preset)) // without one, it leaves every choice open
	s.Method.Threshold = cmp.Or(s.Method.Threshold, p.Threshold)
	d := &detector{geometry: g, rateHz: rateHz, found: Detection{RateHz: g.FitRate(), Settings: s}}
	position := 0
	for c, samples := range channels {
		d.found.Weights = append(d.found.Weights, make([]float32, g.FitSample(int64(len(samples)))))
		if groups[c] != "" || varies(samples) {
			own := d.cohortFor(groups[c], position)
			own.channels, own.rows = append(own.channels, c), append(own.rows, samples)
			position++
		}
	}
	for _, c := range d.cohorts {
		c.gains, c.portion.settings = s.gains(c.channels), s.Method.suited(g, len(c.channels))
		if err := c.portion.settings.Validate(); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// gains returns the factors that take some channels to one unit.
func (s DetectSettings) gains(channels []int) []float64 {
	units := make([]string, len(channels))
	for i := 0; i < len(units) && len(s.Units) > 0; i++ {
		units[i] = s.Units[channels[i]]
	}
	return group.Gains(units)
}

func (s Settings) suited(g *grid.Geometry, channels int) Settings {
	s.AtomLength, s.Channels, s.Band.RateHz = int(g.AtomLength), channels, g.FitRate()
	s.Band.LowHz, s.Band.HighHz = g.Band()
	return s
}

// cohortFor returns the cohort that the channel at a position joins.
func (d *detector) cohortFor(name string, position int) *cohort {
	at := slices.IndexFunc(d.portions, func(s *portion) bool { return s.group == name })
	if at < 0 {
		at, d.portions = len(d.portions), append(d.portions, &portion{group: name})
	}
	s := d.portions[at]
	if name == "" || len(s.cohorts) == 0 {
		c := &cohort{geometry: d.geometry, portion: s, position: position}
		s.cohorts, d.cohorts = append(s.cohorts, c), append(d.cohorts, c)
	}
	return s.cohorts[len(s.cohorts)-1]
}
