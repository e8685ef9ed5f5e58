package acsc

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/acscflow/acscflow/internal/measure"
	"github.com/acscflow/acscflow/internal/prepare/grid"
)

// Detection is what [Detect] found.
type Detection struct {
	// Events are in order of time.
	Events []DetectedEvent
	// Atoms has the last shape of each atom. It is empty if nothing recurs.
	Atoms []DetectedAtom
	// Weights has a value for each sample at RateHz, on each channel: 1 for full trust, near 0 in an artifact, 0 in a gap.
	Weights [][]float32
	// RateHz is the rate of atoms and weights. It is the signal's, unless that was resampled.
	RateHz float64
	// Settings are those that were given, with the choice of a survey if there was one. They repeat the result.
	Settings DetectSettings

	signal detectedSignal
}

// DetectedEvent is one occurrence of an atom.
type DetectedEvent struct {
	// Seconds is the time of the atom's peak, and Sample the nearest sample at the signal's own rate.
	Sample  int
	Seconds float64
	// Channel is an index into the signal. In a group, it is the channel on which the atom is largest.
	Channel int
	// Group and Atom are the Group and the ID of a DetectedAtom.
	Group string
	Atom  int
	// Amplitude is in the channel's unit. It, Score and Weight are as in an Event.
	Amplitude, Score, Weight float64
	Measures
}

// DetectedAtom is an atom of a group, or one that all the channels outside groups share.
type DetectedAtom struct {
	Atom
	// Group is the group's name, and Rows the channel of each row of Waveform. Outside groups both are empty.
	Group string
	Rows  []int
}

// Detect finds the waveforms that recur in a signal, and each time that one occurs. The signal is one or more channels of
// one length, in any unit and unfiltered, with NaN where a sample is missing. A flat channel has no events.
//
// It surveys the signal for its time scale unless told that, filters and cuts it, learns a dictionary from all over it, and codes it from start to end while the atoms
// adapt. The events are those that `acscflow run` finds in a file of the same samples.
func Detect(ctx context.Context, s DetectSettings, rateHz float64, channels ...[]float64) (*Detection, error) {
	s, err := s.surveyed(ctx, rateHz, channels)
	if err != nil {
		return nil, err
	}
	d, err := newDetector(s, rateHz, channels)
	if err != nil {
		return nil, err
	}
	for _, portion := range d.portions {
		if err := portion.start(ctx); err != nil {
			return nil, err
		}
	}
	for batch := range grid.Batches(d.trials, func(t placedTrial) grid.Load { return t.load(len(t.rows)) }) {
		if err := d.code(ctx, batch); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(d.found.Events, func(a, b DetectedEvent) int { return cmp.Or(a.Sample-b.Sample, a.Channel-b.Channel) })
	d.found.signal = d.signal(channels)
	return &d.found, nil
}

// detector is one call of Detect.
type detector struct {
	geometry *grid.Geometry
	rateHz   float64
	portions []*portion
	cohorts  []*cohort // in order of their first channels
	found    Detection
}

// portion is the cohorts that one model codes: a group, or all the channels outside groups.
type portion struct {
	group    string
	cohorts  []*cohort
	settings Settings
	*follower
}

type placedTrial struct {
	Trial
	turn
}

// trials cuts each only when it is asked for.
func (d *detector) trials(yield func(placedTrial) bool) {
	for _, turn := range d.turns() {
		if !yield(placedTrial{turn.cut(turn.Window), turn}) {
			return
		}
	}
}

// draw returns trials from all over the signal.
func (s *portion) draw(ctx context.Context) (trials []Trial, err error) {
	first := s.cohorts[0]
	g, whole := first.geometry, []grid.Span{{Stop: int64(len(first.rows[0]))}}
	for _, pick := range g.Sample(whole, len(s.cohorts), grid.StartSamples(g.AtomLength, len(first.rows))) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		trials = append(trials, s.cohorts[pick.Peer].cut(pick.Window))
	}
	for _, c := range s.cohorts {
		c.tracker = LevelTracker{}
	}
	return trials, nil
}

