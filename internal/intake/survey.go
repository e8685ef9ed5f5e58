package intake

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/acscflow/acscflow/acsc"
	"github.com/acscflow/acscflow/internal/input/source"
	"github.com/acscflow/acscflow/internal/prepare/grid"
	"github.com/acscflow/acscflow/internal/prepare/group"
	"github.com/acscflow/acscflow/internal/prepare/survey"
	"github.com/acscflow/acscflow/internal/settings"
	"github.com/acscflow/acscflow/internal/usage"
)

// Lengths holds surveys' choices, as survey.ScaleOf takes them, by what they were of.
type Lengths map[string]time.Duration

// subject is channels that share one choice.
type subject struct {
	key        string // in Lengths
	channel    string // unless it is all those of a rate
	recordings []string
	// optional channels lie beside others of another rate, and may be skipped.
	optional bool
	cohorts  map[float64][]survey.Cohort // by rate
}

// Choose surveys recordings, and returns each one's own settings. Each set of channels of one rate has its own choice, and
// under --per-channel each channel. Recordings under one --model share theirs.
// A choice that known holds is not made again, and known gets those that are, unless it is nil.
func Choose(ctx context.Context, s *settings.Settings, known Lengths, recordings ...*source.Recording) (own []map[string]string, reports []survey.Report, err error) {
	subjects, ofRecording := map[string]*subject{}, map[*source.Recording][]placed{}
	byName := slices.SortedFunc(slices.Values(recordings), func(a, b *source.Recording) int { return cmp.Compare(a.Name, b.Name) })
	for _, rec := range byName {
		if ofRecording[rec], err = addSubjects(subjects, rec, s); err != nil {
			return nil, nil, err
		}
	}
	lengths := Lengths{}
	for _, name := range slices.Sorted(maps.Keys(subjects)) {
		sub := subjects[name]
		length, chosen := known[sub.key]
		if !chosen {
			report, scale, err := sub.survey(ctx, s)
			if err != nil {
				return nil, nil, err
			}
			length, reports = scale.Length(), append(reports, report)
		}
		if lengths[name] = length; known != nil {
			known[sub.key] = length
		}
	}
	for _, rec := range recordings {
		scales := map[string]map[string]string{}
		for _, p := range ofRecording[rec] {
			scales[settings.ScaleKey(p.rate, subjects[p.subject].channel)] = s.At(survey.ScaleOf(lengths[p.subject], p.rate))
		}
		own = append(own, settings.Own(scales))
	}
	return own, reports, nil
}

// placed says which subject some channels of a recording belong to.
type placed struct {
	subject string
	rate    float64
}

func addSubjects(subjects map[string]*subject, rec *source.Recording, s *settings.Settings) (places []placed, err error) {
	portions, err := Portions(rec, s)
	// Recordings that share a model may differ in rate. Only where one has several rates does each make a choice of its own.
	severalRates := slices.ContainsFunc(rec.Lanes, func(l *source.Lane) bool { return l.Rate != rec.Lanes[0].Rate })
	for _, portion := range portions {
		width := 1
		if portion.Group != "" {
			width = len(portion.Channels)
		}
		for channels := range slices.Chunk(portion.Channels, width) {
			channel := ""
			if s.PerChannel && portion.Group == "" {
				channel = channels[0].Name
			}
			key := "/" + channel
			if severalRates {
				key = settings.ScaleKey(portion.Rate, channel)
			}
			name := s.Family(rec.Name) + "\x00" + key
			if subjects[name] == nil {
				subjects[name] = &subject{key: key, channel: channel, optional: severalRates, cohorts: map[float64][]survey.Cohort{}}
			}
			sub := subjects[name]
			sub.recordings = slices.Compact(append(sub.recordings, rec.Name))
			sub.cohorts[portion.Rate] = append(sub.cohorts[portion.Rate], cohortOf(rec, portion.Narrow(channels)))
			places = append(places, placed{name, portion.Rate})
		}
	}
	return places, err
}

func cohortOf(rec *source.Recording, lane *source.Lane) survey.Cohort {
	units := make([]string, len(lane.Channels))
	for i, c := range lane.Channels {
		units[i] = c.Unit
	}
	c := survey.Cohort{Spans: spansOf(rec, lane), Gains: group.Gains(units)}
	for _, l := range rec.Lanes {
		c.Width += len(l.Channels)
	}
	c.Read = func(chosen []int, first int64, rows [][]float64) error {
		var channels []source.Channel
		for _, i := range chosen {
			channels = append(channels, lane.Channels[i])
		}
		return readInPieces(rec, lane.Narrow(channels), first, rows)
	}
	return c
}

// survey looks at the cohorts that have the commonest rate.
func (sub *subject) survey(ctx context.Context, s *settings.Settings) (survey.Report, survey.Scale, error) {
	rate := slices.MaxFunc(slices.Sorted(maps.Keys(sub.cohorts)), func(a, b float64) int { return len(sub.cohorts[a]) - len(sub.cohorts[b]) })
	sample, err := survey.Take(ctx, rate, sub.cohorts[rate])
	if err != nil {
		return survey.Report{}, survey.Scale{}, err
	}
	result, err := acsc.Survey(ctx, s.Method, sample, survey.Options{
		Request: func(scale survey.Scale) (grid.Request, error) {
			at, err := s.With(s.At(scale))
			if err != nil {
				return grid.Request{}, err
			}
			return at.Request(rate), nil
		},
		Progress: progressOf(ctx, sub.recordings[0]),
	})
	if err != nil {
		return survey.Report{}, survey.Scale{}, err
	}
	report := result.Report(rate)
	if report.Recordings = sub.recordings; sub.channel != "" {
		report.Channels = []string{sub.channel}
	}
	if sub.optional && !result.Found() { // such as a thermometer, which the default skips
		return report, survey.Default, nil
	}
	return report, result.Scale(), nil
}

// ChooseLive waits for a live recording's warm-up, which stays to be sent, and surveys that. It gives up waiting after a silence.
// A source that cannot be looked at ahead of its sending keeps the default.
func ChooseLive(ctx context.Context, s *settings.Settings, known Lengths, rec *source.Recording, silence time.Duration) (map[string]string, []survey.Report, error) {
	wait := s.WarmUp
	if len(known) > 0 {
		wait = 0
	}
	ahead, err := rec.Ahead(ctx, wait, silence)
	if ahead == nil {
		if err == nil && s.AsksForSurvey() {
			zerolog.Ctx(ctx).Warn().Str(usage.CodeKey, "no_survey").Str("recording", rec.Name).Msg("this source cannot be surveyed, so its atoms last 0.5 s: give it a --preset or an --atom-length")
		}
		return s.At(survey.Default), nil, err
	}
	own, reports, err := Choose(ctx, s, known, ahead)
	if err != nil {
		return nil, nil, err
	}
	return own[0], reports, nil
}
