package acsc

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/acscflow/acscflow/acsc/internal/shape"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/prepare/preset"
	"github.com/acscflow/acscflow/internal/prepare/survey"
)

// surveyAtoms are enough to tell whether a scale suits a signal.
const surveyAtoms = 6

// Survey finds the time scale of a sample of signal, for acscflow's own commands. Other programs get it from [Detect].
func Survey(ctx context.Context, s Settings, sample *survey.Sample, options survey.Options) (*survey.Result, error) {
	// A signal's time scale does not depend on the solvers, some of which are slow.
	s = Settings{Atoms: surveyAtoms, Alpha: s.Alpha, Threshold: s.Threshold, Background: s.Background, Rank: s.Rank, Workers: s.Workers}
	return survey.Run(ctx, sample, func(ctx context.Context, g *grid.Geometry, trials []survey.Trial) (survey.Found, error) {
		return s.surveyRung(ctx, g, trials)
	}, options)
}

func (s Settings) surveyRung(ctx context.Context, g *grid.Geometry, cut []survey.Trial) (found survey.Found, err error) {
	if len(cut) == 0 {
		return found, nil
	}
	ones, trials := slices.Repeat([]float64{1}, len(cut[0].Rows)), make([]Trial, len(cut))
	for i, t := range cut {
		trials[i] = trialOf(t.Window, grid.Stack(t.Rows, ones))
	}
	l, err := newLearner(s.suited(g, len(ones)), trials)
	if err != nil {
		return found, err
	}
	m, err := l.learn(ctx, nil)
	if err != nil {
		return found, err
	}
	d := newDictionary(m.Dictionary())
	if len(d.Atoms) == 0 {
		return found, nil
	}
	codes, err := l.Code(ctx, d, trials, nil)
	if err != nil {
		return found, err
	}
	for _, atom := range d.Atoms { // their IDs are their places
		waveform := shape.Row(atom.Waveform, len(ones), atom.PeakChannel())
		found.Atoms = append(found.Atoms, survey.Atom{Waveform: waveform, Rhythm: atom.Kind == KindRhythm})
	}
	for i, code := range codes {
		found.Energy, found.Residual = append(found.Energy, code.Energy), append(found.Residual, code.ResidualEnergy)
		for _, e := range code.Events {
			found.Events = append(found.Events, survey.Event{Trial: i, Atom: e.Atom, Peak: float64(e.Peak) + e.Offset, Score: e.Score})
			found.Atoms[e.Atom].Events++
		}
	}
	return found, nil
}

// at returns the settings at a scale, with the band that the user gave, if any.
func (s DetectSettings) at(scale survey.Scale) DetectSettings {
	s.Preset, s.AtomLength = preset.None, scale.AtomLength
	s.Highpass, s.Lowpass, s.Resample = cmp.Or(s.Highpass, scale.Highpass), cmp.Or(s.Lowpass, scale.Lowpass), cmp.Or(s.Resample, scale.Resample)
	return s
}

// surveyed returns the settings with a survey's choice, if they ask for one.
func (s DetectSettings) surveyed(ctx context.Context, rateHz float64, channels [][]float64) (DetectSettings, error) {
	auto := strings.EqualFold(s.Preset, preset.Auto)
	if auto && s.AtomLength != 0 {
		return s, errors.New(`the preset "auto" chooses the AtomLength: leave out one of them`)
	}
	if !auto && (s.Preset != "" || s.AtomLength != 0 || s.Highpass != 0 || s.Lowpass != 0 || s.Resample != 0) {
		return s, nil
	}
	_, err := s.at(survey.Default).request(rateHz)
	if err := cmp.Or(err, s.checkSignal(channels), s.Method.Validate()); err != nil {
		return s, err
	}
	groups, err := s.groupsOf(len(channels), rateHz)
	if err != nil {
		return s, err
	}
	var cohorts []survey.Cohort
	for _, members := range cohortsOf(groups, channels) {
		cohorts = append(cohorts, survey.Cohort{
			Spans: []grid.Span{{Stop: int64(len(channels[0]))}}, Gains: s.gains(members), Width: len(channels),
			Read: func(chosen []int, first int64, rows [][]float64) error {
				for i, c := range chosen {
					copy(rows[i], channels[members[c]][first:])
				}
				return nil
			},
		})
	}
	sample, err := survey.Take(ctx, rateHz, cohorts)
	if err != nil {
		return s, err
	}
	result, err := Survey(ctx, s.Method, sample, survey.Options{Request: func(scale survey.Scale) (grid.Request, error) { return s.at(scale).request(rateHz) }})
	if err != nil {
		return s, err
	}
	return s.at(result.Scale()), nil
}

// cohortsOf lists the channels of each group, and each other channel that is not flat, in order of their first channels.
func cohortsOf(groups []string, channels [][]float64) (cohorts [][]int) {
	places := map[string]int{}
	for c, name := range groups {
		if at, begun := places[name]; begun && name != "" {
			cohorts[at] = append(cohorts[at], c)
		} else if name != "" || varies(channels[c]) {
			places[name], cohorts = len(cohorts), append(cohorts, []int{c})
		}
	}
	return cohorts
}