// start learns the first model.
func (s *portion) start(ctx context.Context) error {
	model, err := FirstModel(ctx, s.settings, Dictionary{}, func() ([]Trial, error) { return s.draw(ctx) })
	if err != nil {
		return err
	}
	// A pipeline's first model passes through its broker, which rounds it.
	stored, err := model.MarshalBinary()
	if err != nil {
		return err
	}
	if model, err = UnmarshalModel(s.settings, stored); err != nil {
		return err
	}
	s.follower, err = newFollower(s.settings, model)
	return err
}

func (d *detector) code(ctx context.Context, batch []placedTrial) error {
	for _, s := range d.portions {
		var trials []Trial
		var turns []turn
		for _, t := range batch {
			if t.portion == s {
				trials, turns = append(trials, t.Trial), append(turns, t.turn)
			}
		}
		if len(trials) == 0 {
			continue
		}
		dictionary := s.model.Dictionary()
		codes, err := s.follow(ctx, dictionary, trials)
		if err != nil {
			return fmt.Errorf("code the signal from %.4g s on: %w", float64(turns[0].CoreStart)/d.found.RateHz, err)
		}
		d.noteAtoms(s, dictionary)
		meter := newMeter(dictionary, len(turns[0].rows), d.found.RateHz)
		for i, code := range codes {
			d.note(turns[i], code, dictionary, measured(meter, &trials[i], &code))
		}
	}
	return nil
}

func (d *detector) noteAtoms(s *portion, dictionary Dictionary) {
	for _, atom := range dictionary.Atoms {
		newest := DetectedAtom{Atom: atom, Group: s.group}
		if s.group != "" {
			newest.Rows = s.cohorts[0].channels
		}
		if k := slices.IndexFunc(d.found.Atoms, func(a DetectedAtom) bool { return a.Group == s.group && a.ID == atom.ID }); k >= 0 {
			d.found.Atoms[k] = newest
		} else {
			d.found.Atoms = append(d.found.Atoms, newest)
		}
	}
}

func (d *detector) note(t turn, code Code, dictionary Dictionary, values []measure.Values) {
	core := int(t.CoreStop - t.CoreStart)
	for row, channel := range t.channels {
		copy(d.found.Weights[channel][t.CoreStart:], code.Weights[row*core:][:core])
	}
	peakRows := map[int]int{}
	for _, atom := range dictionary.Atoms {
		peakRows[atom.ID] = atom.PeakChannel()
	}
	up, down := d.geometry.Plan.Ratio()
	for i, e := range code.Events {
		sample, seconds := grid.Place(t.Start+int64(e.Peak), e.Offset, up, down, d.rateHz)
		row := peakRows[e.Atom]
		d.found.Events = append(d.found.Events, DetectedEvent{
			Sample: int(sample), Seconds: seconds, Channel: t.channels[row], Group: t.portion.group, Atom: e.Atom,
			Amplitude: e.Amplitude / t.gains[row], Score: e.Score, Weight: e.Weight, Measures: newMeasures(values[i].Scaled(1/t.gains[row]), seconds),
		})
	}
}

// follower codes batch after batch, and has its model learn from them.
type follower struct {
	model   *Model
	coder   *Coder
	summary Summary
}

func newFollower(s Settings, model *Model) (*follower, error) {
	coder, err := NewCoder(s)
	return &follower{model: model, coder: coder}, err
}

func (f *follower) follow(ctx context.Context, d Dictionary, trials []Trial) ([]Code, error) {
	codes, err := f.coder.Code(ctx, d, trials, &f.summary)
	if err != nil || !f.model.Due(&f.summary) {
		return codes, err
	}
	defer f.summary.Reset()
	return codes, f.model.Fold(&f.summary)
}
